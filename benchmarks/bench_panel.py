"""Building a panel from a gzipped VCF, against plink2."""

import gzip
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import Figure, command_cost, mrgraph_cost

VARIANTS, PEOPLE, KEPT = 300_000, 2504, 503


def write_vcf(path: Path, variants: int) -> None:
    """As in 1000 Genomes, calls are phased and most variants are rare."""
    import numpy as np

    rng = np.random.default_rng(1)
    calls = np.array(["0|0", "0|1", "1|0", "1|1"])
    rows = []
    for frequency in rng.beta(0.15, 1.5, 500):
        first, second = rng.random((2, PEOPLE)) < frequency
        rows.append("\t".join(calls[2 * first + second]))
    names = "\t".join(f"P{k}" for k in range(PEOPLE))
    with gzip.open(path, "wt", compresslevel=1) as out:
        out.write("##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t")
        out.write(f"{names}\n")
        for k in range(variants):
            out.write(f"1\t{100 * k + 1}\trs{k + 1}\tA\tG\t.\tPASS\t.\tGT\t{rows[k % 500]}\n")


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name:
        folder, costs = Path(name), []
        (folder / "keep").write_text("".join(f"P{k}\n" for k in range(KEPT)))
        choice = ["--keep", folder / "keep", "--maf", 0.01]
        for variants in (VARIANTS // 10, VARIANTS):
            file = folder / f"{variants}.vcf.gz"
            command_cost(sys.executable, "-m", "benchmarks.bench_panel", file, variants)
            costs.append(mrgraph_cost("panel", file, *choice, "--out", folder / "ours"))
        plink = command_cost("plink2", "--vcf", file, *choice, "--make-bed", "--out", folder / "p")
    tenth, whole = costs
    yield Figure("300,000 variants ÷ plink2", whole.seconds / plink.seconds, "×", at_most=3)
    yield Figure("peak memory ÷ a tenth's", whole.peak_bytes / tenth.peak_bytes, "×", at_most=1.2)


if __name__ == "__main__":
    write_vcf(Path(sys.argv[1]), int(sys.argv[2]))
