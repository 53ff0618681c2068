"""A reference panel of genotypes, of which only the variants needed are ever read."""

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

import numpy as np

from mrgraph.errors import InputError
from mrgraph.ld.filesets import Bits, Fileset, find_filesets
from mrgraph.ld.sites import CHROMOSOME_NAMES, Hits, Rows, Sites, are_rsids, evenly, spans
from mrgraph.plugin.data import Floats


class Panel:
    """A variant's row is its rank along the genome. Variants without a position have none."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._sets = [Fileset(prefix) for prefix in find_filesets(path)]
        self._set_of: dict[int, int] = {}
        for number, fileset in enumerate(self._sets):
            for chrom in sorted(fileset.chromosomes):
                if (earlier := self._set_of.setdefault(chrom, number)) != number:
                    raise InputError(
                        f"ld.panel: both {self._sets[earlier].bim} and {fileset.bim} hold "
                        f"chromosome {CHROMOSOME_NAMES[chrom]}. Give the prefix of one panel."
                    )
        self._offset = np.cumsum([0, *map(len, self._sets)])
        place = np.concatenate([fileset.place for fileset in self._sets])
        self._order: Rows | None = None
        if place[0] == 0 or (place[1:] < place[:-1]).any():
            self._order = np.argsort(place, kind="stable")[(place == 0).sum() :]
            place = place[self._order]
        self.place = place
        copies = self._copies()
        self.copies = len(copies)
        """How many rows were left out, since they repeat another."""
        if self.copies:
            in_files = np.arange(len(place)) if self._order is None else self._order
            self._order, self.place = np.delete(in_files, copies), np.delete(place, copies)

    def __len__(self) -> int:
        return len(self.place)

    @property
    def chromosomes(self) -> set[int]:
        return set(self._set_of)

    @property
    def people(self) -> int:
        """How many the LD is taken from; the fewest, if the chromosomes differ."""
        return min(len(fileset.female) for fileset in self._sets)

    @cached_property
    def has_rsids(self) -> bool:
        return bool(are_rsids(self.sites(self.spread(200)).snp).mean() > 0.5)

    def spread(self, count: int) -> Rows:
        """At most this many rows, evenly spaced."""
        return evenly(len(self), count)

    def between(self, chrom: int, start: int, end: int) -> Rows:
        """The rows from ``start`` to ``end``, both included."""
        bounds = chrom << 32 | np.clip([start, end + 1], 0, 2**32 - 1)
        return np.arange(*self.place.searchsorted(bounds))

    def sites(self, rows: Rows) -> Sites:
        """With the counted allele as ``a1``, and without frequencies."""
        snp, a1, a2 = np.empty((3, len(rows)), object)
        for fileset, at, own in self._by_fileset(rows):
            snp[at], a1[at], a2[at] = fileset.texts(own)
        # PLINK writes 0 for an allele that nobody carries. Such a variant has no LD to sign.
        a1, a2 = np.where(a1 == "", a2, a1), np.where(a1 == "", a1, a2)
        place = self.place[rows]
        return Sites.of(
            snp,
            chrom=place >> 32,
            pos=place & 0xFFFFFFFF,
            a1=a1,
            a2=a2,
            placed=np.ones(len(rows), bool),
            ld_row=rows,
            ld_sign=(a2 != "").astype(np.int8),
        )

    def find(self, wanted: Sites) -> Hits:
        """Rows with the id of a wanted variant, or at its position if that is ``placed``."""
        asked, rows = self._with_hash_of(wanted)
        place = np.where(wanted.placed, wanted.place, -1)
        at, near = spans(self.place.searchsorted(place), self.place.searchsorted(place, "right"))
        both = np.sort(np.concatenate([asked << 32 | rows, at << 32 | near]))
        both = both[np.diff(both, prepend=-1) > 0]
        asked, sites = both >> 32, self.sites(both & 0xFFFFFFFF)
        by_id = (sites.snp == wanted.snp[asked]) & (sites.snp != "")
        return Hits(asked, by_id, sites)[by_id | (sites.place == place[asked])]

    def frequencies(self, rows: Rows) -> Floats:
        """Of the counted allele; NaN where everybody has the same homozygous genotype, or none."""
        frequency = np.full(len(rows), np.nan)
        for fileset, at, own in self._by_fileset(rows):
            for batch in fileset.batches(len(own)):
                copies = fileset.genotypes(own[batch])
                called = (copies >= 0).sum(axis=1)
                frequency[at[batch]] = copies.clip(0).sum(axis=1) / np.maximum(2 * called, 1)
        return np.where((frequency > 0) & (frequency < 1), frequency, np.nan)

    def correlation(self, rows: Rows) -> Floats:
        """Of the genotypes on one chromosome, signed for the counted alleles.

        A missing genotype takes the variant's mean, which keeps the matrix positive semidefinite.
        """
        r = np.zeros((len(rows), len(rows)))
        for fileset, _, own in self._by_fileset(rows):
            copies = fileset.genotypes(own)
            mean = copies.clip(0).sum(axis=1) / np.maximum((copies >= 0).sum(axis=1), 1)
            step = max(1, 2**23 // len(rows))
            for first in range(0, copies.shape[1], step):
                part = copies[:, first : first + step]
                centred = np.where(part >= 0, part - mean[:, None], 0)
                r += centred @ centred.T
        spread = np.sqrt(np.diag(r).clip(1e-12))
        r /= spread
        r /= spread[:, None]
        np.fill_diagonal(r, 1)
        return r.clip(-1, 1, out=r)

    def clumps(self, rows: Rows, rank: Rows, least_r2: float, window: int) -> tuple[Rows, Floats]:
        """Each row's lead, as an index into ``rows``, and their r². The lowest ``rank`` is best.

        As in PLINK, variants exactly ``window`` bases apart are not compared.
        """
        from mrgraph.ld import kernels

        lead, r2 = np.arange(len(rows)), np.ones(len(rows))
        along = np.argsort(rows, kind="stable")
        place = self.place[rows[along]]
        cuts = np.flatnonzero(np.diff(place >> 32)) + 1
        for at, here in zip(np.split(along, cuts), np.split(place, cuts), strict=True):
            if len(at) < 2:
                continue
            first, stop = here.searchsorted(here - window + 1), here.searchsorted(here + window)
            planes, diploid = self._bit_planes(rows[at])
            own, r2[at] = kernels.clump(
                planes, diploid, np.argsort(rank[at]), first, stop, least_r2
            )
            lead[at] = at[own]
        return lead, r2

    def neighbours(self, row: int, least_r2: float, window: int) -> tuple[Rows, Floats]:
        """Other rows in at least this LD with one, and their r², nearest first."""
        from mrgraph.ld import kernels

        chrom, pos = divmod(int(self.place[row]), 2**32)
        rows = self.between(chrom, pos - window, pos + window)
        r2 = kernels.r2_with(*self._bit_planes(rows), row - rows[0], least_r2)
        close = np.flatnonzero((r2 >= least_r2 - 1e-9) & (rows != row))
        close = close[np.argsort(np.abs(self.place[rows[close]] - self.place[row]), kind="stable")]
        return rows[close], r2[close]

    def _copies(self) -> Rows:
        """Rows with the position, alleles and genotypes of another, and no rsID of their own."""
        shared = np.flatnonzero(self.place[1:] == self.place[:-1])
        sites = self.sites(np.union1d(shared, shared + 1))
        named = are_rsids(sites.snp)
        first: dict[tuple[int, frozenset[str]], int] = {}
        copies, places = [], sites.place.tolist()
        for k in np.argsort(~named, kind="stable").tolist():
            kept = first.setdefault((places[k], frozenset((sites.a1[k], sites.a2[k]))), k)
            if kept != k and (not named[k] or sites.snp[k] == sites.snp[kept]):
                ((fileset, _, own),) = self._by_fileset(sites.ld_row[[kept, k]])
                both = fileset.genotypes(own)
                ours, theirs = both[:, (both >= 0).all(axis=0)]
                if (ours == (theirs if sites.a1[k] == sites.a1[kept] else 2 - theirs)).all():
                    copies.append(sites.ld_row[k])
        return np.array(copies, np.int64)

    def _bit_planes(self, rows: Rows) -> tuple[Bits, Bits]:
        """For rows of one chromosome, the arrays that ``kernels.haplotype_r2`` takes."""
        ((fileset, _, own),) = self._by_fileset(rows)
        single = fileset.single_in_men[own, None]
        return fileset.bit_planes(own), np.where(single, fileset.female_bits, fileset.founder_bits)

    def _by_fileset(self, rows: Rows) -> Iterator[tuple[Fileset, Rows, Rows]]:
        """Each set that holds some of the rows, their places in ``rows``, and its own numbers."""
        in_files = rows if self._order is None else self._order[rows]
        number = self._offset.searchsorted(in_files, "right") - 1
        for k in np.flatnonzero(np.bincount(number)):
            at = np.flatnonzero(number == k)
            yield self._sets[k], at, in_files[at] - self._offset[k]

    @cached_property
    def _index(self) -> Bits:
        """Each id's hash above its row: one plain sort is far quicker than an argsort."""
        digest = np.concatenate([fileset.digest for fileset in self._sets])
        index = (digest if self._order is None else digest[self._order]).astype(np.uint64)
        index <<= np.uint64(32)
        index |= np.arange(len(index), dtype=np.uint32)
        index.sort()
        return index

    def _with_hash_of(self, wanted: Sites) -> tuple[Rows, Rows]:
        from mrgraph.ld import kernels

        named = np.flatnonzero(wanted.snp != "")
        text = "\n".join([snp.replace("\n", " ") for snp in wanted.snp[named]] + [""])
        low = np.zeros(len(named), np.uint64)
        kernels.hash_lines(np.frombuffer(text.encode(), np.uint8), low)
        low <<= np.uint64(32)
        order = np.argsort(low)  # searching in order spares the cache
        first = self._index.searchsorted(low[order])
        asked, at = spans(first, self._index.searchsorted(low[order] | np.uint64(0xFFFFFFFF)))
        return named[order[asked]], (self._index[at] & np.uint64(0xFFFFFFFF)).astype(np.int64)
