"""Beta and its standard error, from whatever a file gives."""

from dataclasses import dataclass, replace

from mrgraph.gwas import values
from mrgraph.gwas.agreement import Statements, interval_level, interval_width
from mrgraph.gwas.fields import SIGNED, Fields, Lacking
from mrgraph.gwas.sheet import Column

_NO_EFFECT = "no column gives the direction of the effect (a beta, an odds ratio or a Z)"
_NO_ERROR = "there is no standard error ('se'), and no interval, Z or p to work it out from"
_LEAST_SAMPLE_SIZE = 30


@dataclass(frozen=True)
class ZScores:
    """SQL for Z, the file's own N, and the variance of the genotype, 2f(1 − f)."""

    z: str
    own_n: str
    variance: str

    def beta_and_se(self, given_n: str) -> tuple[str, str]:
        """Zhu et al. 2016, Nature Genetics 48:481: se = 1 / √(2f(1 − f)(N + Z²))."""
        size = f"coalesce({self.own_n}, {given_n})"
        precision = f"({self.variance} * ({size} + {self.z} * {self.z}))"
        se = f"CASE WHEN {size} > 0 AND {precision} > 0 THEN 1 / sqrt({precision}) END"
        # So that a row without N is dropped for its SE.
        return f"{self.z} * coalesce({se}, 1)", se


@dataclass(frozen=True, kw_only=True)
class Effects:
    beta: str
    se: str | None
    """None where it must come from p, which is done once the scale of p is known."""
    read_from: tuple[Column, ...]
    negative_ratio: str | None = None
    has_ratios: bool = False
    per_genotype_sd: bool = False
    from_z: ZScores | None = None
    """If the effects are worked out from Z, and so depend on the N that the user gives."""


def sample_size(fields: Fields) -> dict[str, str]:
    """SQL for ``n``, ``cases`` and ``controls``, as far as the file has them."""
    found = {}
    for field in ("n", "cases", "controls"):
        column = fields.find(field)
        if column is None:
            continue
        numbers = [x for x in fields.sheet.sample_numbers(column) if x > 0]
        if field == "n" and "n" not in fields.told and 0 < max(numbers or [0]) < _LEAST_SAMPLE_SIZE:
            fields.sheet.warnings.append(
                f"'{column.name}' is below {_LEAST_SAMPLE_SIZE}, like a count of studies, so it is "
                f"not taken as the sample size. If it is, say `columns: {{n: {column.name}}}`."
            )
            continue
        value = fields.any_number(field, column)
        found[field] = f"(CASE WHEN {value} > 0 AND {value} < 1e12 THEN {value} END)"
    if "n" not in found and len(found) == 2:
        found["n"] = f"({found['cases']} + {found['controls']})"
    return found


def choose_effects(fields: Fields, eaf: str, n: str | None, p: Column | None) -> Effects:
    sheet = fields.sheet
    headed, column = fields.signed()
    lower, upper = (fields.find(field) for field in ("ci_lower", "ci_upper"))
    limits = (lower, upper) if lower and upper else None
    se, z = fields.find("se"), fields.find("z")
    if column is None:
        lacking = {"beta": _NO_EFFECT} | ({} if se or limits or p else {"se": _NO_ERROR})
        raise Lacking(**lacking)
    if headed == "z":
        return _from_z(fields, column, fields.number("z", column), eaf, n)
    said = Statements(fields, column, se, limits, z, p)
    kind = said.kind(headed)
    if z and _is_unsigned(fields, z, kind, column):
        z, said = None, replace(said, z=None)
    value = fields.number(kind, column)
    _check_directions(fields, kind, column)
    ratio = column if kind == "odds_ratio" else fields.find("odds_ratio")
    effects = Effects(beta=value, se=None, read_from=(column,), has_ratios=ratio is not None)
    if kind == "odds_ratio":
        sheet.assumptions.append(f"Beta is the natural logarithm of '{column.name}'.")
        effects = replace(effects, beta=values.log(value), negative_ratio=f"{value} < 0")
    elif ratio and ratio is not column:
        said.compare_ratio(ratio)
    limits_of_ratio = bool(lower and (ratio or "ratio" in lower.meaning.symbols))
    se_of_ratio = bool(se) and kind == "odds_ratio" and said.se_is_of_ratio()
    said.compare(kind, se_of_ratio=se_of_ratio, limits_of_ratio=limits_of_ratio)
    if se:
        error = fields.number("se", se)
        if se_of_ratio:
            error = f"{error} / nullif({value}, 0)"
            sheet.warnings.append(
                f"By the file's other columns, '{se.name}' is the standard error of the odds ratio "
                "and not of its logarithm, so it is divided by the odds ratio."
            )
        elif kind == "odds_ratio":
            sheet.assumptions.append(f"'{se.name}' is taken as the standard error of that beta.")
        return replace(effects, se=error, read_from=(column, se))
    if limits:
        return replace(effects, se=_from_interval(fields, effects.beta, limits, limits_of_ratio))
    if z:
        sheet.assumptions.append(f"The standard error is beta divided by '{z.name}'.")
        return replace(effects, se=f"({effects.beta}) / {fields.number('z', z)}")
    if not p:
        raise Lacking(se=_NO_ERROR)
    sheet.assumptions.append("The standard error is worked out from beta and a two-sided p.")
    return effects


def _is_unsigned(fields: Fields, z: Column, kind: str, effect: Column) -> bool:
    """A statistic that is never negative, though effects are, may be a chi-square."""
    numbers = fields.sheet.sample_numbers
    lowers = any(x < (kind == "odds_ratio") for x in numbers(effect))
    return lowers and bool(z.given) and not any(x < 0 for x in numbers(z))


def _check_directions(fields: Fields, kind: str, column: Column) -> None:
    """Two signed columns that point opposite ways cannot both be for the effect allele."""
    sheet = fields.sheet

    def centred(field: str, found: Column) -> list[float]:
        return [x - (field == "odds_ratio") for x in sheet.sample_numbers(found)]

    for field in SIGNED:
        for other in fields.find_all(field)[:1] if field != kind else ():
            if other is column:
                continue
            theirs = centred(field, other)
            products = [a * b for a, b in zip(centred(kind, column), theirs, strict=True)]
            against = sum(product < 0 for product in products)
            unsigned = field == "z" and _is_unsigned(fields, other, kind, column)
            if against > 0.1 * sum(abs(product) > 0 for product in products) and not unsigned:
                sheet.warnings.append(
                    f"'{column.name}' and '{other.name}' point in opposite directions in "
                    f"{against} of the first {len(products)} rows. '{column.name}' is used: check "
                    "that it belongs to the effect allele."
                )


def _from_interval(fields: Fields, beta: str, limits: tuple[Column, Column], of_ratio: bool) -> str:
    lower, upper = limits
    low, high = fields.number("ci_lower", lower), fields.number("ci_upper", upper)
    if of_ratio and not any(x < 0 for x in fields.sheet.sample_numbers(lower)):
        low, high = values.log(low), values.log(high)
    fields.sheet.assumptions.append(
        f"The standard error comes from '{lower.name}' and '{upper.name}', taken as a "
        f"{interval_level(lower)}% interval."
    )
    # Limits that do not enclose the effect are on another scale, or for the other allele.
    width = f"(({high}) - ({low}))"
    inside = f"abs(2 * ({beta}) - ({high}) - ({low})) <= 1.5 * {width}"
    return f"CASE WHEN {inside} THEN {width} / {interval_width(lower)!r}::DOUBLE END"


def _from_z(fields: Fields, column: Column, z: str, eaf: str, n: str | None) -> Effects:
    sheet, given = fields.sheet, fields.options.n
    if se_column := fields.find("se"):
        sheet.assumptions.append(f"Beta is '{column.name}' times '{se_column.name}'.")
        se = fields.number("se", se_column)
        return Effects(beta=f"{z} * {se}", se=se, read_from=(column, se_column))
    if n is None and (effective := fields.find("n_effective")):
        sheet.assumptions.append(f"'{effective.name}' stands in for N in working out effects.")
        n = fields.number("n_effective", effective)
    if n is None and given is None:
        raise sheet.refusal(
            f"it has Z scores ('{column.name}') but no betas, and working them out needs the "
            "sample size. Give it as `n` (on the command line, --n)."
        )
    # 2f(1 − f) is the same for either allele, so a minor-allele frequency serves.
    if eaf == "NULL" and (maf := fields.find("maf")):
        eaf = fields.frequency("maf", maf)
    variance = "1"
    if eaf == "NULL":
        sheet.warnings.append(
            "The file has Z and N but no frequency, so effects are per SD of genotype. They "
            "cannot be set against another trait's per-allele betas without a frequency."
        )
    else:
        variance = f"(2 * ({eaf}) * (1 - ({eaf})))"
        sheet.assumptions.append("Effects come from Z, N and frequency, in trait SDs per allele.")
    scores = ZScores(z, n or "NULL", variance)
    beta, se = scores.beta_and_se(f"'{given}'::DOUBLE" if given else "NULL")
    return Effects(
        beta=beta, se=se, read_from=(column,), per_genotype_sd=eaf == "NULL", from_z=scores
    )
