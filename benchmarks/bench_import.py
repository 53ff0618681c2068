"""Importing: a large file against bare DuckDB, several on workers, and many small ones."""

import gzip
import json
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from pathlib import Path

from benchmarks.harness import (
    GIB,
    SHARED,
    Cost,
    Figure,
    command_cost,
    median_ratio,
    mrgraph_cost,
    released,
)

ROWS, TURNS = 10_000_000, 9


def write_gwas(path: Path, rows: int) -> None:
    """Null results in GWAS-SSF, with as many digits as real files have."""
    import duckdb
    import numpy as np
    from scipy.special import ndtr

    rng = np.random.default_rng(rows)
    piece = path.with_suffix(".piece")
    with gzip.open(path, "wb", compresslevel=4) as out, duckdb.connect() as connection:
        for chrom, ids in enumerate(np.array_split(rng.permutation(rows), 20), 1):
            z, eaf = rng.standard_normal(len(ids)), rng.uniform(0.01, 0.99, len(ids))
            n = rng.integers(399_000, 400_000, len(ids))
            se = 1 / np.sqrt(2 * eaf * (1 - eaf) * n)
            pos = rng.integers(1, 400, len(ids)).cumsum()
            columns = {"id": ids, "pos": pos, "b": z * se, "se": se, "f": eaf, "n": n}
            connection.register("drawn", {**columns, "p": 2 * ndtr(-np.abs(z))})
            connection.sql(f"""
                SELECT {chrom} AS chromosome, pos AS base_pair_location,
                    'ACGT'[1 + id % 4] AS effect_allele,
                    'ACGT'[1 + (id + 1 + id % 3) % 4] AS other_allele,
                    printf('%.6g', b) AS beta, printf('%.6g', se) AS standard_error,
                    printf('%.4g', f) AS effect_allele_frequency, printf('%.4g', p) AS p_value,
                    'rs' || (1 + 37 * id) AS rsid, n
                FROM drawn""").write_csv(str(piece), sep="\t", header=chrom == 1)
            with piece.open("rb") as text:
                shutil.copyfileobj(text, out)
    piece.unlink()


def measure() -> Iterator[Figure]:
    for part in (_large, _on_workers, _twenty_small, _many):
        with tempfile.TemporaryDirectory() as name:
            yield from part(Path(name))


def _written(file: Path, rows: int) -> Path:
    # By another process, since a child's peak memory starts from this one's.
    command_cost(sys.executable, "-m", "benchmarks.bench_import", file, rows)
    return file


def _large(folder: Path) -> Iterator[Figure]:
    small, large = (_written(folder / f"{rows}.tsv.gz", rows) for rows in (ROWS // 10, ROWS))
    store = folder / "store.duckdb"

    def ours(file: Path) -> Cost:
        store.unlink(missing_ok=True)
        return mrgraph_cost("import", file, "--store", store, "--trait", "trait")

    def bare() -> Cost:
        store.unlink(missing_ok=True)
        return command_cost(sys.executable, "-m", "benchmarks.bare_import", large, store)

    tenth = ours(small)
    turns = [(bare(), ours(large)) for _ in range(TURNS)]
    whole = min((cost for _, cost in turns), key=lambda cost: cost.cpu_seconds)
    ratio = median_ratio((cost.cpu_seconds, least.cpu_seconds) for least, cost in turns)
    yield Figure("10 million rows ÷ bare DuckDB, in CPU time", ratio, "×", at_most=1.3)
    yield Figure("their CPU time", whole.cpu_seconds, "s")
    yield Figure("their time on the clock", whole.seconds, "s")
    yield Figure("10 million rows ÷ a tenth", whole.seconds / tenth.seconds, "×", at_most=12)
    yield Figure("peak memory", whole.peak_bytes / GIB, "GiB", at_most=2)
    yield Figure("store ÷ gzipped file", store.stat().st_size / large.stat().st_size, "×")


def _on_workers(folder: Path) -> Iterator[Figure]:
    from mrgraph.compute.cluster import cluster
    from mrgraph.compute.resources import Resources
    from mrgraph.config.traits import TraitConfig
    from mrgraph.store import ensure_imported

    sizes = [*range(ROWS // 10, ROWS // 10 + 8), *range(5000, 5004)]
    files = [_written(folder / f"{rows}.tsv.gz", rows) for rows in sizes]
    every = [TraitConfig(name=f"t{file.name}", file=file) for file in files]
    traits, warm_up = every[:8], every[8:]  # the small ones make each worker load its libraries

    def seconds_on(workers: int) -> tuple[float, float]:
        """On the clock, and in the CPU of this process, which writes the store."""
        with tempfile.TemporaryDirectory(dir=folder) as name, cluster("local", workers, ()) as dask:
            options = {"aligned": False, "resources": Resources(), "backend": dask}
            ensure_imported(Path(name, "warm.duckdb"), warm_up, **options)
            start, cpu = time.perf_counter(), time.process_time()
            ensure_imported(Path(name, "store.duckdb"), traits, **options)
            return time.perf_counter() - start, time.process_time() - cpu

    turns = [(seconds_on(2), seconds_on(1)) for _ in range(TURNS)]
    (_, writing), (one, _) = map(min, zip(*turns, strict=True))
    ratio = median_ratio((on_two[0], on_one[0]) for on_two, on_one in turns)
    yield Figure("eight files of a million rows on one worker", one, "s")
    yield Figure("on two workers ÷ on one", ratio, "×", at_most=0.65)
    yield Figure("CPU time of writing their store", writing, "s")


def _twenty_small(folder: Path) -> Iterator[Figure]:
    def seconds(env: Mapping[str, str]) -> float:
        with tempfile.TemporaryDirectory(dir=folder) as out:
            mrgraph_cost("run", SHARED / "data/twenty_traits/study.yaml", "--out", out, env=env)
            record = json.loads(Path(out, "run.json").read_text(encoding="utf-8"))
        return record["timings"]["import"]

    with released() as old:
        turns = [(seconds(os.environ), seconds(old)) for _ in range(TURNS)]
    yield Figure("importing twenty small files", min(turns)[0], "s")
    yield Figure("the same ÷ the released commit's", median_ratio(turns), "×", at_most=0.5)


def _many(folder: Path) -> Iterator[Figure]:
    from mrgraph.compute.resources import Resources
    from mrgraph.config.traits import TraitConfig
    from mrgraph.store import ensure_imported

    write_gwas(folder / "small.tsv.gz", 3000)
    header, *rows = gzip.decompress((folder / "small.tsv.gz").read_bytes()).splitlines(True)
    traits = [TraitConfig(name=f"protein{k}", file=folder / f"{k}.tsv") for k in range(1000)]
    for k in range(len(traits)):
        (folder / f"{k}.tsv").write_bytes(b"".join([header, *rows[k : k + 2000]]))

    def seconds_each(count: int) -> float:
        with tempfile.TemporaryDirectory(dir=folder) as name:
            store, start = Path(name, "store.duckdb"), time.process_time()
            ensure_imported(store, traits[:count], aligned=False, resources=Resources())
            return (time.process_time() - start) / count

    seconds_each(2)  # loads the libraries
    turns = [(seconds_each(1000), seconds_each(100)) for _ in range(3)]
    yield Figure("a small file among 1,000 ÷ among 100", median_ratio(turns), "×", at_most=1.5)
    yield Figure("400 small imports", 400 * min(turns)[0], "CPU s", at_most=45)


if __name__ == "__main__":
    write_gwas(Path(sys.argv[1]), int(sys.argv[2]))
