"""Many genes or regions from one file, in one pass over it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

from mrgraph.gwas.effects import ZScores
from mrgraph.gwas.engine import Connection, rows_literal
from mrgraph.gwas.options import ReadOptions
from mrgraph.gwas.plan import Fault, Plan
from mrgraph.gwas.reader import finished, staged
from mrgraph.gwas.review import by_reason, passed_over
from mrgraph.gwas.rows import chromosome_code
from mrgraph.gwas.sources import Source
from mrgraph.gwas.summary import Summary
from mrgraph.gwas.traits import several_traits

_UNREAD = f"fault BETWEEN {Fault.EMPTY:d} AND {Fault.NOT_A_NUMBER:d}"


@dataclass(frozen=True)
class Readings:
    query: str
    """Gives each row's place among the outcomes as ``part``, and then ``rows.COLUMN_TYPES``."""
    outcomes: list[Summary | str]
    """Text is the reason why that one cannot be had."""
    uses_given_n: bool


def read_many(connection: Connection, source: Source, wanted: Sequence[ReadOptions]) -> Readings:
    """The options differ only in a region, in one word that selects rows, and in ``n``."""
    words = tuple(dict.fromkeys(word for options in wanted for word in options.select))
    if words:
        names = rows_literal([[word] for word in words])
        connection.execute(f"CREATE OR REPLACE TEMP TABLE words AS FROM ({names}) AS given(word)")
    together = replace(wanted[0], select=words, region=None)
    plan, others = staged(connection, source, together, lambda plan: _for_all(plan, wanted))
    total = others + connection.execute("SELECT count(*) FROM staged").fetchall()[0][0]
    labels = _labels(connection, wanted)
    _divide(connection, plan, wanted, labels)
    query = f"SELECT count(*) FROM staged WHERE NOT {_UNREAD}"
    if not connection.execute(query).fetchall()[0][0]:
        return Readings("", [_no_rows(source, options) for options in wanted], False)
    reading = finished(connection, source, plan, others, in_parts=True)
    summaries = _summaries(connection, plan, reading.summary, wanted, total)
    outcomes = [
        str(several_traits(plan.fields, plan.trait_columns, own))
        if len(own) > 1
        else summaries.get(part) or _no_rows(source, options)
        for part, (options, own) in enumerate(zip(wanted, labels, strict=True))
    ]
    return Readings(reading.query, outcomes, reading.uses_given_n)


def _for_all(plan: Plan, wanted: Sequence[ReadOptions]) -> Plan:
    if scores := plan.effects.from_z:
        kept = {name: f"({sql})::DOUBLE" for name, sql in vars(scores).items()}
        plan = replace(plan, values=plan.values | kept)
    if not wanted[0].select:
        codes = {chromosome_code(options.region[0]) or 0 for options in wanted if options.region}
        return replace(plan, wanted=f"list_contains({sorted(codes)}, chrom)")
    texts = [plan.fields.sheet.text(column) for column in plan.trait_columns]
    if any(options.select[0].startswith("ENS") for options in wanted):
        texts += [f"split_part({text}, '.', 1)" for text in texts]
    tests = " OR ".join(f"{text} IN (FROM words)" for text in texts)
    return replace(plan, wanted=f"({tests})", one_trait=False)


def _labels(connection: Connection, wanted: Sequence[ReadOptions]) -> list[list[str]]:
    """For each, the values of ``trait`` that its word selects."""
    by_word = defaultdict(list)
    if wanted[0].select:
        query = f"SELECT DISTINCT trait FROM staged WHERE trait NOT NULL AND NOT {_UNREAD}"
        for (label,) in sorted(connection.execute(query).fetchall()):
            cells = {label, *label.split(" / ")}
            # Ensembl ids come with and without their version.
            for word in cells | {c.partition(".")[0] for c in cells if c.startswith("ENS")}:
                by_word[word].append(label)
    return [by_word["".join(options.select)] for options in wanted]


def _divide(
    connection: Connection, plan: Plan, wanted: Sequence[ReadOptions], labels: list[list[str]]
) -> None:
    """Give each staged row its part. A row that several want is there once for each."""
    selects, has_region = bool(wanted[0].select), bool(wanted[0].region)
    rows = []
    for part, (options, own) in enumerate(zip(wanted, labels, strict=True)):
        chrom, start, end = options.region or ("", 0, 0)
        label = own[0] if len(own) == 1 else None
        rows.append([part, label, chromosome_code(chrom), start, end, options.n or None])
    tests = ["trait = label"] * selects
    tests += ["chrom = code::INT AND pos BETWEEN low::BIGINT AND high::BIGINT"] * has_region
    beta, se = "beta", "se"
    if plan.effects.from_z:  # each part has its own N
        beta, se = ZScores("z", "own_n", "variance").beta_and_se("given_n::DOUBLE")
    connection.execute(f"""
        CREATE OR REPLACE TEMP TABLE divided AS
        SELECT staged.* REPLACE ({beta} AS beta, {se} AS se), place::INT AS part
        FROM staged JOIN ({rows_literal(rows)}) AS parts(place, label, code, low, high, given_n)
            ON {" AND ".join(tests)}
        WHERE NOT {_UNREAD} ORDER BY part, staged.rowid;
        INSERT INTO divided SELECT *, NULL FROM staged WHERE {_UNREAD};
        DROP TABLE staged;
        ALTER TABLE divided RENAME TO staged""")


def _summaries(
    connection: Connection, plan: Plan, whole: Summary, wanted: Sequence[ReadOptions], total: int
) -> dict[int, Summary]:
    """Each part has its own counts, and the notes of all of them."""
    counts: dict[int | None, dict[int, int]] = defaultdict(dict)
    query = "SELECT part, fault, count(*) FROM staged GROUP BY ALL"
    for part, fault, count in connection.execute(query).fetchall():
        counts[part][fault] = count
    sizes = [f"median({k})" if k in plan.values else "NULL" for k in ("n", "cases", "controls")]
    query = f"""SELECT part, count(rs) > 0, bool_or(chrom NOT NULL AND pos NOT NULL),
        median(2 * eaf * (1 - eaf) * se * se), {", ".join(sizes)}
        FROM staged WHERE fault = 0 GROUP BY 1"""
    found = {}
    for part, rsids, positions, variance, n, cases, controls in connection.execute(
        query
    ).fetchall():
        own, options = counts[part] | counts[None], wanted[part]
        dropped = by_reason(plan, own)
        if others := total - sum(own.values()):
            dropped[passed_over(options.select, options.region)] = others
        found[part] = replace(
            whole,
            rows=own[0],
            dropped=dropped,
            has_rsids=rsids,
            has_positions=positions,
            unit_variance=variance or whole.unit_variance,
            n=n or whole.n,
            cases=cases or whole.cases,
            controls=controls or whole.controls,
        )
    return found


def _no_rows(source: Source, options: ReadOptions) -> str:
    asked = [f"of the trait '{word}'" for word in options.select]
    asked += ["in the region {}:{}-{}".format(*options.region)] if options.region else []
    advice = ["`select`"] * bool(options.select) + ["the region and its build"] * bool(
        options.region
    )
    return f"{source.head.label}: it has no rows {' '.join(asked)}. Check {' and '.join(advice)}."
