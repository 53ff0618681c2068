"""Each exposure's lead variants, before any outcome is looked at."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mrgraph.config.study import Study
from mrgraph.errors import InputError
from mrgraph.gwas.rows import chromosome_code
from mrgraph.instruments.effects import Loss
from mrgraph.instruments.harmonise.harmoniser import Harmonised, least_neglog10p, loss_counts
from mrgraph.instruments.harmonise.lookup import VariantLookup
from mrgraph.instruments.select.candidate_file import EVERY_OUTCOME, read_candidates
from mrgraph.instruments.select.clumping import LdReference
from mrgraph.instruments.select.margins import margins
from mrgraph.ld.sites import Flags, Rows, Sites, Texts, are_rsids, variant_id
from mrgraph.plugin.data import Floats

_POSITION = re.compile(r"(?:chr)?(\d\d?|[XY]|MT?)[:_-](\d{1,10})(?:[:_-].*)?", re.IGNORECASE)

Lost = tuple[str, Sites, NDArray[np.uint8]]
"""An exposure's name, its rows, and why each is no instrument."""


def lost_table(parts: Iterable[Lost]) -> pd.DataFrame:
    parts = list(parts)
    rows = Sites.joined(sites for _, sites, _ in parts)
    names = np.array([name for name, _, _ in parts], object)
    table = rows.frame().assign(
        beta=rows.beta,
        se=rows.se,
        loss=np.concatenate([np.zeros(0, np.uint8), *(loss for _, _, loss in parts)]),
    )
    table.insert(0, "exposure", pd.array(names.repeat([len(p[1]) for p in parts]), "str"))
    return table


def first_loss(*losses: NDArray[Any]) -> NDArray[np.uint8]:
    """For each variant, the first of these reasons that applies."""
    loss = losses[-1]
    for earlier in losses[-2::-1]:
        loss = np.where(earlier != Loss.NONE, earlier, loss)
    return loss.astype(np.uint8)


@dataclass(frozen=True, eq=False)
class Selection:
    leads: Sites
    margin: Floats
    """One for each lead."""
    lost: Lost
    listed: tuple[Rows, Texts] | None = None
    """Rows of the candidates file, as a lead's number and an outcome."""

    def asked(self, outcomes: list[str]) -> Flags:
        """Outcomes × leads: whether the lead is a candidate for the outcome."""
        if self.listed is None:
            return np.ones((len(outcomes), len(self.leads)), bool)
        lead, outcome = self.listed
        asked = np.zeros((len(outcomes), len(self.leads)), bool)
        row = pd.Index(outcomes, dtype=object).get_indexer(outcome)
        asked[row[row >= 0], lead[row >= 0]] = True
        asked[:, lead[outcome == EVERY_OUTCOME]] = True
        return asked

    def counts(self) -> dict[str, Any]:
        loss = self.lost[2]
        found = len(self.leads) + len(loss)
        return {"candidates": found, "lost": loss_counts(loss), "leads": len(self.leads)}


class LeadSelector:
    def __init__(self, lookup: VariantLookup, ld_reference: LdReference, study: Study) -> None:
        self._lookup, self._ld_reference, self._study = lookup, ld_reference, study
        self._ids = [variant_id(text) for text in study.instruments.excluded_ids()]
        self._regions = study.instruments.excluded_regions()
        self.least_neglog10p = least_neglog10p(study)
        self._met: set[str] = set()
        self.made: dict[str, Selection] = {}

    def select(self, name: str) -> Selection:
        if name not in self.made:
            listed = self._study.instruments.candidates is not None
            self.made[name] = self._from_list(name) if listed else self._by_clumping(name)
        return self.made[name]

    def located(self, name: str, rows: Sites) -> tuple[Sites, NDArray[Any], NDArray[np.uint8]]:
        """A trait's rows as the LD source knows them, and losses by `exclude` and by the panel."""
        known, absent = self._lookup.locate(name, rows)
        unknown = np.zeros(len(rows), np.uint8)
        if self._regions and len(rows):
            if not (known.pos.any() or known.own_place.any() or self._lookup.panel):
                raise InputError(
                    f"instruments.exclude names a region, but {name} "
                    f"({self._lookup.traits[name].file}) has no positions. Exclude variants by id, "
                    "or give a panel, as in `ld: {panel: PREFIX}`."
                )
            unknown[known.pos == 0] = Loss.NO_POSITION
        excluded = (self.excluded(rows) | self.excluded(known)) * Loss.EXCLUDED
        barred = first_loss(excluded, np.where(unknown != 0, first_loss(absent, unknown), 0))
        return self._ld_reference.attached(known), barred, absent

    def excluded(self, sites: Sites) -> Flags:
        excluded = np.zeros(len(sites), bool)
        if self._ids:
            excluded |= pd.Index(sites.snp, dtype=object).isin(self._ids)
            self._met.update(sites.snp[excluded])
        for chrom, start, end in self._spans:
            excluded |= sites.within(chrom, start, end)
        return excluded

    def unmet_ids(self) -> list[str]:
        """Entries of `exclude` that fit no variant so far, and may well be no id at all."""
        odd = compress(self._ids, ~are_rsids(self._ids))
        return [text for text in odd if text not in self._met and not _POSITION.fullmatch(text)]

    @cached_property
    def _spans(self) -> list[tuple[int | None, int, int]]:
        """Also the positions that ids such as 6:3100000:A:G name, as files spell those any way."""
        spans = [(chromosome_code(chrom), start, end) for chrom, start, end in self._regions]
        named = filter(None, map(_POSITION.fullmatch, self._ids))
        return spans + [(chromosome_code(at[1]), int(at[2]), int(at[2])) for at in named]

    @cached_property
    def _lists(self) -> dict[str, pd.DataFrame]:
        path = self._study.instruments.candidates
        assert path
        rows = read_candidates(path, list(self._lookup.traits))
        return dict.fromkeys(self._lookup.traits, rows[:0]) | dict(iter(rows.groupby("exposure")))

    def _by_clumping(self, name: str) -> Selection:
        rows = self._lookup.significant(name, self.least_neglog10p)
        rows, barred, absent = self.located(name, rows)
        loss = first_loss(
            barred, absent, self._ld_reference.unclumpable(self._lookup.traits[name], rows)
        )
        left = np.flatnonzero(loss == Loss.NONE)
        clumps = self._ld_reference.clump(rows[left])
        loss[left[~clumps.leads]] = Loss.IN_LD_WITH_STRONGER
        margin = margins(rows.neglog10p[left], self._study.instruments.p, clumps)[clumps.leads]
        lost = loss != Loss.NONE
        return Selection(rows[~lost], margin, (name, rows[lost], loss[lost]))

    def _from_list(self, name: str) -> Selection:
        listed = self._lists[name]
        which, ids = pd.factorize(listed["snp"].to_numpy(object), sort=True)
        hits = self._lookup.rows_by_id(name, ids)
        rows, barred, _ = self.located(name, hits.sites)
        weak = (rows.neglog10p < self.least_neglog10p) * Loss.NOT_SIGNIFICANT
        loss = first_loss(barred, weak)
        kept = loss == Loss.NONE

        absent = Sites.of(np.delete(ids, hits.wanted))
        why = np.concatenate([loss[~kept], np.full(len(absent), Loss.ABSENT_FROM_EXPOSURE)])
        leads = pd.DataFrame({"id": hits.wanted[kept], "lead": np.arange(kept.sum())})
        pairs = listed.assign(id=which).merge(leads, on="id")
        return Selection(
            rows[kept],
            margins(rows.neglog10p[kept], self._study.instruments.p),
            (name, Sites.joined([rows[~kept], absent]), why.astype(np.uint8)),
            (pairs["lead"].to_numpy(), pairs["outcome"].to_numpy(object)),
        )


def loss_in_any(measured: Harmonised, columns: Rows) -> np.ndarray:
    """The last trait is the outcome. The others count in order of name."""
    exposures = sorted(range(len(measured.names) - 1), key=measured.names.__getitem__)
    losses = [measured.as_exposure(row, columns) for row in exposures]
    return first_loss(*losses, measured.loss[-1, columns])
