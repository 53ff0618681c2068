"""The account of a reading: what was dropped, what looks wrong, and when to refuse it whole."""

import numpy as np

from mrgraph.errors import listing
from mrgraph.gwas.engine import Connection
from mrgraph.gwas.plan import Fault, Plan
from mrgraph.gwas.pvalues import Floats
from mrgraph.gwas.scales import looks_like_ratios, unit_variance
from mrgraph.gwas.sources import Source
from mrgraph.gwas.summary import Summary, rows_text
from mrgraph.gwas.synonyms import GENES

Probe = dict[str, Floats]

_REASONS: dict[int, str] = {
    Fault.COMMENT: "comment line",
    Fault.RAGGED: "wrong number of cells",
    Fault.NOT_A_NUMBER: "effect or standard error is not a number",
    Fault.HEADER: "repeated header",
    Fault.NO_ALLELE: "no effect allele",
    Fault.BAD_ALLELES: "several effect alleles, or both alleles the same",
    Fault.NO_BETA: "no finite effect",
    Fault.NO_SE: "no standard error above 0",
    Fault.NO_SITE: "neither id nor position",
    Fault.COPY: "spare copy of a variant",
    Fault.CONFLICT: "copies of a variant with different results",
}
_ENOUGH_TO_JUDGE = 10


def dropped_rows(
    connection: Connection, plan: Plan, counts: dict[int, int], others: int
) -> dict[str, int]:
    sheet, kept = plan.fields.sheet, counts.get(0, 0)
    if negative := counts.get(Fault.NEGATIVE_RATIO):
        name = plan.fields.used["odds_ratio"]
        raise sheet.refusal(
            f"'{name}' is negative in {rows_text(negative)}, which a ratio cannot be. If it holds "
            f"log odds, say `columns: {{beta: {name}}}`."
        )
    conflicts = counts.get(Fault.CONFLICT, 0)
    genes = [] if plan.fields.select or "trait" in plan.fields.told else sheet.all(GENES)
    if genes and conflicts > 0.05 * kept:
        raise sheet.refusal(
            f"{conflicts:,} rows repeat a variant with a different result, as if '{genes[0].name}' "
            f"named several traits ({listing(dict.fromkeys(genes[0].given))}). Choose one with "
            "`select`. If that column is only a note, say `columns: {trait: null}`."
        )
    if conflicts > max(kept, _ENOUGH_TO_JUDGE):
        raise sheet.refusal(
            f"{conflicts:,} rows repeat a variant with a different result, as if several traits "
            "or tests were stacked. Name the column that tells them apart with "
            "`columns: {trait: ...}` and choose one with `select`; or narrow the file pattern."
        )
    dropped = by_reason(plan, counts)
    unread = [
        f"{_REASONS[fault]} ({rows_text(counts[fault])}{_example(connection, fault)})"
        for fault in (Fault.RAGGED, Fault.NOT_A_NUMBER)
        if fault in counts
    ]
    if not kept:
        raise sheet.refusal(_why_nothing(plan, dropped, unread, others))
    # Such cells are seldom a random few: "(0.02)" would cost every negative effect.
    if counts.get(Fault.NOT_A_NUMBER, 0) > max(2, 0.05 * (kept + others)):
        raise sheet.refusal(
            f"too many lines cannot be read: {unread[-1]}. Write plain numbers such as -0.02, "
            "and NA for a missing one."
        )
    if unread:
        sheet.warnings.append(f"Some lines could not be read: {'; '.join(unread)}.")
    lost = sum(counts.get(fault, 0) for fault in _REASONS if Fault.NO_ALLELE <= fault != Fault.COPY)
    if lost > 0.25 * (kept + lost):
        sheet.warnings.append(
            f"{lost:,} of {kept + lost:,} rows were dropped ({_counted(dropped)}). Check that "
            "the right columns were read."
        )
    if others:
        dropped[passed_over(plan.fields.select, plan.fields.options.region)] = others
    return dropped


def by_reason(plan: Plan, counts: dict[int, int]) -> dict[str, int]:
    reasons = _REASONS | dict(enumerate(plan.rules, Fault.FORMAT_RULE))
    return {reason: counts[fault] for fault, reason in reasons.items() if fault in counts}


def passed_over(select: object, region: object) -> str:
    """The reason under which rows that were not asked for are counted."""
    return " or ".join(["another trait"] * bool(select) + ["outside the region"] * bool(region))


def _counted(dropped: dict[str, int]) -> str:
    return "; ".join(f"{reason}: {count:,}" for reason, count in dropped.items())


def _example(connection: Connection, fault: Fault) -> str:
    query = f"SELECT name FROM staged WHERE fault = {fault:d} LIMIT 1"
    line = connection.execute(query).fetchall()[0][0]
    return f", such as '{' '.join(line.split())[:120]}'" if line else ""


def _why_nothing(plan: Plan, dropped: dict[str, int], unread: list[str], others: int) -> str:
    fields = plan.fields
    if others and not set(dropped) - {_REASONS[Fault(k)] for k in range(2, Fault.HEADER + 1)}:
        wanted = [f"of the trait '{word}'" for word in fields.select]
        advice = "Check the region and its genome build, and that the file has positions."
        if region := fields.options.region:
            wanted.append("in the region {}:{}-{}".format(*region))
        else:
            seen = dict.fromkeys(cell for column in plan.trait_columns for cell in column.given)
            advice = f"Its first rows are of {listing(seen)}; check `select`."
        return f"it has no rows {' '.join(wanted)}. {advice}"
    if not dropped:
        return "it has a header but no rows. Check that it is whole."
    used = ", ".join(f"{field} from '{name}'" for field, name in fields.used.items())
    return (
        f"no row can be used: {'; '.join(unread) or _counted(dropped)}. It was read with {used}. "
        "Mend the file, or name other columns with `columns`."
    )


def summarise(
    connection: Connection,
    source: Source,
    plan: Plan,
    probe: Probe,
    counts: dict[str, int],
    dropped: dict[str, int],
) -> Summary:
    """``counts`` is the census of the rows that are kept."""
    fields, metadata = plan.fields, plan.metadata
    sheet = fields.sheet
    _note_gaps(plan, counts)
    query = "SELECT garbled, count(*) FROM staged WHERE garbled NOT NULL AND fault = 0 GROUP BY 1"
    for place, count in sorted(connection.execute(query).fetchall()) if counts["garbled"] else ():
        name = fields.numeric[place].name
        sheet.warnings.append(
            f"'{name}' is not a number in {rows_text(count)}; there it is ignored."
        )
    _check_numbers(plan, probe)
    if len(source.paths) > 1:
        sheet.assumptions.append(f"{len(source.paths)} files are read as one trait.")
    n = _median(probe["n"]) or metadata.n
    cases = metadata.cases or _median(probe.get("cases"))
    controls = metadata.controls or _median(probe.get("controls"))
    if cases and not controls and n and n > cases:
        controls = n - cases
    return Summary(
        format=fields.format.name if fields.format else "table",
        effect_allele_column=fields.used.get("effect_allele"),
        columns=dict(fields.used),
        rows=counts["rows"],
        dropped=dropped,
        assumptions=list(dict.fromkeys(sheet.assumptions)),
        warnings=list(dict.fromkeys([*source.notes, *sheet.warnings])),
        build=plan.sites.build,
        n=n,
        cases=cases,
        controls=controls,
        has_rsids=counts["rs"] > 0,
        has_positions=counts["pos"] > 0,
        has_alleles="effect_allele" in fields.used,
        per_genotype_sd=plan.effects.per_genotype_sd,
        odds_ratios=plan.effects.has_ratios,
        case_control=metadata.case_control,
        linear_model=bool(plan.effects.from_z or (fields.format and fields.format.linear_model)),
        unit_variance=unit_variance(probe["se"], probe["eaf"]),
    )


def census(connection: Connection, plan: Plan) -> dict[int, dict[str, int]]:
    """For each fault, its number of ``rows``, and how many of them have a position and so on."""

    def coded(allele: str) -> str:
        return f"""CASE WHEN {allele} IN ('A', 'C', 'G', 'T') THEN false
            ELSE NOT regexp_full_match({allele}, '[ACGT]+') END"""

    sums = {
        "rows": "count(*)",
        **{name: f"count({name})" for name in ("rs", "eaf", "other_allele", "garbled")},
        "pos": "count(chrom | pos)",
        "coded": f"count_if({coded('effect_allele')} OR {coded('other_allele')})",
        "doubtful": "count_if(doubtful)" if "doubtful" in plan.values else "0",
    }
    query = f"SELECT fault, {', '.join(sums.values())} FROM staged GROUP BY fault"
    return {
        fault: {name: count or 0 for name, count in zip(sums, found, strict=True)}
        for fault, *found in connection.execute(query).fetchall()
    }


def _note_gaps(plan: Plan, counts: dict[str, int]) -> None:
    sheet, used = plan.fields.sheet, plan.fields.used
    for field, what in (
        ("pos", "position"),
        ("other_allele", "other allele"),
        ("eaf", "frequency"),
    ):
        if field in used and (lacking := counts["rows"] - counts[field]):
            sheet.assumptions.append(f"Kept without a usable {what}: {rows_text(lacking)}.")
    if "effect_allele" in used and "other_allele" not in used:
        sheet.warnings.append(
            "The file does not give the other allele, so a change of strand cannot be seen."
        )
    if counts["coded"]:
        sheet.assumptions.append(
            f"Alleles that are not bases, such as I and D, stay so in {rows_text(counts['coded'])}."
        )
    if counts["doubtful"]:
        sheet.warnings.append(
            f"The file's authors have low confidence in {rows_text(counts['doubtful'])}. "
            "They are kept; remove them from the file if they should not serve as instruments."
        )


def _check_numbers(plan: Plan, probe: Probe) -> None:
    warnings, used = plan.fields.sheet.warnings, plan.fields.used
    beta, eaf = probe["beta"], probe["eaf"][np.isfinite(probe["eaf"])]
    if "beta" in used and looks_like_ratios(beta):
        warnings.append(
            f"'{used['beta']}' is always positive and centred on 1, like an odds ratio. If it is "
            f"one, every effect is wrong: say `columns: {{odds_ratio: {used['beta']}}}`."
        )
    elif len(beta) >= 200 and beta.min() >= 0 and np.median(probe["z"]) < 2:
        warnings.append(
            "No effect is negative. That is right only if each row's effect allele was chosen as "
            "the one that raises the trait; otherwise the signs are lost. Check the file's notes."
        )
    if plan.alleles.bare_frequency and len(eaf) >= 5 and eaf.max() <= 0.5:
        warnings.append(
            f"'{plan.alleles.bare_frequency}' never exceeds 0.5, so it may be the minor allele's "
            "frequency and not the effect allele's. If so, say `columns: {eaf: null}`."
        )


def _median(values: Floats | None) -> float | None:
    known = values[np.isfinite(values)] if values is not None else ()
    return float(np.median(known)) if len(known) else None
