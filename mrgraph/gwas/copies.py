"""Copies of one variant: one is kept if they agree, and none if they do not."""

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from mrgraph.gwas.engine import Connection
from mrgraph.gwas.plan import Fault

_ROWS_AT_ONCE = 2**24
_REPEATS = "IN (FROM repeats)"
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
        slices = 1 + rows // _ROWS_AT_ONCE
        for number in range(slices):
            among = where + (f" AND hash({site}) % {slices} = {number}" if slices > 1 else "")
            digests = _sorted_digests(connection, site, among)
            found[variant] += len(digests)
            if not _note_repeats(connection, digests):
                continue
            # Alleles are text, and slow to scan, so they are compared only where a site repeats.
            among, key = f"{where} AND {also}", f"{site}, {_ALLELES}"
            digests = _sorted_digests(connection, key, f"{among} AND hash({site}) {_REPEATS}")
            if _note_repeats(connection, digests):
                _resolve(connection, site, f"{among} AND hash({key}) {_REPEATS}")


def _note_repeats(connection: Connection, digests: NDArray[np.uint64]) -> bool:
    """Whether any of these sorted digests repeat. If so, they become ``_REPEATS``."""
    repeated = digests[1:][digests[1:] == digests[:-1]]
    if len(repeated):
        connection.register("repeats", {"digest": repeated})
    return bool(len(repeated))


def _sorted_digests(connection: Connection, key: str, where: str) -> NDArray[np.uint64]:
    """Sorting hashes finds the few repeats several times faster than grouping every row."""
    query = f"SELECT hash({key}) AS digest FROM staged WHERE fault = 0 AND {where}"
    digests = np.array(connection.execute(query).fetchnumpy()["digest"], copy=None)
    digests.sort()
    return digests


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
