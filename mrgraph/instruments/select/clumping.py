"""What each choice of ``ld`` means for clumping, proxies and signed correlations."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mrgraph.config.instruments import LdFiles
from mrgraph.config.study import Study
from mrgraph.errors import InputError
from mrgraph.instruments.effects import Loss
from mrgraph.instruments.harmonise.alleles import Kind, harmonise, is_palindrome, relation
from mrgraph.ld import blocks
from mrgraph.ld.links import joined_by_ld, lets_ld_through
from mrgraph.ld.pairs import PairTable
from mrgraph.ld.panel import Panel
from mrgraph.ld.sites import Flags, Rows, Sites, are_rsids
from mrgraph.messages import warn
from mrgraph.plugin.data import Floats
from mrgraph.store import StoredTrait

_PROXY_WINDOW = 250_000
_ROUNDED_EIGENVALUE = -0.05
_NOTABLE_R = 0.1


@dataclass(frozen=True, eq=False)
class Clumps:
    lead: Rows
    """The variant that removed each one, or itself if it is a lead."""
    r2: Floats
    """Each removed variant's LD with its lead; NaN where that is unknown."""

    @property
    def leads(self) -> Flags:
        return self.lead == np.arange(len(self.lead))


class LdReference:
    """``ld: independent``; the other choices override what they know better."""

    panel: Panel | None = None
    has_ld = False

    def __init__(self, study: Study) -> None:
        self.settings, self.aligned = study.instruments, study.aligned
        self.window = max(1, round(1000 * self.settings.window_kb))

    def attached(self, rows: Sites) -> Sites:
        """Rows that have been located, with their ``ld_row``."""
        return rows

    def unclumpable(self, trait: StoredTrait, rows: Sites) -> NDArray[np.uint8]:
        """Why a row's LD with the others cannot be known, apart from its absence from a panel."""
        return np.zeros(len(rows), np.uint8)

    def clump(self, sites: Sites) -> Clumps:
        """By -log10 p. Among equals the earlier position wins, as in PLINK."""
        order = np.lexsort((sites.ld_row, sites.place, -sites.neglog10p))
        ranked = Clumps(np.arange(len(sites)), np.full(len(sites), np.nan))
        self._clump(sites[order], ranked)
        rank = np.argsort(order)
        return Clumps(order[ranked.lead[rank]], ranked.r2[rank])

    def signed(self, variants: Sites) -> Sites:
        """The variants with their ``ld_sign``."""
        return variants

    def neighbours(self, row: int, least_r2: float) -> tuple[Rows, Floats]:
        """Rows that may stand in for one, and their r² with it."""
        return np.zeros(0, np.int64), np.zeros(0)

    def groups(self, rows: Rows) -> list[Rows]:
        """Indices into ``rows``, in blocks that have no LD between them."""
        return []

    def correlation(self, rows: Rows) -> Floats:
        return np.eye(len(rows))

    def _clump(self, best_first: Sites, clumps: Clumps) -> None:
        """Fill in the variants that are no leads."""


class ByDistance(LdReference):
    def unclumpable(self, trait: StoredTrait, rows: Sites) -> NDArray[np.uint8]:
        if len(rows) and not rows.pos.any():
            raise InputError(
                f"`ld: distance` needs positions, and {trait.name} ({trait.file}) has none. Name "
                "their columns under `columns`, or give a panel, as in `ld: {panel: PREFIX}`."
            )
        warn(
            f"`ld: distance` keeps the best variant within {self.settings.window_kb:,g} kb without "
            "seeing LD: independent signals nearby are lost, and correlated variants further "
            "apart are both kept. A panel, as in `ld: {panel: PREFIX}`, does better."
        )
        return np.where(rows.pos == 0, Loss.NO_POSITION, Loss.NONE).astype(np.uint8)

    def _clump(self, best_first: Sites, clumps: Clumps) -> None:
        place = best_first.place
        along = np.sort(place)
        own = along.searchsorted(place)
        first, stop = (along.searchsorted(place + step) for step in (1 - self.window, self.window))
        covered_by = np.full(len(place), -1)
        for row in np.flatnonzero(place).tolist():
            if covered_by[own[row]] < 0:
                covered_by[first[row] : stop[row]] = row
            else:
                clumps.lead[row] = covered_by[own[row]]


class ByPairs(LdReference):
    has_ld = True

    def __init__(self, study: Study, table: PairTable) -> None:
        super().__init__(study)
        self.table, self._names_rsids = table, are_rsids(table.ids).any()

    def attached(self, rows: Sites) -> Sites:
        return replace(rows, ld_row=self.table.rows(rows.snp))

    def unclumpable(self, trait: StoredTrait, rows: Sites) -> NDArray[np.uint8]:
        # Silence means independence only for a variant that the table could have named.
        nameless = rows.snp == ""
        if trait.has_positions and self._names_rsids:
            nameless |= (rows.ld_row < 0) & ~are_rsids(rows.snp)
        if (~nameless).sum() > 1 and len(self.table.ids) and (rows.ld_row < 0).all():
            warn(
                f"{self.table.path} names none of the significant variants of {trait.name}, so "
                "they are all taken to be independent. Check that both use the same kind of id."
            )
        return np.where(nameless, Loss.ABSENT_FROM_PANEL, Loss.NONE).astype(np.uint8)

    def signed(self, variants: Sites) -> Sites:
        at = np.flatnonzero(variants.ld_row >= 0)
        if self.table.alleles is None:
            return variants.updated(at, ld_sign=1)
        named = self.table.alleles[variants.ld_row[at]]
        signs = list(map(self._sign, variants.a1[at], variants.a2[at], named))
        return variants.updated(at, ld_sign=signs)

    def neighbours(self, row: int, least_r2: float) -> tuple[Rows, Floats]:
        return self.table.neighbours(row, least_r2)

    def groups(self, rows: Rows) -> list[Rows]:
        groups, given_up = blocks.by_connection(self.table.among(rows))
        if given_up > _NOTABLE_R:
            warn(
                f"{self.table.path} links more than {blocks.LARGEST_BLOCK} instruments into one "
                f"block. To split it, correlations of up to {given_up:.2f} are taken to be 0."
            )
        return groups

    def correlation(self, rows: Rows) -> Floats:
        """Rounding, and weak pairs left out of the table, can make it impossible as it stands."""
        r = self.table.correlation(rows)
        values, vectors = np.linalg.eigh(r)
        if not len(r) or values[0] > -1e-10:
            return r
        if values[0] < _ROUNDED_EIGENVALUE:
            warn(
                f"{self.table.path}: some correlations contradict each other, and were moved to "
                "ones that are possible. List the weak pairs of a region too, with r signed for "
                "the same allele of a variant throughout."
            )
        root = vectors * np.sqrt(values.clip(0))
        root /= np.linalg.norm(root, axis=1, keepdims=True)
        return (root @ root.T).clip(-1, 1)

    def _sign(self, a1: str, a2: str, named: str) -> int:
        # The table has no frequencies from which to infer a palindrome's strand.
        if is_palindrome(a1, a2) and self.settings.palindromes != "keep":
            return 0
        if named in (a1, a2):
            return 1 if named == a1 else -1
        kind, sign = relation(a1, a2, named, "")
        return sign if kind < Kind.UNDECIDABLE else 0

    def _clump(self, best_first: Sites, clumps: Clumps) -> None:
        covered_by, r2 = np.full(len(self.table.ids), -1), np.ones(len(self.table.ids))
        for at in np.flatnonzero(best_first.ld_row >= 0).tolist():
            if covered_by[row := best_first.ld_row[at]] < 0:
                near, near_r2 = self.table.neighbours(row, self.settings.r2)
                free = covered_by[near] < 0
                covered_by[row] = covered_by[near[free]] = at
                r2[near[free]] = near_r2[free]
            else:
                clumps.lead[at], clumps.r2[at] = covered_by[row], r2[row]


class ByPanel(LdReference):
    panel: Panel
    has_ld = True

    def __init__(self, study: Study, panel: Panel, block_file: blocks.BlockFile | None) -> None:
        super().__init__(study)
        self.panel, self._block_file = panel, block_file

    def signed(self, variants: Sites) -> Sites:
        """Where the sign is certain, also give the panel's letters, and any missing frequency."""
        at = np.flatnonzero(variants.ld_row >= 0)
        ours = variants[at]
        theirs = replace(self.panel.sites(ours.ld_row), eaf=self.panel.frequencies(ours.ld_row))
        sign = harmonise(ours, theirs, self.settings.palindromes).sign * theirs.ld_sign
        sure = (sign != 0) & ~np.isnan(theirs.eaf)
        at, ours, theirs = at[sure], ours[sure], theirs[sure].recoded(sign[sure] < 0)
        eaf = np.where(np.isnan(ours.eaf), theirs.eaf, ours.eaf)
        variants = variants.updated(at, ld_sign=theirs.ld_sign, eaf=eaf)
        return variants if self.aligned else variants.updated(at, a1=theirs.a1, a2=theirs.a2)

    def neighbours(self, row: int, least_r2: float) -> tuple[Rows, Floats]:
        return self.panel.neighbours(row, least_r2, min(self.window, _PROXY_WINDOW))

    def groups(self, rows: Rows) -> list[Rows]:
        groups = blocks.by_position(self.panel.place[rows], self._block_file)
        return joined_by_ld(groups, rows, self.panel) if lets_ld_through(self.settings) else groups

    def correlation(self, rows: Rows) -> Floats:
        return self.panel.correlation(rows)

    def _clump(self, best_first: Sites, clumps: Clumps) -> None:
        at = np.flatnonzero(best_first.ld_row >= 0)
        lead, r2 = self.panel.clumps(best_first.ld_row[at], at, self.settings.r2, self.window)
        clumps.lead[at], clumps.r2[at] = at[lead], r2


def open_ld_reference(study: Study) -> LdReference:
    ld = study.ld
    if not isinstance(ld, LdFiles):
        return ByDistance(study) if ld == "distance" else LdReference(study)
    if ld.pairs:
        return ByPairs(study, PairTable(ld.pairs, aligned=study.aligned))
    assert ld.panel
    return ByPanel(study, Panel(ld.panel), blocks.BlockFile(ld.blocks) if ld.blocks else None)
