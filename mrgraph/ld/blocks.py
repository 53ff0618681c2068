"""Split variants into blocks, between which LD is taken to be zero."""

import re
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.cluster.hierarchy import DisjointSet
from scipy.sparse.csgraph import minimum_spanning_tree

from mrgraph.errors import InputError
from mrgraph.gwas.rows import chromosome_code
from mrgraph.ld.sites import Rows
from mrgraph.messages import warn
from mrgraph.text import read_table

LARGEST_BLOCK = 500
_WIDEST_GAP = 1_000_000
_COLUMNS = (("chr", "chrom", "chromosome"), ("start", "chromStart"), ("stop", "end", "chromEnd"))


class BlockFile:
    """Read as BED: a position is in a block when start < position <= stop."""

    def __init__(self, path: Path) -> None:
        every_name = [name for names in _COLUMNS for name in names]
        table = read_table(path, known=every_name, headerless=("chr", "start", "stop"))
        chrom, start, stop = (table.find(*names) or names[0] for names in _COLUMNS)
        codes = np.array([chromosome_code(text) or 0 for text in table.text(chrom)])
        bounds = np.stack([table.numbers(start), table.numbers(stop)])
        # Copies lifted to another build lack some bounds, and have some blocks on loose contigs.
        loose = np.array([bool(re.match(r"chr\w+_", text)) for text in table.text(chrom)])
        usable = ~np.isnan(bounds).any(axis=0) & ~loose
        sound = (codes > 0) & (bounds[0] >= 0) & (bounds[0] < bounds[1]) & (bounds[1] < 2**32)
        if (bad := usable & ~sound).any() or not usable.any():
            raise InputError(
                f"{table.where(int(bad.argmax()))}: an LD block is a human chromosome, a start "
                "and a larger stop. Correct the row, or remove it."
            )
        edges = codes[usable] << 32 | bounds[:, usable].astype(np.int64)
        first, last = edges[:, np.argsort(edges[0])]
        last = np.maximum.accumulate(last)
        opens = np.concatenate([[True], first[1:] >= last[:-1]])
        self._start, self._stop = first[opens], last[np.append(opens[1:], True)]
        if not usable.all() or not opens.all():
            warn(
                f"{path}: {(~usable).sum():,} LD blocks lack a bound or a chromosome and are not "
                f"used, and {(~opens).sum():,} overlap the one before and are joined to it."
            )

    def labels(self, place: Rows) -> Rows:
        """The number of each place's block, or -1."""
        block = self._start.searchsorted(place) - 1
        return np.where((block >= 0) & (place <= self._stop[block]), block, -1)


def by_position(place: Rows, blocks: BlockFile | None) -> list[Rows]:
    """Groups of indices into ``place``. Where no block says otherwise, cut at the widest gaps."""
    order = np.argsort(place, kind="stable")
    place = place[order]
    label = blocks.labels(place) if blocks else np.full(len(place), -1)
    gap = np.diff(place)
    cut = (np.diff(label) != 0) | ((gap > _WIDEST_GAP) & (label[1:] < 0))
    pending, groups = np.split(np.arange(len(place)), np.flatnonzero(cut) + 1), []
    while pending:
        group = pending.pop()
        if len(group) <= LARGEST_BLOCK:
            groups.append(order[group])
            continue
        # Keeping off the ends stops evenly spaced variants from being peeled off one by one.
        margin = LARGEST_BLOCK // 10
        pending += np.split(group, [margin + 1 + gap[group[margin:-margin]].argmax()])
    return groups[::-1]


def by_connection(r: sparse.csr_array) -> tuple[list[Rows], float]:
    """Connected components, joined by their strongest links first and never past the limit.

    Also returns the largest |r| that had to be given up.
    """
    distance = abs(r)
    distance.data = 2 - distance.data
    # Older SciPy takes only narrow indices here.
    distance.indices, distance.indptr = (
        distance.indices.astype(np.int32),
        distance.indptr.astype(np.int32),
    )
    tree = minimum_spanning_tree(distance).tocoo()
    sets, given_up = DisjointSet(range(r.shape[0])), 0.0
    for link in np.argsort(tree.data, kind="stable"):
        a, b = int(tree.row[link]), int(tree.col[link])
        if sets.subset_size(a) + sets.subset_size(b) <= LARGEST_BLOCK:
            sets.merge(a, b)
        else:
            given_up = max(given_up, 2 - float(tree.data[link]))
    return [np.array(sorted(members)) for members in sets.subsets()], given_up
