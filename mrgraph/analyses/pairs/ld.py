"""LD among one pair's instruments, which loose or narrow clumping or a list lets through."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mrgraph.config.instruments import LdFiles
from mrgraph.config.study import Study
from mrgraph.instruments.effects import Effects
from mrgraph.instruments.source import InstrumentSource
from mrgraph.ld.links import CORRELATED_R2, lets_ld_through
from mrgraph.plugin.batch import PairSet
from mrgraph.plugin.data import PairData


def may_be_correlated(study: Study) -> bool:
    return isinstance(study.ld, LdFiles) and lets_ld_through(study.instruments)


class PairLd:
    def __init__(self, source: InstrumentSource, effects: Effects, pairs: PairSet) -> None:
        """``effects`` holds the variants of ``pairs``, in any order but for the same alleles."""
        self._columns = pd.Index(effects.variants["snp"])
        used = self._columns.get_indexer(pairs.snp[np.unique(pairs.variant)])
        if (used < 0).any():
            raise ValueError("the effects lack some of the pairs' instruments")
        self._blocks = source.ld_blocks(effects, np.sort(used))
        self._block, self._place = np.full((2, len(self._columns)), -1)
        for number, block in enumerate(self._blocks):
            self._block[block.variant] = number
            self._place[block.variant] = np.arange(len(block.variant))

    def added_to(self, data: PairData) -> PairData:
        """The data with their LD if any two are correlated, so that a method uses it or refuses."""
        columns = self._columns.get_indexer(data.snp)
        block, place = self._block[columns], self._place[columns]
        r = np.eye(len(data))
        for number in np.unique(block[block >= 0]):
            rows = np.flatnonzero(block == number)
            r[np.ix_(rows, rows)] = self._blocks[number].r[np.ix_(place[rows], place[rows])]
        return replace(data, ld=r) if (np.triu(r, 1) ** 2 >= CORRELATED_R2).any() else data
