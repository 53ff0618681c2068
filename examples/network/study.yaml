# A causal network of five simulated traits, with a feedback loop, pleiotropy and sample overlap.
#   mrgraph run examples/network/study.yaml
# The true effects are in truth.tsv. The files come from
#   mrgraph simulate --traits 5 --instruments 30 --binary 1
traits:
  - {name: Sim1, file: 1_Sim1.tsv, n: 200000}
  - {name: Sim2, file: 2_Sim2.tsv, n: 200000}
  - {name: Sim3, file: 3_Sim3.tsv, n: 200000}
  - {name: Sim4, file: 4_Sim4.tsv, n: 200000}
  - {name: Sim5, file: 5_Sim5.tsv, cases: 40000, controls: 160000, prevalence: 0.2}
aligned: true     # every file reports the same allele; leave this out for downloaded files
ld: independent   # the variants are unlinked; real data need {panel: ...}
overlap: {file: overlap.tsv}
