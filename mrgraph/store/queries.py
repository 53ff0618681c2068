"""Reading variants from the store."""

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from mrgraph.compute.resources import Resources
from mrgraph.gwas.engine import Connection
from mrgraph.gwas.frames import shown_frame
from mrgraph.gwas.rows import CHROMOSOME_NAME, RSID, SHOWN, chromosome_code
from mrgraph.gwas.values import SITE_IN_ID
from mrgraph.store.access import reading
from mrgraph.store.database import VARIANTS
from mrgraph.store.traits import StoredTrait

# Neither the order of a file's rows nor its choice of effect allele shows in this order.
_ORDER = """v.chrom, v.pos, v.rs, v.name,
    least(v.effect_allele, v.other_allele), greatest(v.effect_allele, v.other_allele), v.se"""
_ROWS_A_LOOKUP = 500_000
_ROWS_A_SEARCH = 10_000_000  # DuckDB finds rows by their ids quickly only within such a span
_POSITION_IN_ID = f"try_cast(regexp_extract(name, '{SITE_IN_ID}', 2) AS UINTEGER)"
# These columns take most of a store's bytes.
_NO_EFFECTS = "v.* REPLACE (NULL::DOUBLE AS beta, NULL::DOUBLE AS neglog10p, NULL::DOUBLE AS n)"


class Store:
    """A store opened for reading; any number of processes may hold one at once.

    Every query gives the columns ``snp chrom pos effect_allele other_allele beta se eaf neglog10p
    n``, ordered by position and then id. ``chrom`` is text, and ``pos`` a nullable integer.
    With ``effects=False``, ``beta``, ``neglog10p`` and ``n`` are not read, and are NaN.
    Threads may share one.
    """

    def __init__(self, path: str | os.PathLike[str], resources: Resources | None = None) -> None:
        self._stack = ExitStack()
        self._connection = self._stack.enter_context(reading(Path(path), resources or Resources()))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        self._stack.close()

    def significant(self, trait: StoredTrait, min_neglog10p: float) -> pd.DataFrame:
        """The variants whose −log10 p is at least this."""
        return self._select(trait, "v.neglog10p >= ?", [float(min_neglog10p)])

    def region(self, trait: StoredTrait, chrom: str, start: int, end: int) -> pd.DataFrame:
        """The variants from ``start`` to ``end``, both included."""
        bounds = [chromosome_code(chrom), int(start), int(end)]
        return self._select(trait, "v.chrom = ? AND v.pos BETWEEN ? AND ?", bounds)

    def sample(self, trait: StoredTrait, count: int, *, effects: bool = True) -> pd.DataFrame:
        """The ``count`` variants with the lowest hash of their rsID, else position, else id.

        Traits that share variants therefore share most of their samples.
        """
        if count >= trait.rows:
            return self._select(trait, "true", [], effects)
        other = """coalesce(chrom::BIGINT * 268435399 + pos,
            (md5_number_lower(name) % 2147483647)::BIGINT)"""
        own = f"import_id = {trait.import_id:d}"
        # In two parts, since DuckDB reads far less when each filter is on a single column.
        parts = " UNION ALL ".join(
            f"""SELECT {_columns(effects)}, {_scrambled(number)} AS rank FROM {VARIANTS} v
                WHERE {own} AND {which} AND {_scrambled(number)} <= $cut"""
            for which, number in (("rs IS NOT NULL", "rs"), ("rs IS NULL", other))
        )
        query = f"""{_gathered(parts)}
            SELECT {SHOWN} FROM (FROM v ORDER BY rank, {_ORDER} LIMIT $count) v ORDER BY {_ORDER}"""
        with self._connection.cursor() as cursor:
            # The cut spares a sort of every row; it is lifted if it leaves too few.
            for share in ((1.2 * count + 100) / trait.rows, 1.0):
                values = {"cut": int(min(share, 1.0) * 2**32), "count": int(count)}
                found = shown_frame(cursor.execute(query, values))
                if len(found) == count:
                    break
            return found

    def lookup(
        self,
        traits: Sequence[StoredTrait],
        wanted: pd.DataFrame,
        *,
        effects: bool = True,
        positions_in_ids: bool = False,
    ) -> Iterator[pd.DataFrame]:
        """For each trait in turn, its rows that share an id or a position with a wanted variant.

        ``wanted`` has ``snp``, ``chrom`` and ``pos``; any column or value may be missing. The
        results are ordered by an extra column ``wanted``, the row number of the match, and
        ``by_id`` says whether the id matched. A site with several alleles gives several rows.
        With ``positions_in_ids``, a row is sought at the position that its id spells.
        """
        keys = _keys(wanted)
        position = _POSITION_IN_ID if positions_in_ids else "pos"
        largest = max((trait.rows for trait in traits), default=1)
        step = max(1, min(_ROWS_A_LOOKUP // max(len(keys), 1), _ROWS_A_SEARCH // largest))
        with self._connection.cursor() as cursor:
            cursor.register("given", keys.drop(columns="snp"))
            cursor.execute("""
                CREATE TEMP TABLE wanted AS SELECT wanted, rs::BIGINT AS rs, name::VARCHAR AS name,
                    chrom::UTINYINT AS chrom, try_cast(pos AS UINTEGER) AS pos FROM given""")
            for first in range(0, len(traits), step):
                batch = traits[first : first + step]
                found = _matches(cursor, batch, keys, effects, position)
                ids = found.pop("import_id").to_numpy()
                for trait in batch:
                    start, stop = np.searchsorted(ids, [trait.import_id, trait.import_id + 1])
                    yield found.iloc[start:stop].reset_index(drop=True)

    def _select(
        self, trait: StoredTrait, condition: str, values: Sequence[object], effects: bool = True
    ) -> pd.DataFrame:
        rows = f"""SELECT {_columns(effects)} FROM {VARIANTS} v
            WHERE import_id = {trait.import_id:d} AND {condition}"""
        query = f"{_gathered(rows)} SELECT {SHOWN} FROM v ORDER BY {_ORDER}"
        with self._connection.cursor() as cursor:
            return shown_frame(cursor.execute(query, values))


def _columns(effects: bool) -> str:
    return "v.*" if effects else _NO_EFFECTS


def _gathered(rows: str) -> str:
    """Name these rows ``v``. A sort or a join is slow on the scraps that a filtered scan gives."""
    return f"WITH v AS MATERIALIZED ({rows})"


def _scrambled(number: str) -> str:
    """Multiplicative hashing (Knuth), since DuckDB's own hash may change between its releases."""
    return f"(({number} % 2147483647 * 2654435761) & 4294967295)"


def _keys(wanted: pd.DataFrame) -> pd.DataFrame:
    given = wanted.reset_index(drop=True).reindex(columns=["snp", "chrom", "pos"])
    snp = given["snp"].astype("str")
    is_rsid = snp.str.fullmatch(RSID, case=False).fillna(False).astype(bool)
    codes = {name: chromosome_code(name) for name in given["chrom"].dropna().unique()}
    return pd.DataFrame(
        {
            "wanted": np.arange(len(given)),
            "rs": snp[is_rsid].str[2:].astype("int64").astype("Int64").reindex(given.index),
            "snp": snp.where(~is_rsid, snp.str.lower()),
            "name": snp.where(~is_rsid),
            "chrom": given["chrom"].map(codes).astype("float64").astype("Int64"),
            "pos": pd.to_numeric(given["pos"]).astype("Int64"),
        }
    )


def _matches(
    cursor: Connection,
    traits: Sequence[StoredTrait],
    keys: pd.DataFrame,
    effects: bool,
    position: str,
) -> pd.DataFrame:
    """The keys are searched alone, which spares unpacking the other columns of most rows.

    Row ids hold between queries, since nothing can write to a store that is open for reading.
    """
    ids = sorted({trait.import_id for trait in traits})
    chosen = f"import_id BETWEEN {ids[0]} AND {ids[-1]} AND import_id IN ({str(ids)[1:-1]})"
    joins = {"v.rs = w.rs": True}
    if keys["name"].notna().any():
        joins["v.name = w.name"] = True
    if keys["pos"].notna().any() and any(trait.has_positions for trait in traits):
        joins["v.place = w.pos AND v.chrom = w.chrom"] = False
    rows = f"""SELECT rowid AS row_id, rs, name, chrom, {position} AS place FROM {VARIANTS}
        WHERE {chosen}"""
    matched = " UNION ALL ".join(
        f"SELECT row_id, wanted, {by_id} AS by_id FROM ({rows}) v JOIN wanted w ON {on}"
        for on, by_id in joins.items()
    )
    cursor.execute(f"""CREATE OR REPLACE TEMP TABLE matched AS
        SELECT row_id, wanted, bool_or(by_id) AS by_id FROM ({matched}) GROUP BY ALL""")
    query = f"""
        SELECT CASE WHEN NOT by_id THEN coalesce('rs' || rs, name) END AS snp,
            {CHROMOSOME_NAME} AS chrom, pos::BIGINT AS pos, effect_allele, other_allele,
            beta, se, eaf, neglog10p, n, wanted, by_id, import_id
        FROM (SELECT {_columns(effects)}, wanted, by_id FROM {VARIANTS} v
            JOIN matched ON v.rowid = row_id WHERE {chosen}) v
        ORDER BY import_id, wanted, {_ORDER}"""
    found = shown_frame(cursor.execute(query))
    # An id that was asked for is at hand, and making its text anew for every trait is slow.
    snp, by_place = keys["snp"].array.take(found["wanted"].to_numpy()), ~found["by_id"].to_numpy()
    snp[by_place] = found["snp"].array[by_place]
    found["snp"] = snp
    return found
