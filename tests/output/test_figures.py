"""What the figures draw, against the input files and plain recomputation."""

from itertools import permutations
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from matplotlib.patches import FancyBboxPatch, Polygon

import mrgraph
from mrgraph.output.drawing import layout
from mrgraph.output.drawing.arrows import on_curve, route
from mrgraph.output.evidence import instrument_points, interval_text
from tests.output import runs
from tests.output.runs import FORMULA, GREEK, MARKUP, SLASHES
from tests.support import cli

ORANGE, BLUE = "#d55e00", "#0072b2"


def svg_text(path):
    return [node.text for node in ElementTree.parse(path).findall(".//{*}text")]


def line(axes, label):
    (found,) = (one for one in axes.lines if one.get_label() == label)
    return found.get_xydata()


def oriented_instruments():
    """FORMULA → MARKUP from the input files."""
    result = runs.network_run()
    x, y = (runs.raw_effects(result, name).head(runs.OWN_VARIANTS) for name in (FORMULA, MARKUP))
    return pd.DataFrame({"x": x.beta.abs(), "y": y.beta * np.sign(x.beta), "se": y.se})


def plain_ivw(rows):
    x, y = (rows.x / rows.se).to_numpy(), (rows.y / rows.se).to_numpy()
    (slope,), (residual,), *_ = np.linalg.lstsq(x[:, None], y)
    return slope, np.sqrt(max(1, residual / (len(x) - 1)) / (x @ x))


def test_each_arrowhead_touches_its_outcome_in_the_colour_of_its_sign():
    axes = runs.network_run().plot_network().axes[0]
    names = {t.get_position(): t.get_text().replace("\\$", "$") for t in axes.texts}
    boxes = [patch.get_bbox() for patch in axes.patches if isinstance(patch, FancyBboxPatch)]

    def trait_at(point):
        (box,) = (box for box in boxes if box.padded(6).contains(*point))
        (name,) = (name for place, name in names.items() if box.contains(*place))
        return name

    parts = [patch for patch in axes.patches if not isinstance(patch, FancyBboxPatch)]
    drawn = {}
    for shaft, head in zip(parts[::2], parts[1::2], strict=True):
        assert isinstance(head, Polygon)
        ends = trait_at(shaft.get_path().vertices[0]), trait_at(head.get_xy()[0])
        drawn[ends] = to_hex(head.get_facecolor())
    assert drawn == {pair: BLUE if effect < 0 else ORANGE for pair, effect in runs.TRUTH.items()}


def test_the_heat_map_has_exposures_as_rows_and_marks_what_was_not_estimated():
    result = runs.network_run()
    axes = result.plot_heatmap("total").axes[0]
    rows, columns = (
        [label.get_text().replace("\\$", "$") for label in labels]
        for labels in (axes.get_yticklabels(), axes.get_xticklabels())
    )
    missing, effects = (image.get_array().filled(np.nan) for image in axes.images)
    assert (axes.get_ylabel(), axes.get_xlabel()) == ("Exposure", "Outcome")
    for (exposure, outcome), row in runs.written_edges(result).items():
        cell = rows.index(exposure), columns.index(outcome)
        shown = float(row["total"]) if row["total_significant"] == "true" else np.nan
        np.testing.assert_equal(effects[cell], shown)
        assert missing[cell] == (row["status"] != "ok")


def test_the_scatter_plot_orients_the_variants_and_marks_the_invalid_one():
    result, rows = runs.network_run(), oriented_instruments()
    axes = result.plot_pair(FORMULA, MARKUP).axes[0]
    invalid = runs.ODD_IDS[1]
    np.testing.assert_allclose(line(axes, "Found invalid"), rows.loc[[invalid], ["x", "y"]])
    valid = rows.drop(invalid)[["x", "y"]].to_numpy().tolist()
    np.testing.assert_allclose(sorted(line(axes, "Instrument").tolist()), sorted(valid))
    slope_and_intercept = np.polyfit(rows.x, rows.y, 1, w=1 / rows.se)
    np.testing.assert_allclose(np.polyfit(*line(axes, "egger").T, 1), slope_and_intercept)


def test_the_funnel_shows_each_ratio_against_its_precision():
    axes = runs.network_run().plot_pair(FORMULA, MARKUP, "funnel").axes[0]
    x, y, se = oriented_instruments().loc[runs.ODD_IDS[1]]
    np.testing.assert_allclose(line(axes, "Found invalid"), [[y / x, x / se]])


def test_leaving_one_out_equals_refitting_without_it():
    rows = oriented_instruments()
    axes = runs.network_run().plot_pair(FORMULA, MARKUP, "leave_one_out").axes[0]
    names = [label.get_text().replace("\\$", "$") for label in axes.get_yticklabels()]
    assert set(names) == {"All variants", *rows.index}
    bars = [bar for collection in axes.collections for bar in collection.get_segments()]
    assert len(bars) == len(names)
    for (low, row), (high, _) in bars:
        slope, se = plain_ivw(rows.drop(names[int(row)], errors="ignore"))
        np.testing.assert_allclose([low, high], slope + 1.959963984540054 * se * np.array([-1, 1]))


def test_a_single_instrument_has_nothing_to_leave_out():
    effects = {"beta_exposure": -0.1, "se_exposure": 0.01, "beta_outcome": 0.05, "se_outcome": 0.02}
    rows = pd.DataFrame({"pair": [0], "snp": "a", "status": "used", **effects})
    point = instrument_points(rows).iloc[0]
    assert (point.ivw, point.ivw_se) == pytest.approx((-0.5, 0.2))
    assert np.isnan(point.without)


def test_estimates_in_sd_units_never_share_an_axis_with_the_others():
    result = runs.network_run()
    raw, standardised = result.plot_pair(FORMULA, MARKUP, "forest", analysis="pairs").axes
    assert [label.get_text() for label in raw.get_yticklabels()] == ["ivw", "ar"]
    assert "SDs" in standardised.get_xlabel()
    assert any("empty set" in text.get_text() for text in raw.texts)
    scatter = result.plot_pair(FORMULA, MARKUP, analysis="pairs").axes[0]
    assert not any("standardised" in one.get_label() for one in scatter.lines)


def test_a_confidence_set_in_pieces_is_not_passed_off_as_an_interval():
    row = {"estimate": None, "pieces": [[None, -2.0], [0.5, None]], "status": "unbounded_set"}
    assert interval_text(row) == "−∞ to −2.00 or 0.500 to ∞; unbounded set"


def test_log_odds_are_named_only_where_the_betas_are_such():
    assert "(log odds)" in runs.network_run().plot_pair("NA", runs.DISEASE).axes[0].get_ylabel()
    assert "log odds" not in runs.bare_run().plot_pair(FORMULA, "NA").axes[0].get_ylabel()


def test_a_network_in_sd_units_is_labelled_so_and_kept_off_the_scatter_plot(tmp_path):
    def standardise(record, edges):
        record["study"]["network"].update(method="ivw", options={"scale": "standardised"})
        record["network"]["scale"] = "sd"

    result = runs.edited(runs.network_run(), tmp_path / "run", standardise)
    assert "odds ratio" in runs.network_run()._repr_html_()
    assert "odds ratio" not in result._repr_html_()
    _, standardised = result.plot_pair("NA", runs.DISEASE, "forest").axes
    assert standardised.get_yticklabels()[0].get_text() == "ivw, total effect"
    lines = result.plot_pair("NA", runs.DISEASE).axes[0].lines
    assert "ivw, total effect" not in [one.get_label() for one in lines]


def test_names_stay_text_in_the_files_and_out_of_their_paths(tmp_path):
    folder, out = runs.network_run().folder, tmp_path / "deep" / "figures"
    assert cli("plot", folder, "--format", "svg", "--out", out).exit_code == 0
    for name in ("network_direct.svg", "heatmap_direct.svg"):
        assert set(runs.NAMES) <= set(svg_text(out / name))
    done = cli("plot", folder, "--format", "svg", "--out", out, "--pair", SLASHES, GREEK)
    written = done.stdout.splitlines()
    assert len(written) == 4
    assert all(f"{SLASHES} → {GREEK}" in svg_text(path) for path in written)
    assert {path.parent for path in tmp_path.rglob("*.svg")} == {out}


@pytest.mark.parametrize(("format", "mark"), [("pdf", b"/FontFile2"), ("png", b"\x89PNG")])
def test_a_run_without_edges_is_drawn_and_the_users_settings_stay(format, mark, tmp_path):
    before = matplotlib.rcParams["font.size"], matplotlib.rcParams["pdf.fonttype"]
    done = cli("plot", runs.bare_run().folder, "--format", format, "--out", tmp_path)
    assert done.exit_code == 0
    assert [mark in path.read_bytes() for path in tmp_path.iterdir()] == [True, True]
    assert (matplotlib.rcParams["font.size"], matplotlib.rcParams["pdf.fonttype"]) == before


def test_a_pair_without_instruments_gets_its_forest_and_a_warning_for_the_rest(tmp_path):
    pair = ["--pair", runs.WITHOUT_INSTRUMENTS, runs.DISEASE, "--analysis", "pairs"]
    done = cli("plot", runs.network_run().folder, *pair, "--out", tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["pairs.__proto__.007.forest.pdf"]
    assert done.stderr.count("has 0 instruments") == 3


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--format", "jpeg"], "pdf, png, svg"),
        (["--pair", "NA", "07"], "Did you mean '007'?"),
        (["--pair", "007", "NA", "--analysis", "pairs"], "no 007 → NA under pairs"),
        (["--pair", "__proto__", "NA"], "too_few_instruments"),
        (["--pair", "NA", "007", "--effect", "total"], "Drop them"),
        (["--analysis", "pairs"], "Add --pair"),
    ],
)
def test_a_mistake_is_refused_and_draws_nothing(words, message, tmp_path):
    done = cli("plot", runs.network_run().folder, *words, "--out", tmp_path)
    assert done.exit_code == 2
    assert message in done.stderr
    assert not list(tmp_path.iterdir())


def test_a_run_without_a_network_and_an_unknown_plot_are_refused():
    assert "no network to draw" in cli("plot", runs.cis_run().folder).stderr
    with pytest.raises(mrgraph.InputError, match="Did you mean 'funnel'"):
        runs.network_run().plot_pair(FORMULA, MARKUP, "funel")


@pytest.mark.parametrize("seed", range(3))
def test_arrows_run_downwards_between_separate_boxes_and_two_way_ones_stay_apart(seed):
    rng = np.random.default_rng(seed)
    names = [f"Trait {'x' * rng.integers(0, 30)}{k}" for k in range(12)]
    rank = rng.permutation(12)
    acyclic = [
        (i, j) for i, j in permutations(range(12), 2) if rank[i] < rank[j] and rng.random() < 0.2
    ]
    feedback = [(j, i) for i, j in acyclic[:3]]
    placed = layout.arrange(names, acyclic + feedback)
    assert all(placed.centre[i, 1] < placed.centre[j, 1] for i, j in acyclic)
    for i, j in permutations(range(12), 2):
        assert (abs(placed.centre[i] - placed.centre[j]) > placed.half[i] + placed.half[j]).any()
    arrows = route(placed, acyclic + feedback, [])
    along = {link: on_curve(arrow.points, np.linspace(0, 1, 51)) for link, arrow in arrows.items()}
    for points in along.values():
        assert not (abs(points[:, None] - placed.centre) < placed.half).all(axis=2).any()
    for i, j in feedback:
        assert np.hypot(*(along[j, i] - along[i, j][25]).T).min() > 12
