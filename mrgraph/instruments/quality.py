"""Count what became of each trait's variants, and warn where the losses suggest a mistake."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mrgraph.config.study import Study
from mrgraph.errors import listing
from mrgraph.instruments.effects import Candidates, Loss, Pooled
from mrgraph.instruments.harmonise.harmoniser import Harmonised, loss_counts
from mrgraph.instruments.harmonise.lookup import VariantLookup
from mrgraph.instruments.select.leads import LeadSelector, Selection
from mrgraph.ld.sites import CHROMOSOME_NAMES
from mrgraph.messages import warn

_FEWEST_TO_WARN = 3
_CLOSE = 50_000
# For each loss: the share above which it is unusual, what it says of a trait, and the way out.
_AS_EXPOSURE = {
    "absent_from_panel": (
        0.25,
        "significant variants are absent from the source of LD, and so are no instruments",
        "Check that it covers their chromosomes and uses the same kind of id.",
    ),
    "alleles_differ": (
        0.1,
        "significant variants have other alleles in the panel",
        "Check the file's allele columns.",
    ),
    "not_lifted": (
        0.1,
        "significant variants have no single place on the other genome build",
        "Check that the chain file is whole and covers their chromosomes.",
    ),
    "absent_from_exposure": (
        0.5,
        "listed candidates are absent from their exposure's file",
        "Check that both use the same kind of id.",
    ),
}
_AS_OUTCOME = {
    "absent_from_outcome": (
        0.5,
        "lead variants are missing from an outcome's file",
        "Check that it is whole and unfiltered, and has rsIDs or positions like the others.",
    ),
}
_IN_ANY_ROLE = {
    "alleles_differ": (
        0.1,
        "lead variants have other alleles in a file",
        "Check the file's allele columns.",
    ),
    "ambiguous_alleles": (
        0.1,
        "lead variants have alleles that cannot be told apart",
        "Give both alleles, or frequencies; `palindromes: keep` trusts a single allele as it is.",
    ),
}


class Quality:
    def __init__(self, lookup: VariantLookup, selector: LeadSelector, study: Study) -> None:
        self._lookup, self._selector, self._selections = lookup, selector, selector.made
        self._study = study
        self._harmonised: dict[str, dict[str, Any]] = {}
        self._proxies: dict[str, int] = {}
        self._warned: set[str] = set()

    def report(self) -> dict[str, Any]:
        return {
            name: {
                "rows": trait.rows,
                "frequency_agreement": self._lookup.standings[name].concordance.agreement,
                "lifting": self._lookup.lifting(name),
                "selection": self._selections[name].counts() if name in self._selections else None,
                "harmonisation": self._harmonised.get(name),
                "proxies": self._proxies.get(name, 0),
            }
            for name, trait in sorted(self._lookup.traits.items())
        }

    def note_leads(self, measured: Harmonised, outcomes: Sequence[str]) -> None:
        """Of several analyses, the one that looked up most variants in a trait is reported."""
        count, records = len(measured.variants), {}
        for name, loss, counts in zip(measured.names, measured.loss, measured.counts, strict=True):
            kept = int((loss == Loss.NONE).sum())
            records[name] = {"candidates": count, "kept": kept, "lost": loss_counts(loss), **counts}
            if count >= self._harmonised.get(name, records[name])["candidates"]:
                self._harmonised[name] = records[name]
        self._warn({name: records[name] for name in sorted(outcomes)}, _AS_OUTCOME)
        self._warn(dict(sorted(records.items())), _IN_ANY_ROLE)
        new = {n: s for n, s in sorted(self._selections.items()) if n not in self._warned}
        self._warned.update(new)
        self._warn({name: selection.counts() for name, selection in new.items()}, _AS_EXPOSURE)
        self._warn_of_the_panel(new)
        self._warn_of_crowds(new)
        if unknown := self._selector.unmet_ids():
            warn(
                f"instruments.exclude: no candidate has the id {listing(unknown)}. Give a gene or "
                "a chromosome as a region, such as 6:25000000-35000000."
            )

    def note_proxies(self, candidates: Candidates) -> None:
        """Counts, for each outcome, the lead variants for which a proxy stood in."""
        entries = np.flatnonzero((candidates.proxy_for >= 0) & (candidates.loss == Loss.NONE))
        outcome = candidates.outcome[candidates.start.searchsorted(entries, "right") - 1]
        distinct = np.unique(outcome << 32 | candidates.proxy_for[entries])
        counts = np.bincount(distinct >> 32, minlength=len(candidates.effects.traits))
        for trait, count in zip(candidates.effects.traits, counts.tolist(), strict=True):
            self.note_proxy_count(trait.name, count)

    def note_proxy_count(self, outcome: str, count: int) -> None:
        self._proxies[outcome] = max(count, self._proxies.get(outcome, 0))

    def note_pooled(self, pooled: Pooled) -> None:
        """Each file may be clumped, and two of them still have different leads at one locus."""
        placed = pooled.effects.variants.dropna(subset="pos").sort_values("pos")
        close = int((placed.groupby("chrom")["pos"].diff() < _CLOSE).sum())
        if self._study.ld == "independent" and close:
            warn(
                f"multivariable: with `ld: independent` the leads of "
                f"{listing(pooled.data.exposures)} cannot be clumped together, and {close:,} of "
                f"them lie within {_CLOSE // 1000} kb of another. If those are correlated, "
                "intervals are too narrow. Give a panel, or use `ld: distance`."
            )

    def _warn_of_crowds(self, selections: Mapping[str, Selection]) -> None:
        ld, listed = self._study.ld, self._study.instruments.candidates
        if ld != "independent" and not (listed and ld == "distance"):
            return
        if not (names := [name for name, own in selections.items() if _crowded(own)]):
            return
        close = f"lie within {_CLOSE // 1000} kb of each other"
        if listed:
            warn(
                f"Many candidates that {listed} lists for one pair {close}, for {listing(names)}, "
                f"and `ld: {ld}` takes them to be uncorrelated. If they are not, intervals are far "
                "too narrow. Give a panel or a table of pairs, so that their LD is allowed for."
            )
        else:
            warn(
                f"`ld: independent` takes every significant variant for an instrument, but many of "
                f"those of {listing(names)} {close}. If they are not clumped, intervals are far "
                "too narrow. Give a panel, or use `ld: distance`."
            )

    def _warn_of_the_panel(self, selections: Mapping[str, Selection]) -> None:
        panel = self._lookup.panel
        if not panel or not selections:
            return
        lost = [selection.lost for selection in selections.values()]
        absent = np.concatenate([s.chrom[loss == Loss.ABSENT_FROM_PANEL] for _, s, loss in lost])
        if lacking := sorted(set(absent.tolist()) - {0, *panel.chromosomes}):
            warn(
                f"The panel {panel.path} has no chromosome {listing(CHROMOSOME_NAMES[lacking])}, "
                f"which costs {np.isin(absent, lacking).sum():,} significant variants."
            )
        unclear = {snp for _, s, loss in lost for snp in s.snp[loss == Loss.AMBIGUOUS_ALLELES]}
        if ids := sorted(unclear):
            warn(
                f"{len(ids):,} significant variants are no instruments, since several rows of the "
                f"panel {panel.path} fit each: {listing(ids, 5)}. Give the files both alleles and "
                "rsIDs, or drop the panel's copies with `mrgraph panel`."
            )
        rows = np.unique(np.concatenate([s.leads.ld_row for s in selections.values()]))
        rows = rows[rows >= 0]
        if len(constant := rows[np.isnan(panel.frequencies(rows))]):
            warn(
                f"{len(constant):,} lead variants do not vary in the panel {panel.path}, so their "
                f"LD is unknown and they count as independent: {listing(panel.sites(constant).snp)}"
                ". Use a panel of your traits' ancestry, or list them under instruments.exclude."
            )

    def _warn(
        self, records: Mapping[str, Mapping[str, Any]], limits: Mapping[str, tuple[float, str, str]]
    ) -> None:
        for reason, (share, finding, way_out) in limits.items():
            traits = [
                f"{name} ({lost:,} of {record['candidates']:,})"
                for name, record in records.items()
                if (lost := record["lost"].get(reason, 0)) > share * record["candidates"]
                and (lost >= _FEWEST_TO_WARN or lost == record["candidates"])
            ]
            if traits:
                warn(f"Many {finding}: {listing(traits)}. {way_out}")


def _crowded(selection: Selection) -> bool:
    """Listed candidates that serve different outcomes never meet in one estimate."""
    outcomes = sorted(set(selection.listed[1])) if selection.listed else [""]
    place, placed = selection.leads.place, selection.leads.pos > 0
    for asked in selection.asked(outcomes):
        close = np.diff(np.sort(place[asked & placed])) < _CLOSE
        if close.sum() >= max(_FEWEST_TO_WARN, asked.sum() / 4):
            return True
    return False
