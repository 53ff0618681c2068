# The plugin's estimator in every section that takes one, on the simulated files of ../pairs.
traits:
  - {name: SimLipid, file: ../pairs/gwas/SimLipid.tsv, n: 200000}
  - {name: SimPressure, file: ../pairs/gwas/SimPressure.tsv, n: 200000}
  - {name: SimDisease, file: ../pairs/gwas/SimDisease.tsv, cases: 40000, controls: 160000, prevalence: 0.2}
aligned: true
ld: independent
overlap: none
network: {method: trimmed_ratio, options: {trim: 0.25}, perturbations: 200}
sensitivity: [ivw, trimmed_ratio]
pairs:
  - {exposures: [SimLipid], outcomes: [SimDisease], methods: [trimmed_ratio]}
