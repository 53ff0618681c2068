"""A proteome-wide cis screen, from its files to its tables: how time and memory grow."""

import shutil
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import GIB, Cost, Figure, median_ratio, mrgraph_cost

_GENES, _VARIANTS_A_GENE = 1000, 2000


def _screen_cost(folder: Path) -> Cost:
    shutil.rmtree(folder / "results", ignore_errors=True)
    return mrgraph_cost("run", folder / "study.yaml", "--out", folder / "results")


def _write_genes(folder: Path) -> None:
    """All genes in one file, as eQTLGen has them, and the same rows as if of one trait."""
    import duckdb

    gene = f"(i % {_GENES})"  # their rows are mixed, as in a file sorted by p
    rows = f"""SELECT 'ENSG' || {gene} AS gene_id, 'rs' || (i + 1) AS rsid,
        {gene} % 22 + 1 AS chromosome,
        {gene} // 22 * 1000000 + i // {_GENES} * 400 + 1 AS base_pair_location,
        'A' AS effect_allele, 'G' AS other_allele,
        round(0.05 + hash(i) % 9000 / 1e4, 4) AS effect_allele_frequency,
        round(hash(-i) % 8001 / 1e5 - 0.04, 5) AS beta, 0.012 AS standard_error, 30000 AS n
        FROM range({_GENES * _VARIANTS_A_GENE}) AS numbers(i)"""
    table = """SELECT gene_id AS name, 'genes.tsv.gz' AS file, gene_id AS "select",
        min(chromosome) AS chrom, min(base_pair_location) AS start,
        max(base_pair_location) AS "end" FROM variants GROUP BY gene_id"""
    with duckdb.connect() as connection:
        connection.execute(f"CREATE TABLE variants AS {rows}")
        for name, query in {
            "genes.tsv.gz": "FROM variants",
            "trait.tsv.gz": "SELECT * EXCLUDE gene_id FROM variants",
            "screen.tsv": table,
        }.items():
            connection.sql(query).write_csv(str(folder / name), sep="\t")


def _genes_over_one_import(folder: Path) -> float:
    """CPU time of all that a screen does with its file, over that of importing it as one trait."""
    from mrgraph.analyses.cis.exposures import check_screens, import_screen_exposures
    from mrgraph.compute.resources import Resources
    from mrgraph.config.loading import load_study
    from mrgraph.store import ensure_imported

    _write_genes(folder)
    study = load_study(
        {
            "traits": [{"name": "Whole", "file": folder / "trait.tsv.gz"}],
            "ld": {"panel": folder / "1000" / "panel"},
            "cis": [{"exposures": folder / "screen.tsv", "outcome": "Whole"}],
        }
    )
    whole, genes = [], []
    for turn in range(2):
        start = time.process_time()
        ensure_imported(
            folder / f"whole{turn}.db", study.traits, aligned=False, resources=Resources()
        )
        whole.append(time.process_time() - start)
        start = time.process_time()
        problems = check_screens(study)
        imported, skipped = import_screen_exposures(study, folder / f"genes{turn}.db", Resources())
        genes.append(time.process_time() - start)
        if problems or skipped or {trait.rows for trait in imported.values()} != {_VARIANTS_A_GENE}:
            raise RuntimeError(f"The genes were not all read whole: {problems or skipped}")
    return min(genes) / min(whole)


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as scratch:
        sizes = (2, 100, 1000)
        for size in sizes:  # in a child, since a child's peak memory starts from its parent's
            mrgraph_cost("simulate", Path(scratch, str(size)), "--proteins", size)
        _screen_cost(Path(scratch, "2"))  # compiles
        turns = [[_screen_cost(Path(scratch, str(size))) for size in sizes] for _ in range(3)]
        _, small, large = turns[-1]
        finished = Path(scratch, "1000")
        again = mrgraph_cost("run", finished / "study.yaml", "--out", finished / "results")
        from_one_file = _genes_over_one_import(Path(scratch))
    yield Figure("reading 1,000 genes from one file, in imports of it", from_one_file, "×", 3)
    yield Figure(
        "a finished screen run again, over the first time",
        again.cpu_seconds / large.cpu_seconds,
        "×",
    )
    seconds = [[cost.cpu_seconds for cost in turn] for turn in turns]
    growth = median_ratio((thousand, hundred) for _, hundred, thousand in seconds)
    yield Figure("CPU time, 1,000 proteins over 100", growth, "×", at_most=11)
    # Start-up flatters that ratio, so compare also the cost of each further protein.
    each = median_ratio(((c - b) / 900, (b - a) / 98) for a, b, c in seconds)
    yield Figure("CPU time of a protein past 100, over one before", each, "×", at_most=1.3)
    yield Figure("peak memory, 100 proteins", small.peak_bytes / GIB, "GiB", at_most=2)
    yield Figure("peak memory, 1,000 proteins", large.peak_bytes / GIB, "GiB", at_most=2)
