"""Copies of one variant: one is kept if they agree, and none if they do not."""

from collections import Counter

import numpy as np

from mrgraph.gwas.engine import Connection
from mrgraph.gwas.plan import Fault

_ROWS_AT_ONCE = 2**24
_ALLELES = "least(effect_allele, other_allele), greatest(effect_allele, other_allele)"
_SAME_VARIANT = (  # what names a variant, which rows have that, and what else they need
    ("chrom, pos", "chrom NOT NULL AND pos NOT NULL", "other_allele NOT NULL"),
    ("rs", "rs NOT NULL", "true"),
    # An id other than an rsID may be a mere placeholder, so its position must match too.
    ("name, pos", "rs IS NULL", "true"),
)


def mark_copies(connection: Connection, rows: int, in_parts: bool) -> None:
    """``rows`` is at least the number of those without a fault."""
    found: Counter[str] = Counter()
    for variant, where, also in _SAME_VARIANT:
        if where == "rs IS NULL" and found["rs"] == rows:
            continue
        site = f"part, {variant}" if in_parts else variant
        # Sorting hashes finds the few suspects several times faster than grouping every row.
        # Alleles are text, and slow to scan, so they are compared among the suspects alone.
        digest = f"hash({site})"
        slices = 1 + rows // _ROWS_AT_ONCE
        for number in range(slices):
            query = f"SELECT {digest} AS digest FROM staged WHERE fault = 0 AND {where}"
            query += f" AND digest % {slices} = {number}" if slices > 1 else ""
            digests = np.array(connection.execute(query).fetchnumpy()["digest"], copy=None)
            found[variant] += len(digests)
            digests.sort()
            suspects = digests[1:][digests[1:] == digests[:-1]]
            if len(suspects):
                connection.register("suspects", {"digest": suspects})
                _resolve(connection, site, f"{where} AND {also} AND {digest} IN (FROM suspects)")
                connection.unregister("suspects")


def _resolve(connection: Connection, site: str, where: str) -> None:
    """The copy that stays does not depend on the order of the rows."""
    beta = "CASE WHEN effect_allele > other_allele THEN -beta ELSE beta END"
    connection.execute(f"""
        UPDATE staged SET fault = verdict FROM (
            SELECT rowid AS place, CASE
                WHEN min({beta}) OVER copies != max({beta}) OVER copies
                    OR min(se) OVER copies != max(se) OVER copies THEN {Fault.CONFLICT:d}
                WHEN row_number() OVER (copies ORDER BY rs, name, chrom, pos, eaf IS NULL, n DESC,
                    effect_allele, eaf, p) > 1 THEN {Fault.COPY:d} END AS verdict
            FROM staged WHERE fault = 0 AND {where}
            WINDOW copies AS (PARTITION BY {site}, {_ALLELES})
        ) WHERE staged.rowid = place AND verdict NOT NULL""")
