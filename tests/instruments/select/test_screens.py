"""The vectorised screens against their definitions, variant by variant."""

from itertools import permutations

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from mrgraph.instruments.effects import Candidates, Effects, Loss
from mrgraph.instruments.select.screens import screen
from mrgraph.plugin.batch import TraitSample

TRAITS, VARIANTS = 6, 25


@pytest.mark.parametrize("name", ["none", "pair", "strongest", "network"])
@pytest.mark.parametrize("seed", range(5))
def test_a_screen_removes_what_its_definition_says(name, seed):
    rng, shape = np.random.default_rng(seed), (TRAITS, VARIANTS)
    z = (rng.uniform(6, 30, shape) * (rng.random(shape) < 0.5)).astype(np.float32)
    n, paths = 10 ** rng.uniform(3, 6, TRAITS), rng.random((TRAITS, TRAITS)) < 0.25
    pairs = list(permutations(range(TRAITS), 2))
    entries = [(i, j, v) for i, j in pairs for v in np.flatnonzero(z[i])]
    candidates = Candidates(
        effects=Effects(
            traits=tuple(TraitSample(str(k), size) for k, size in enumerate(n)),
            variants=pd.DataFrame(), beta=z, se=z, eaf=z, significant_z=z,
        ),
        exposure=np.array(pairs)[:, 0],
        outcome=np.array(pairs)[:, 1],
        start=np.cumsum([0, *(np.count_nonzero(z[i]) for i, _ in pairs)]),
        variant=np.array(entries)[:, 2],
        loss=np.zeros(len(entries), np.uint8),
        proxy_for=np.full(len(entries), -1),
        margin=np.ones(len(entries)),
        lost_early=pd.DataFrame(),
    )  # fmt: skip
    strength = z / np.sqrt(z.astype(float) ** 2 + n[:, None] - 2)
    graph = nx.from_numpy_array(paths, create_using=nx.DiGraph)

    def removed(i, j, v):
        stronger = np.flatnonzero(strength[:, v] > strength[i, v])
        avoiding = graph.subgraph(set(graph) - {i})
        return {
            "none": False,
            "pair": j in stronger,
            "strongest": len(stronger) > 0,
            "network": any(nx.has_path(avoiding, k, j) for k in stronger),
        }[name]

    found = screen(candidates, name, paths) != Loss.NONE
    assert list(found) == [removed(*entry) for entry in entries]
