"""Read a table of harmonised effects, and its LD, into what a method is given."""
