"""The ``cis`` section: single regions, and screens of many genes or proteins."""
