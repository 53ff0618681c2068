"""Real chain files, an independent tool that reads them, and small chains made by hand."""

from functools import cache

from pyliftover import LiftOver

from mrgraph.gwas.rows import chromosome_code
from tests.support import shared

UP, DOWN = "GRCh37_to_GRCh38", "GRCh38_to_GRCh37"


def real_chain(name):
    return shared(f"data/genome/chains/{name}.chain.gz")


@cache
def _tool(name):
    return LiftOver(str(real_chain(name)))


def by_pyliftover(name, chrom, pos):
    """Every chromosome, position and strand that it gives, leaving out patches."""
    found = _tool(name).convert_coordinate(str(chrom), int(pos) - 1) or []
    return {(to, at + 1, strand) for to, at, strand, _ in found if chromosome_code(to)}


def chain_text(blocks, length=200_000_000):
    """A chain for each (chromosome, first, last, new chromosome, lowest new position, strand)."""
    lines = []
    for number, (chrom, first, last, to, lowest, strand) in enumerate(blocks):
        size = last - first + 1
        start = lowest - 1 if strand == "+" else length - (lowest - 1) - size
        ours = f"{chrom} {length} + {first - 1} {last}"
        lines += [f"chain 1 {ours} {to} {length} {strand} {start} {start + size} {number}"]
        lines += [str(size), ""]
    return "\n".join(lines)
