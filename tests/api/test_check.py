"""``check`` and ``run`` agree on what a study lacks."""

import pytest

import mrgraph
from mrgraph.errors import InputError
from tests.instruments.conftest import bench
from tests.instruments.studies import World

__all__ = ["bench"]

PAIRS = [{"exposures": ["X"], "outcomes": ["Y"]}]
UNSCREENED = {"instruments": {"screen": "none"}}
REGION = {"exposure": "X", "outcome": "Y", "region": "1:1-2000000"}


def study(bench, of_y=None, y_columns=None, **settings):
    world = World.draw(1, letters=("AG", "CT"))
    world.traits["Y"] = world.traits["Y"].assign(**y_columns or {})
    sizes = {"X": {"n": 1e5}, "Y": of_y or {}, "Z": {"n": 1e5}}
    traits = [
        {"name": n, "file": bench.table(rows), **sizes[n]} for n, rows in world.traits.items()
    ]
    ld = {"panel": bench.panel(world.variants, world.genotypes)}
    return {"traits": traits, "ld": ld, "overlap": "none", **settings}


@pytest.mark.parametrize(
    "settings",
    [
        {"pairs": PAIRS},
        {"network": {"method": "cml"}, **UNSCREENED},
        {"network": {"method": "ivw"}},
        {"multivariable": [{"exposures": ["X", "Z"], "outcome": "Y", "methods": ["mv_cml"]}]},
        {"cis": [{**REGION, "methods": ["ivw"]}]},
    ],
)
def test_a_missing_sample_size_is_foreseen(bench, settings):
    given = study(bench, **settings)
    (problem,) = mrgraph.check(given)
    assert problem.startswith("No sample size for Y (")
    with pytest.raises(InputError, match=r"sample size (for|of) Y"):
        mrgraph.run(given)


@pytest.mark.parametrize(
    "settings",
    [
        {"pairs": PAIRS, **UNSCREENED},
        {"pairs": [{"exposures": ["X"], "outcomes": ["Z"]}]},
        {"pairs": PAIRS, "y_columns": {"N": 90_000}},
        {"pairs": PAIRS, "of_y": {"cases": 50_000, "controls": 90_000}},
        {"pairs": PAIRS, "of_y": {"cases": 50_000}, "y_columns": {"n_controls": 90_000}},
    ],
)
def test_a_size_that_is_known_or_not_needed_is_no_problem(bench, settings):
    given = study(bench, **settings)
    assert mrgraph.check(given) == []
    assert set(mrgraph.run(given).estimates["status"]) == {"ok"}


def test_a_screen_whose_exposures_all_fail_is_foreseen(bench):
    rows = World.draw(1, letters=("AG", "CT")).traits["X"].drop(columns="snp")
    for shift, n, words in ((0, "NA", "No sample size"), (77, 1000, "different genome builds")):
        file = bench.table(rows.assign(pos=rows["pos"] + shift))
        table = bench.table(f"name file region n\nG {file} 1:1-2000000 {n}\n")
        given = study(bench, {"n": 1e5}, cis=[{"exposures": table, "outcome": "Y"}])
        (problem,) = mrgraph.check(given)
        assert table in problem and words in problem


def test_a_trait_in_the_store_is_checked_too(bench):
    given = study(bench, pairs=PAIRS, store=bench.path("store.duckdb"))
    rows = World.draw(1, letters=("AG", "CT")).traits["Y"].drop(columns="snp")
    mrgraph.import_trait(bench.table(rows.assign(pos=rows["pos"] + 77)), given["store"], "Y")
    given["traits"][1] = {"name": "Y"}
    size, build = mrgraph.check(given)
    assert "No sample size for Y" in size and "different genome builds" in build


def test_a_dataframe_is_checked_too(bench):
    given = study(bench, pairs=PAIRS)
    rows = World.draw(1, letters=("AG", "CT")).traits["Y"].drop(columns="snp")
    given["traits"][1] = {"name": "Y", "file": rows.assign(pos=rows["pos"] + 77)}
    size, build = mrgraph.check(given)
    assert "No sample size for Y" in size and "different genome builds" in build
