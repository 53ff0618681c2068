"""Stand-ins for lead variants that a trait lacks.

A proxy brings its own harmonised effects on every trait. No effect is carried over from one variant
to another, so the sign of their LD plays no part.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from mrgraph.instruments.effects import Loss
from mrgraph.instruments.harmonise.alleles import oriented
from mrgraph.instruments.harmonise.harmoniser import Harmonised, Harmoniser
from mrgraph.instruments.harmonise.lookup import VariantLookup
from mrgraph.instruments.harmonise.matching import match
from mrgraph.instruments.harmonise.variants import genome_order
from mrgraph.instruments.select.clumping import ByPairs, LdReference
from mrgraph.instruments.select.leads import LeadSelector
from mrgraph.instruments.select.merging import merged
from mrgraph.ld.sites import Flags, Rows, Sites, equal_keys, spans
from mrgraph.plugin.data import Floats

_MOST_FOR_A_LEAD = 50


@dataclass(frozen=True, eq=False)
class Options:
    """Possible proxies of some leads. They are numbered on from the variants of ``measured``."""

    measured: Harmonised
    pool: Sites
    start: Rows
    """The options of lead k are ``proxy[start[k]:start[k + 1]]``, best first."""
    proxy: Rows
    usable: np.ndarray
    """Traits × pool, packed eight to a byte."""

    def best(self, leads: Rows, needed: Flags, groups: Rows, taken: Flags) -> Rows:
        """Groups × leads: the best proxy that all traits of a group have, or -1.

        ``groups`` has a row of trait numbers for each row of ``needed``. No group gets a proxy
        twice, or one of the ``leads`` that ``taken`` flags for it.
        """
        chosen = np.full(needed.shape, -1)
        wanting = np.flatnonzero(needed.any(axis=0))
        owner, entry = spans(self.start[leads[wanting]], self.start[leads[wanting] + 1])
        if not len(entry):
            return chosen
        owner, proxy = wanting[owner], self.proxy[entry]
        has = (self.usable[:, proxy >> 3] >> (7 - (proxy & 7)).astype(np.uint8) & 1).view(bool)
        fits = needed[:, owner] & has[groups].all(axis=1)
        own, lead = equal_keys(leads, proxy)
        fits[:, own] &= ~taken[:, lead]

        group, option = np.nonzero(fits)
        first = np.diff(group * len(leads) + owner[option], prepend=-1) > 0
        group, option = group[first], option[first]
        once = np.unique(group * len(self.pool) + proxy[option], return_index=True)[1]
        chosen[group[once], owner[option[once]]] = proxy[option[once]]
        return chosen


@dataclass(frozen=True)
class ProxyFinder:
    lookup: VariantLookup
    ld_reference: LdReference
    selector: LeadSelector
    harmoniser: Harmoniser
    _neighbours: dict[tuple[int, float], Rows] = field(default_factory=dict, init=False)

    def options(self, measured: Harmonised, needy: Mapping[int, Rows]) -> Options:
        """``needy`` holds, for each exposure's row, its leads that lack an effect on some trait."""
        variants, settings = measured.variants, self.ld_reference.settings
        # Whoever lists the candidates wants those variants and no others.
        least = None if settings.candidates else settings.proxy_r2
        leads = np.unique(np.concatenate([np.zeros(0, np.int64), *needy.values()]))
        leads = leads[variants.ld_row[leads] >= 0]
        found = [self.neighbours(row, least) for row in variants.ld_row[leads]] if least else []
        lead = leads[: len(found)].repeat([len(rows) for rows in found])
        ld_row = np.concatenate([np.zeros(0, np.int64), *found])

        new = ~np.isin(ld_row, variants.ld_row)
        by_exposure = {row: ld_row[new & np.isin(lead, own)] for row, own in needy.items()}
        pool = Sites.joined([variants, self._described(measured, by_exposure)])
        known, number = np.unique(np.append(pool.ld_row, 2**62), return_index=True)
        at = known.searchsorted(ld_row)
        lead, proxy = lead[known[at] == ld_row], number[at[known[at] == ld_row]]

        # A trait is asked only about the leads of the pairs in which it may need a proxy.
        concerned = measured.loss != Loss.NONE
        by_all = np.zeros(len(variants), bool)
        for exposure, own in needy.items():
            by_all[own[concerned[exposure, own]]] = True
            concerned[exposure, own] = True
        usable = np.zeros((len(measured.names), -(-len(pool) // 8)), np.uint8)
        for row in range(len(usable) if len(proxy) else 0):
            usable[row] = self._usable(
                measured, row, pool, proxy[(concerned[row] | by_all)[lead]], row in needy
            )
        return Options(
            measured, pool, lead.searchsorted(np.arange(len(variants) + 1)), proxy, usable
        )

    def with_chosen(self, options: Options, chosen: Rows) -> tuple[Harmonised, Rows]:
        """The leads and these proxies in genome order, and the new column of each old number."""
        measured = options.measured
        count = len(measured.variants)
        new = np.unique(chosen[chosen >= count])
        column = np.arange(len(options.pool))
        if not len(new):
            return measured, column
        names, proxies = measured.names, options.pool[new]
        more = self.harmoniser.measure(names, proxies, self.lookup.lookup_proxies(names, proxies))
        order = genome_order(Sites.joined([measured.variants, more.variants]))
        column[np.concatenate([np.arange(count), new])] = np.argsort(order)
        return measured.with_more(more, order), column

    def neighbours(self, row: int, least_r2: float) -> Rows:
        """The rows of the source of LD that may stand in for one, the best first."""
        if (row, least_r2) not in self._neighbours:
            rows, r2 = self.ld_reference.neighbours(row, least_r2)
            # Rounded, so that the last bits, which depend on the panel's coding, break no tie.
            best = np.argsort(-r2.round(7), kind="stable")[:_MOST_FOR_A_LEAD]
            self._neighbours[row, least_r2] = rows[best]
        return self._neighbours[row, least_r2]

    def significant_z(self, name: str, ld_rows: Rows) -> Floats:
        """A trait's |z| at these rows of the source of LD: 0 if not significant, NaN if absent."""
        if isinstance(self.ld_reference, ByPairs):
            hits = self.lookup.rows_by_id(
                name, self.ld_reference.table.ids[ld_rows].to_numpy(object)
            )
            at, rows = hits.wanted, hits.sites
        else:
            assert self.ld_reference.panel
            wanted = self.ld_reference.panel.sites(ld_rows)
            found = match(wanted, next(self.lookup.lookup_proxies([name], wanted)), "keep")
            at, rows = found.wanted[found.identified], found.rows[found.identified]
        z = np.full(len(ld_rows), np.nan)
        passes = rows.neglog10p >= self.selector.least_neglog10p
        np.fmax.at(z, at, passes * np.abs(rows.beta / rows.se))
        return z

    def _described(self, measured: Harmonised, ld_rows: Mapping[int, Rows]) -> Sites:
        """The variants at these rows, which are grouped by the exposure that wants them."""
        panel, ld_reference = self.ld_reference.panel, self.ld_reference
        if panel and not ld_reference.aligned:
            rows = np.unique(np.concatenate([np.zeros(0, np.int64), *ld_rows.values()]))
            sites = replace(panel.sites(rows), eaf=panel.frequencies(rows))
            return oriented(
                sites[~self.selector.excluded(sites)], ld_reference.settings.palindromes
            )
        # Only an exposure's own rows can say which allele is meant.
        parts = []
        for exposure, rows in ld_rows.items():
            if len(rows := np.unique(rows)):
                name = measured.names[exposure]
                if isinstance(ld_reference, ByPairs):
                    hits = self.lookup.rows_by_id(
                        name, ld_reference.table.ids[rows].to_numpy(object)
                    )
                else:
                    assert panel
                    (hits,) = self.lookup.rows_of([name], panel.sites(rows))
                sites, barred, _ = self.selector.located(name, hits.sites)
                parts.append(sites[(barred == Loss.NONE) & np.isin(sites.ld_row, rows)])
        return merged(Sites.joined(parts), ld_reference)[0]

    def _usable(
        self, measured: Harmonised, row: int, pool: Sites, asked: Rows, is_exposure: bool
    ) -> np.ndarray:
        count, name = len(measured.variants), measured.names[row]
        usable = np.zeros(len(pool), bool)
        usable[:count] = measured.loss[row] == Loss.NONE
        if len(asked := np.unique(asked[asked >= count])):
            wanted = pool[asked]
            (hits,) = self.lookup.lookup_proxies([name], wanted, effects=False)
            found = self.harmoniser.matches(name, wanted, hits)
            fits = found.sign != 0
            if is_exposure:  # `exclude` holds on an exposure's own build too
                fits &= ~self.selector.excluded(found.rows)
            usable[asked[found.wanted[fits]]] = True
        return np.packbits(usable)
