"""−log10 p for every staged row, whatever scale the file used and wherever it gave up."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mrgraph.gwas import contents
from mrgraph.gwas.engine import Connection
from mrgraph.gwas.plan import Fault, Plan
from mrgraph.gwas.summary import rows_text

Floats = NDArray[np.float64]

_LN10 = math.log(10)
_ROWS_AT_ONCE = 2**20
_FLOORS = (2.2e-16, 1e-200, 1e-300, 2.2251e-308, 1e-308, 3.2717e-310, 1e-323, 4.9407e-324)


@dataclass(frozen=True)
class Scale:
    name: str
    factor: float | None
    """What turns a value into −log10 p; None for plain p."""

    def sql(self) -> str:
        if self.factor is None:
            return "coalesce(exact, CASE WHEN p > 0 AND p <= 1 THEN abs(log10(p)) END)"
        value = f"p * {self.factor!r}::DOUBLE"
        return f"coalesce(exact, CASE WHEN {value} >= 0 THEN abs({value}) END)"

    def of(self, p: Floats) -> Floats:
        with np.errstate(all="ignore"):
            values = -np.log10(p) if self.factor is None else p * self.factor
        return np.where(np.isfinite(values) & (values >= 0), values, np.nan)


_PLAIN = Scale("p", None)
_MINUS_LOG10, _LOG10 = Scale("-log10 p", 1.0), Scale("log10 p", -1.0)
_SCALES = (_PLAIN, _MINUS_LOG10, _LOG10, Scale("-ln p", 1 / _LN10), Scale("ln p", -1 / _LN10))


def neglog10p_of(z: Floats) -> Floats:
    from scipy.special import log_ndtr

    return np.abs(log_ndtr(-np.minimum(np.abs(z), 1e150)) + math.log(2)) / _LN10


def z_of(neglog10p: Floats) -> Floats:
    from scipy.special import ndtri_exp

    return np.abs(ndtri_exp(-neglog10p * _LN10 - math.log(2)))


def choose_scale(plan: Plan, p: Floats, z: Floats) -> Scale:
    """The column's name is believed unless its values rule that out or clearly fit another."""
    fields, known = plan.fields, np.isfinite(p)
    if plan.p_field is None or not known.any():
        return _PLAIN
    p, z, name = p[known], z[known], fields.used[plan.p_field]
    named = _PLAIN if plan.p_field == "p" else _MINUS_LOG10
    negative = np.mean(p < 0) > 0.5
    outside = np.mean((p < 0) | (p > 1.001))
    if named is _PLAIN and not outside:
        return _PLAIN
    scale = _LOG10 if negative else named
    if plan.effects.se is None:
        says_base = "10" in name or name.lower() in ("lp", "mlogp") or "neglog10p" in fields.told
        if outside > 0.02 if named is _PLAIN else not says_base:
            raise fields.sheet.refusal(
                f"'{name}' holds logarithms of p, and without a standard error their base cannot "
                f"be checked. If it is 10, say `columns: {{neglog10p: {name}}}`."
            )
    else:
        expected = neglog10p_of(z)

        def misfit(other: Scale) -> float:
            error = np.fmin(np.abs(other.of(p) - expected), 1e300) / (expected + 0.05)
            return float(np.median(error))

        best = min(_SCALES, key=misfit)
        if misfit(best) < 0.2 and misfit(scale) > 2 * misfit(best) + 0.1:
            scale = best
        elif scale is _PLAIN and np.mean(p > 1.001) > 0.5:
            scale = _MINUS_LOG10
    if scale is not named:
        fields.sheet.assumptions.append(f"By its values, '{name}' holds {scale.name}.")
    return scale


def check_agreement(plan: Plan, reported: Floats, z: Floats) -> None:
    stated, z = contents.plain_z(10**-reported), np.abs(z)
    # Rounding swamps small statistics, and floors distort the very largest.
    telling = (np.maximum(stated, z) > 1) & (reported < 200) & (stated > 0) & (z > 0)
    if plan.p_field is None or not telling.any():
        return
    ratios = z[telling] / stated[telling]
    share, usual = np.mean(np.abs(np.log(ratios)) > math.log(1.3)), np.median(ratios)
    if share > 0.1 or abs(math.log(usual)) > math.log(1.15):
        plan.fields.sheet.warnings.append(
            f"'{plan.fields.used[plan.p_field]}' disagrees with beta/SE: |beta/SE| is typically "
            f"{usual:.2f} times the z that p implies, and is far off in {share:.0%} of the rows "
            "compared. Check that the SE is on the scale of beta (the log, for an odds ratio), "
            "and that the numbers are not coarsely rounded."
        )


def derive_se(connection: Connection, scale: Scale) -> None:
    def se(beta: Floats, neglog10p: Floats) -> Floats:
        return np.abs(beta) / z_of(neglog10p)

    _update(connection, "se", f"{scale.sql()} > 0", se, "beta", scale.sql())
    connection.execute(f"""UPDATE staged SET fault = {Fault.NO_SE:d}
        WHERE fault = 0 AND (se IS NULL OR se <= 0 OR NOT isfinite(se))""")


def complete(connection: Connection, plan: Plan, scale: Scale, rows: int) -> None:
    """Work p out from beta/SE where it is missing, 0 or stuck at a floor."""
    value, notes = scale.sql(), plan.fields.sheet.assumptions
    query = f"SELECT max({value}), count(*) - count({value}) FROM staged WHERE fault = 0"
    top, lacking = connection.execute(query).fetchall()[0] if plan.p_field else (None, rows)
    if top and top > 15 and plan.effects.se is not None:
        query = f"SELECT abs(beta / se) FROM staged WHERE fault = 0 AND {value} = ?"
        (z,) = connection.execute(query, [top]).fetchnumpy().values()
        is_known = any(abs(top + math.log10(floor)) < 0.01 for floor in _FLOORS)
        may_be_stuck = is_known or z.max() > 1.05 * z.min()
        if may_be_stuck and (beyond := neglog10p_of(z) > top).any() and (is_known or beyond.all()):
            stuck = f"{value} = {top!r}::DOUBLE"
            _update(connection, "exact", stuck, lambda z: np.fmax(neglog10p_of(z), top), "beta/se")
            notes.append(
                f"p stops at a floor in {rows_text(beyond.sum())}; there it is from beta/SE."
            )
    if lacking:
        _update(connection, "exact", f"{value} IS NULL", neglog10p_of, "beta / se")
        notes.append(
            f"p is 0, missing or impossible in {rows_text(lacking)}; there it is from beta/SE."
            if plan.p_field
            else "p is worked out from beta/SE."
        )


def _update(
    connection: Connection, column: str, where: str, work: Callable[..., Floats], *inputs: str
) -> None:
    """DuckDB has no normal distribution, so these rows visit SciPy, a bounded number at a time."""
    total = connection.execute("SELECT count(*) FROM staged").fetchall()[0][0]
    given = ", ".join(f"{sql} AS input{k}" for k, sql in enumerate(inputs))
    for start in range(0, total, _ROWS_AT_ONCE):
        span = f"staged.rowid >= {start} AND staged.rowid < {start + _ROWS_AT_ONCE}"
        query = f"SELECT rowid, {given} FROM staged WHERE {span} AND fault = 0 AND {where}"
        rows, *arrays = map(np.asarray, connection.execute(query).fetchnumpy().values())
        if len(rows):
            with np.errstate(all="ignore"):
                connection.register("worked", {"place": rows, "result": work(*arrays)})
            connection.execute(f"""UPDATE staged SET {column} = result FROM worked
                WHERE {span} AND staged.rowid = place""")
            connection.unregister("worked")
