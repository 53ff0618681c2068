# SimWeight raises the risk of SimDisease only through SimPressure. So it has an effect on its
# own (pairs), and none once SimPressure is held fixed (multivariable).
#   mrgraph run examples/multivariable/study.yaml
# The data are simulated, and the true effects are in truth.tsv.
traits:
  - {name: SimWeight, file: 1_SimWeight.tsv, n: 200000}
  - {name: SimPressure, file: 2_SimPressure.tsv, n: 200000}
  - {name: SimLipid, file: 3_SimLipid.tsv, n: 200000}
  - {name: SimDisease, file: 4_SimDisease.tsv, cases: 40000, controls: 160000, prevalence: 0.2}
aligned: true     # every file reports the same allele; leave this out for downloaded files
ld: independent   # the variants are unlinked; real data need {panel: ...}
overlap: {file: overlap.tsv}
pairs:
  - {exposures: [SimWeight], outcomes: [SimDisease], methods: [cml]}
multivariable:
  - exposures: [SimWeight, SimPressure, SimLipid]
    outcome: SimDisease
    methods: [mv_cml, mv_ivw, mv_diagnostics]
