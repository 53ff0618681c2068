# Ten simulated proteins against a disease. SimProtein02 lowers the risk. SimProtein10 does
# nothing, but its top variant is in LD with one that does, which fools the Wald ratio.
#   mrgraph run examples/cis/study.yaml
# The true effects are in truth.tsv. The files come from `mrgraph simulate --proteins 10`.
traits:
  - {name: SimDisease, file: SimDisease.tsv.gz, cases: 60000, controls: 240000, prevalence: 0.2}
  - {name: SimProtein02, file: SimProtein02.tsv.gz, n: 30000}
ld: {panel: panel}
overlap: none
cis:
  - exposures: proteins.tsv
    outcome: SimDisease
    methods: [cis_cml, lda_egger, ivw, egger, {method: ivw, variants: top}]
  # The hit again, with all of its region's variants and in log odds per unit of protein.
  - exposure: SimProtein02
    outcome: SimDisease
    region: "2:1000000-1158000"
    methods: [factor_liml, factor_clr, coloc]
