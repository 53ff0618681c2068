"""Clumping against plink1.9, all instruments against one import, and 400 traits at once.

MRGRAPH_BENCH_ROWS sets the variants in each large trait and in the panel (default 10 million).
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import norm

from benchmarks.harness import GIB, Figure, best_seconds, command_cost, median_ratio
from mrgraph import simulate_study
from mrgraph.compute.resources import Resources
from mrgraph.config.loading import load_study
from mrgraph.config.study import Study
from mrgraph.gwas.engine import connect, literal
from mrgraph.instruments.harmonise.matching import match
from mrgraph.instruments.select.clumping import open_ld_reference
from mrgraph.instruments.source import InstrumentSource
from mrgraph.ld.sites import Sites
from mrgraph.simulate.genome import linked_genotypes
from mrgraph.store import Store, ensure_imported

ROWS = int(os.environ.get("MRGRAPH_BENCH_ROWS", "10000000"))
PEOPLE, LOCUS, KINDS_OF_LOCUS, LOCI_A_TRAIT, TRAITS = 504, 100, 200, 400, 10
ONE_CORE = Resources(threads=1)

_A_CHROMOSOME = -(-ROWS // (22 * LOCUS)) * LOCUS
_VARIANTS = f"""
    SELECT k, 1 + k // {_A_CHROMOSOME} AS chrom, 'rs' || (1 + k * 7919 % 999999937) AS snp,
        1 + (k % {_A_CHROMOSOME}) * {130_000_000 // _A_CHROMOSOME} AS pos,
        ['A', 'C', 'A', 'G', 'A'][1 + k % 5] AS a1, ['G', 'T', 'C', 'T', 'T'][1 + k % 5] AS a2
    FROM range({ROWS}) t(k)"""


class Genome:
    """A panel with as many people as 1000 Genomes has Europeans, and GWAS on its variants."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.panel, rng = folder, folder / "panel", np.random.default_rng(1)
        kinds = [linked_genotypes(rng, PEOPLE, LOCUS, 0.01) for _ in range(KINDS_OF_LOCUS)]
        self._r = np.array([np.corrcoef(kind, rowvar=False)[LOCUS // 2] for kind in kinds])
        self._eaf = np.array([kind.mean(axis=0) / 2 for kind in kinds])
        self._kind = rng.integers(KINDS_OF_LOCUS, size=ROWS // LOCUS)
        codes = np.array([3, 2, 0], np.uint8)[np.array(kinds).transpose(0, 2, 1)]
        packed = codes.reshape(KINDS_OF_LOCUS, LOCUS, -1, 4) @ np.array([1, 4, 16, 64], np.uint8)
        with self.panel.with_suffix(".bed").open("wb") as bed:
            bed.write(b"\x6c\x1b\x01")
            bed.writelines(packed[kind].tobytes() for kind in self._kind)
        people = "".join(f"p{k} p{k} 0 0 2 -9\n" for k in range(PEOPLE))
        self.panel.with_suffix(".fam").write_text(people)
        with connect(ONE_CORE) as db:
            db.execute(
                f"COPY (SELECT chrom, snp, 0, pos, a1, a2 FROM ({_VARIANTS})) "
                f"TO {literal(self.panel.with_suffix('.bim'))} (HEADER false, DELIMITER '\t')"
            )

    def z(self, seed: int) -> np.ndarray:
        rng = np.random.default_rng(seed)
        z = rng.standard_normal((len(self._kind), LOCUS))
        loci = rng.choice(len(z), LOCI_A_TRAIT, replace=False)
        z[loci] += rng.uniform(7, 15, (LOCI_A_TRAIT, 1)) * self._r[self._kind[loci]]
        return z.ravel()

    def write_trait(self, seed: int) -> Path:
        """It lacks one variant in twenty, so that proxies are needed."""
        path = self.folder / f"trait{seed}.tsv.gz"
        numbers = pd.DataFrame({"z": self.z(seed), "eaf": self._eaf[self._kind].ravel()})
        with connect(ONE_CORE) as db:
            db.register("numbers", numbers)
            db.execute(f"""
                COPY (SELECT snp, chrom, pos, a1 AS effect_allele, a2 AS other_allele,
                    round(eaf, 4) AS eaf, round(z / 100, 5) AS beta, 0.01 AS se
                FROM ({_VARIANTS}) POSITIONAL JOIN numbers WHERE hash(k + {seed} * {ROWS}) % 20 > 0)
                TO {literal(path.with_suffix(""))} (DELIMITER '\t')""")
        subprocess.run(["gzip", "-1", path.with_suffix("")], check=True)
        return path

    def study(self, files: list[Path]) -> Study:
        traits = [{"name": f"T{k}", "file": file, "n": 100_000} for k, file in enumerate(files)]
        return load_study({"traits": traits, "ld": {"panel": self.panel}})


def clumping(genome: Genome) -> Iterator[Figure]:
    """Both start from the panel's files and the significant variants, and neither sees others."""
    plink = shutil.which("plink1.9")
    if not plink:
        print("plink1.9 is not installed, so clumping is not compared.", file=sys.stderr)
        return
    z = genome.z(0)
    with connect(ONE_CORE) as db:
        db.register("strong", pd.DataFrame({"k": np.flatnonzero(np.abs(z) > 5.46)}))
        rows = db.execute(f"FROM ({_VARIANTS}) JOIN strong USING (k) ORDER BY k").df()
    p = 2 * norm.sf(np.abs(z[rows["k"]]))
    report = genome.folder / "significant.tsv"
    pd.DataFrame({"SNP": rows["snp"], "P": p}).to_csv(report, sep="\t", index=False)
    options = {"bfile": genome.panel, "clump": report, "out": genome.folder / "plink", "threads": 1}
    options |= {"clump-p1": 5e-8, "clump-r2": 0.001, "clump-kb": 10_000, "memory": 4000}
    words = [word for key, value in options.items() for word in (f"--{key}", value)]
    theirs = min(command_cost(plink, *words).cpu_seconds for _ in range(2))

    study, leads = genome.study([report, report]), set()
    alleles: dict[str, Any] = {name: rows[name].to_numpy(object) for name in ("a1", "a2")}
    wanted = Sites.of(rows["snp"].to_numpy(object), **alleles)

    def ours() -> None:
        ld_reference = open_ld_reference(study)
        assert ld_reference.panel
        found = match(wanted, ld_reference.panel.find(wanted), "keep")
        sites = found.rows.updated(found.identified, neglog10p=-np.log10(p[found.wanted]))
        leads.update(sites.snp[ld_reference.clump(sites).leads])

    yield Figure("clumping, against plink1.9", best_seconds(ours) / theirs, "×", at_most=1)
    expected = set(pd.read_csv(genome.folder / "plink.clumped", sep=r"\s+")["SNP"])
    yield Figure(f"leads that differ, of {len(expected)}", len(leads ^ expected), at_most=0)


def against_an_import(genome: Genome) -> Iterator[Figure]:
    study = genome.study([genome.write_trait(seed) for seed in range(TRAITS)])
    path = genome.folder / "store.duckdb"
    stored = ensure_imported(path, study.traits, aligned=False, resources=ONE_CORE)
    traits, names = {trait.name: trait for trait in stored}, [trait.name for trait in stored]
    instruments, overlaps = [], []
    for trait in study.traits[:3]:
        start, alone = time.process_time(), genome.folder / f"{trait.name}.duckdb"
        ensure_imported(alone, [trait], aligned=False, resources=ONE_CORE)
        one_import = time.process_time() - start
        with Store(path, ONE_CORE) as store:
            start = time.process_time()
            source = InstrumentSource(store, traits, study, ONE_CORE)
            overlap = best_seconds(partial(source.overlap, names), repeats=1)  # it is then kept
            found = source.candidates(names, names)
            source.ld_blocks(found.effects, found.variant[found.loss == 0])
            instruments.append((time.process_time() - start - overlap, one_import))
            overlaps.append((overlap, one_import))
    label = f"instruments of {TRAITS} traits of {ROWS:,} rows, against one import"
    yield Figure(label, median_ratio(instruments), "×", at_most=1)
    yield Figure("their sample overlap, against one import", median_ratio(overlaps), "×")


def many_traits(folder: Path) -> Iterator[Figure]:
    study = load_study(simulate_study(folder, traits=400, instruments=100).path)
    path = folder / "store.duckdb"
    ensure_imported(path, study.traits, aligned=True, resources=ONE_CORE)
    cost = command_cost(sys.executable, "-m", __name__, folder)
    yield Figure(
        "400 traits: peak memory of all candidates", cost.peak_bytes / GIB, "GiB", at_most=2
    )
    ratio = float((folder / "ratio").read_text())
    yield Figure("400 traits: all candidates, against reading their rows", ratio, "×")


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        yield from many_traits(Path(folder))
    with tempfile.TemporaryDirectory() as folder:
        genome = Genome(Path(folder))
        yield from clumping(genome)
        yield from against_an_import(genome)


def _all_candidates(folder: Path) -> None:
    study, path = load_study(folder / "study.yaml"), folder / "store.duckdb"
    stored = ensure_imported(path, study.traits, aligned=True, resources=ONE_CORE)
    traits = {trait.name: trait for trait in stored}
    with Store(path, ONE_CORE) as store:
        start = time.process_time()
        found = InstrumentSource(store, traits, study, ONE_CORE).candidates([*traits], [*traits])
        seconds = time.process_time() - start
        reading = best_seconds(
            lambda: sum(map(len, store.lookup(stored, found.effects.variants))), 1
        )
    (folder / "ratio").write_text(str(seconds / reading))


if __name__ == "__main__":
    _all_candidates(Path(sys.argv[1]))
