"""The least that an import does, in DuckDB alone: ``python -m benchmarks.bare_import IN OUT``."""

import sys

import duckdb

TYPES = {
    "chromosome": "UTINYINT",
    "base_pair_location": "UINTEGER",
    "effect_allele": "VARCHAR",
    "other_allele": "VARCHAR",
    "beta": "DOUBLE",
    "standard_error": "DOUBLE",
    "effect_allele_frequency": "DOUBLE",
    "p_value": "DOUBLE",
    "rsid": "VARCHAR",
    "n": "DOUBLE",
}

if __name__ == "__main__":
    with duckdb.connect(sys.argv[2]) as connection:
        read = f"read_csv(?, columns = {TYPES}, header = true, sep = '\t', auto_detect = false)"
        connection.execute(f"CREATE TABLE variants AS FROM {read}", [sys.argv[1]])
        connection.execute("SELECT count(*) - count(DISTINCT rsid) FROM variants").fetchall()
        connection.execute("CHECKPOINT")
