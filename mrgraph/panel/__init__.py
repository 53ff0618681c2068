"""Build a PLINK 1 panel from VCF, pgen or bed files, a batch of variants at a time."""
