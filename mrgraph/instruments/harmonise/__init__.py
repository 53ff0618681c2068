"""Find a variant in each trait's file, and put its effects on one allele."""
