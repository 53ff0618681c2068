"""What the figures draw, against the input files and plain recomputation."""

import re
from itertools import permutations
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from matplotlib.patches import FancyBboxPatch, Polygon
from matplotlib.text import Annotation

import mrgraph
from mrgraph.output import wording
from mrgraph.output.drawing import layout
from mrgraph.output.drawing.arrows import on_curve, route
from mrgraph.output.evidence import instrument_points, interval_text
from mrgraph.output.method_names import USUAL_NAMES
from mrgraph.plugin.registry import registry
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


def places(figure):
    texts = (text for text in figure.axes[0].texts if not isinstance(text, Annotation))
    return {text.get_position(): text.get_text() for text in texts if not text.get_bbox_patch()}


def test_the_traits_keep_their_places_whatever_edges_are_drawn():
    result = runs.supported_run()
    direct = places(result.plot_network())
    assert len(direct) == len(runs.NAMES) and runs.ILLNESS in direct.values()
    assert places(result.plot_network("total")) == direct
    assert places(result.plot_network(support="confirmed")) == direct
    orders = [result.plot_heatmap(e).axes[0].get_yticklabels() for e in ("direct", "total")]
    assert [label.get_text() for label in orders[0]] == [label.get_text() for label in orders[1]]


def test_an_edge_that_is_not_confirmed_looks_weaker():
    result = runs.supported_run()
    axes = result.plot_network().axes[0]
    solid = [patch.get_facecolor()[3] == 1 for patch in axes.patches if isinstance(patch, Polygon)]
    assert (sum(solid), len(solid)) == (2, 6)
    assert [text.get_text() for text in axes.texts if "?" in text.get_text()] == ["+0.40 ?"]
    keys = {text.get_text() for text in axes.get_legend().texts}
    assert keys >= {"confirmed", "suggestive", "unchecked", "doubtful (?)", "set aside"}
    assert "not been peer reviewed" in " ".join(axes.texts[-1].get_text().split())

    axes = result.plot_heatmap().axes[0]
    rows = [label.get_text().replace("\\$", "$") for label in axes.get_yticklabels()]
    names = [{runs.SODIUM: "NA", runs.ILLNESS: runs.DISEASE}.get(row, row) for row in rows]
    (rims,) = axes.patches
    filled = {}
    for square in rims.get_path().to_polygons()[1::2]:
        column, row = square[:4].mean(axis=0).round().astype(int)
        filled[runs.SUPPORT[names[row], names[column]]] = np.ptp(square[:, 0])
    assert filled.keys() == {"suggestive", "unchecked", "doubtful"}
    assert filled["doubtful"] < filled["suggestive"] < 1


def test_the_single_variant_plot_has_each_wald_ratio_with_its_interval():
    rows = oriented_instruments()
    axes = runs.network_run().plot_pair(FORMULA, MARKUP, "single_variant").axes[0]
    labels = (label.get_text().replace("\\$", "$") for label in axes.get_yticklabels())
    names = dict(zip(axes.get_yticks().round(6), labels, strict=True))
    bars = [bar for collection in axes.collections for bar in collection.get_segments()]
    drawn = {names[round(row, 6)]: [low, high] for (low, row), (high, _) in bars}
    for snp, (x, y, se) in rows.iterrows():
        np.testing.assert_allclose(drawn[snp], (y + 1.959964 * se * np.array([-1, 1])) / x, 1e-6)
    slope, se = plain_ivw(rows)
    np.testing.assert_allclose(drawn["IVW"], slope + 1.959964 * se * np.array([-1, 1]), 1e-6)


def test_a_forest_plot_has_labels_units_the_check_and_odds_ratios():
    result = runs.supported_run()
    axes = result.plot_pair("NA", runs.DISEASE, "forest").axes[0]
    row, texts = runs.written_edges(result)["NA", runs.DISEASE], [t.get_text() for t in axes.texts]
    for column in ("total", "check_direct"):
        ratios = np.exp([float(row[column + part]) for part in ("", "_ci_low", "_ci_high")])
        assert "{:.3f} ({:.3f} to {:.3f})".format(*ratios) in texts
    assert "direct effect is confirmed" in " ".join(texts[-1].split())
    assert "log odds of Kidney disease per mmol/L of" in " ".join(axes.get_xlabel().split())
    linear = runs.bare_run().plot_pair(FORMULA, "NA", "forest").axes[0]
    assert not any("Odds" in text.get_text() for text in linear.texts)


@pytest.mark.parametrize(
    ("estimate", "pieces", "text"),
    [
        (np.log(1.5), [np.log([1.2, 1.875])], "1.50 (1.20 to 1.88)"),
        (0.003, [[0.002, 0.004]], "1.0030 (1.0020 to 1.0040)"),
        (None, [[None, -1.0], [1.0, None]], "0 to 0.368 or 2.72 to ∞"),
        (800.0, [[1.0, 1599.0]], ""),
    ],
)
def test_an_odds_ratio_keeps_the_digits_that_tell_it_from_one(estimate, pieces, text):
    assert wording.odds_ratio_text(estimate, pieces) == text


def test_two_traits_with_one_label_stay_apart():
    given = {"a": "BMI", "b": "BMI", "c": "d", "d": None}
    record = {"traits": [{"name": n, "label": x} for n, x in given.items()], "analyses": {}}
    assert wording.labels(record) == {"a": "BMI (a)", "b": "BMI (b)", "c": "d (c)", "d": "d"}


def test_every_built_in_method_has_its_usual_name_and_a_citation_in_one_style():
    own = [entry.item for entry in registry().usable("method") if entry.package == "mrgraph"]
    assert {method.name for method in own} == set(USUAL_NAMES)
    own += [entry.item for entry in registry().usable("deconvolution")]
    cited = [part for item in own if item.name != "debiased" for part in item.citation.split("; ")]
    assert [c for c in cited if not re.fullmatch(r"[^()\d]+( \d{4}|, preprint), [^()\d]+", c)] == []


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
    np.testing.assert_allclose(np.polyfit(*line(axes, "MR-Egger").T, 1), slope_and_intercept)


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
    assert [label.get_text() for label in raw.get_yticklabels()] == ["IVW", "Anderson–Rubin"]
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
    assert standardised.get_yticklabels()[0].get_text() == "IVW, total effect"
    lines = result.plot_pair("NA", runs.DISEASE).axes[0].lines
    assert "IVW, total effect" not in [one.get_label() for one in lines]


def test_names_stay_text_in_the_files_and_out_of_their_paths(tmp_path):
    folder, out = runs.network_run().folder, tmp_path / "deep" / "figures"
    assert cli("plot", folder, "--format", "svg", "--out", out).exit_code == 0
    for name in ("network_direct.svg", "heatmap_direct.svg"):
        assert set(runs.NAMES) <= set(svg_text(out / name))
    done = cli("plot", folder, "--format", "svg", "--out", out, "--pair", SLASHES, GREEK)
    written = done.stdout.splitlines()
    assert len(written) == 5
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
    assert done.stderr.count("has 0 instruments") == 4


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


def test_what_plot_suggests_for_a_cis_run_works(tmp_path):
    folder = runs.cis_run().folder
    advice = " ".join(cli("plot", folder).stderr.split())
    words = re.search(r"no network to draw.*(--pair \w+ \w+),", advice)[1].split()
    done = cli("plot", folder, *words, "--format", "svg", "--out", tmp_path)
    assert (done.exit_code, done.stderr) == (0, "")
    assert "Odds ratio (95% CI)" in svg_text(done.stdout.strip())
    with pytest.raises(mrgraph.InputError, match="Ask for the forest plot"):
        runs.cis_run().plot_pair(*words[1:], "funnel")


def test_an_unknown_plot_is_refused():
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
