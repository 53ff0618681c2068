# Five exposures against two outcomes. All data are simulated.
traits:
  - {name: SimProteinA, file: gwas/SimProteinA.tsv, n: 200000}
  - {name: SimProteinB, file: gwas/SimProteinB.tsv, n: 200000}
  - {name: SimProteinC, file: gwas/SimProteinC.tsv, n: 200000}
  - {name: SimProteinD, file: gwas/SimProteinD.tsv, n: 200000}
  - {name: SimLipid, file: gwas/SimLipid.tsv, n: 200000}
  - {name: SimDisease, file: gwas/SimDisease.tsv, cases: 40000, controls: 160000, prevalence: 0.2}
aligned: true       # every file reports the same allele
ld: independent     # the simulated variants are; real ones need a panel
overlap: none
pairs:
  - exposures: [SimProteinA, SimProteinB, SimProteinC, SimProteinD, SimLipid]
    outcomes: [SimLipid, SimDisease]
    methods: [ivw, weighted_median]
