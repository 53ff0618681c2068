"""Drive report.html in Chromium, and compare what it shows with the run's tables."""

import json
from contextlib import contextmanager

import numpy as np
import pytest
from scipy.stats import norm

from mrgraph.output.report import network_data, pair_data, write_report
from tests.output import runs
from tests.output.runs import FORMULA, GREEK, MARKUP
from tests.support import program

sync_api = pytest.importorskip("playwright.sync_api")

# For each arrow: the boxes at its tail and its tip, found by geometry alone, and its look.
ARROWS = """() => {
  const at = ({x, y}) => [...document.querySelectorAll(".drawing .trait")].filter((trait) => {
    const box = trait.querySelector("rect").getBBox();
    const near = (value, low, size) => value > low - 6 && value < low + size + 6;
    return near(x, box.x, box.width) && near(y, box.y, box.height);
  }).map((trait) => trait.querySelector("title").textContent).join(" and ");
  return [...document.querySelectorAll(".drawing .edge")].map((edge) => {
    const [line, head] = [".line", ".head"].map((part) => edge.querySelector(part));
    const ends = [line, head].map((path) => at(path.getPointAtLength(0)));
    return [...ends, getComputedStyle(head).fill];
  });
}"""
ORANGE, BLUE = "rgb(213, 94, 0)", "rgb(0, 114, 178)"


@pytest.fixture(scope="module")
def page():
    """One tab for all the tests, since a new one costs as much as a test."""
    with sync_api.sync_playwright() as playwright:
        chromium = playwright.chromium.launch(
            executable_path=program("chromium"), args=["--disable-gpu"]
        )
        yield chromium.new_page(offline=True)
        chromium.close()


@contextmanager
def opened(page, path, width=1100):
    """The report must neither complain nor ask for anything but its own file."""
    complaints, requests = [], []
    listeners = {
        "console": lambda message: complaints.append(message.text),
        "pageerror": lambda error: complaints.append(error.stack),
        "request": lambda request: requests.append(request.url),
    }
    for event, listener in listeners.items():
        page.on(event, listener)
    page.set_viewport_size({"width": width, "height": 800})
    page.goto(path.as_uri())
    yield
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    for event, listener in listeners.items():
        page.remove_listener(event, listener)
    assert complaints == []
    assert requests == [path.as_uri()]


def arrows(page):
    return {(tail, tip): colour for tail, tip, colour in page.evaluate(ARROWS)}


def coloured(rows, effect, keep):
    return {
        pair: BLUE if float(row[effect]) < 0 else ORANGE
        for pair, row in rows.items()
        if row[effect] and keep(row)
    }


def traces(page, name):
    chart = page.locator(f"[data-chart={name}]:has(.main-svg)").last
    plain = "(key, value) => ArrayBuffer.isView(value) ? [...value] : value"
    return json.loads(chart.evaluate(f"node => JSON.stringify(node.data, {plain})"))


def value(text):
    return float(text.replace("−", "-"))


def test_switching_filtering_and_focusing_show_the_tables_edges(page):
    result = runs.network_run()
    rows = runs.written_edges(result)
    with opened(page, result.folder / "report.html"):
        words = page.inner_text("#findings")
        assert f"Higher {FORMULA} raises {MARKUP}" in words
        assert "Higher NA lowers the risk of 007" in words
        assert page.locator("#warnings li").all_text_contents() == result.warnings
        assert arrows(page) == {pair: BLUE if e < 0 else ORANGE for pair, e in runs.TRUTH.items()}

        page.check("[value=total]")
        assert arrows(page) == coloured(rows, "total", lambda r: r["total_significant"] == "true")
        for threshold in ("1e-50", "1"):
            page.select_option("#threshold", threshold)
            wanted = coloured(rows, "total", lambda r, p=threshold: float(r["total_p"]) <= float(p))
            assert arrows(page) == wanted
        page.fill("#search", "aβ")
        assert arrows(page) == {pair: colour for pair, colour in wanted.items() if GREEK in pair}
        page.fill("#search", "<i>nobody")
        assert "No trait matches “<i>nobody”" in page.inner_text("#shown")

        page.check("[value=table]")
        page.click(".edges th:has-text('Effect') button")
        cells = [row.split("\t") for row in page.locator(".edges tbody tr").all_inner_texts()]
        by_effect = sorted(wanted, key=lambda pair: float(rows[pair]["total"]))
        assert [(exposure, outcome) for exposure, outcome, *_ in cells] == by_effect
        for exposure, outcome, effect, se, *_ in cells:
            row = rows[exposure, outcome]
            assert value(effect) == pytest.approx(float(row["total"]), rel=0.005, abs=5e-6)
            assert value(se) == pytest.approx(float(row["total_se"]), rel=0.005)

        page.check("[value=matrix]")
        effects = traces(page, "matrix")[1]["z"]
        names = page.locator("[data-chart=matrix] .ytick text").all_text_contents()
        assert page.locator("[data-chart=matrix] .xtick text").all_text_contents() == names
        for (exposure, outcome), row in rows.items():
            cell = effects[names.index(exposure)][names.index(outcome)]
            assert cell == (pytest.approx(float(row["total"])) if row["total"] else None)
        x, y = (
            page.locator(f"[data-chart=matrix] .{axis}tick text")
            .nth(names.index(name))
            .bounding_box()
            for axis, name in (("x", runs.DISEASE), ("y", "NA"))
        )
        page.mouse.click(x["x"] + x["width"] / 2, y["y"] + y["height"] / 2, delay=50)
        sync_api.expect(page.locator("#evidence-title")).to_have_text("NA → 007")


def test_clicking_an_edge_shows_its_evidence(page):
    result = runs.network_run()
    rows = runs.written_edges(result)
    with opened(page, result.folder / "report.html"):
        page.get_by_role("button", name=f"{FORMULA} → {MARKUP}:").locator(".head").click()
        assert page.text_content("#evidence-title") == f"{FORMULA} → {MARKUP}"
        panel, row = page.inner_text("#evidence"), rows[FORMULA, MARKUP]
        for effect in ("total", "direct"):
            numbers = (float(row[effect + part]) for part in ("", "_ci_low", "_ci_high"))
            assert "{:.3f} ({:.3f} to {:.3f})".format(*numbers) in panel
        assert "12, of which MR-cML found 1 invalid" in panel
        assert all(words in panel for words in ("Weighted median", "Cochran's Q", "mean F"))

        x, y = (runs.raw_effects(result, name).beta[runs.ODD_IDS[1]] for name in (FORMULA, MARKUP))
        (invalid,) = (t for t in traces(page, "scatter") if t["name"] == "Found invalid")
        assert [*invalid["x"], *invalid["y"]] == pytest.approx([abs(x), y * np.sign(x)])
        (invalid,) = (t for t in traces(page, "funnel") if t["name"] == "Found invalid")
        assert invalid["x"] == pytest.approx([y / x])
        ivw = result.estimates.set_index(["analysis", "exposure", "outcome", "method"])["estimate"]
        overall = traces(page, "leave-one-out")[-1]["x"]
        assert overall == pytest.approx(list(ivw.loc[[("sensitivity", FORMULA, MARKUP, "ivw")]]))
        ticks = page.locator("[data-chart=leave-one-out] .ytick text").all_text_contents()
        assert set(runs.ODD_IDS) <= set(ticks)

        page.click(".facts button")
        assert page.text_content("#evidence-title") == f"{MARKUP} → {FORMULA}"
        page.keyboard.press("Escape")
        assert page.is_hidden("#evidence")

        # An effect that is wholly indirect: 0.4 × −0.3, shrunk by the loop that GREEK is in.
        page.check("[value=total]")
        page.get_by_role("button", name=f"{FORMULA} → {GREEK}:").press("Enter")
        paths = result.mediation.query("exposure == @FORMULA and outcome == @GREEK")
        for line, path in (
            (page.locator(".paths tbody tr").first, paths[paths["through"] == MARKUP]),
            (page.locator(".paths tbody tr").last, paths[paths["all_others"]]),
        ):
            _, indirect, share, _ = line.locator("td").all_inner_texts()
            for cell, column, per in ((indirect, "indirect", 1), (share, "proportion", 100)):
                shown = [value(word.rstrip("%")) / per for word in cell.split() if word != "to"]
                wanted = path[[column, f"{column}_ci_low", f"{column}_ci_high"]].iloc[0].tolist()
                assert shown == pytest.approx(wanted, abs=0.0005 if per == 1 else 0.005)
        assert page.inner_text(".paths tbody td") == MARKUP
        page.click("#close")

        raises, lowers = traces(page, "volcano")[1:]
        assert raises["x"] == pytest.approx(list(ivw.loc[[("pairs", FORMULA, MARKUP, "ivw")]])[:1])
        assert len(lowers["x"]) == 1 and lowers["x"][0] < 0
        page.select_option("#pairs select", "Anderson–Rubin")
        assert traces(page, "volcano")[1]["x"] == []  # its only large effect has an empty set
        page.click("#pairs .openable button")
        assert page.text_content("#evidence-title") == "NA → 007"
        assert f"{MARKUP}, conditional F" in page.inner_text("#multivariable")
        assert page.locator("#quality th[scope]").all_text_contents() == runs.NAMES
        # NA is a fine name for a trait, but as a variant's id it means that there is none.
        assert "71 of 72" in page.inner_text("#quality tbody")
        assert page.locator("main img, aside img").count() == 0


def test_a_run_with_nothing_to_show_says_so_on_a_phone(page):
    with opened(page, runs.bare_run().folder / "report.html", width=360):
        assert "no direct effect is significant" in page.inner_text("#findings")
        assert arrows(page) == {}
        page.check("[value=matrix]")
        assert traces(page, "matrix")[1]["z"] == [[None, None], [None, None]]
        page.check("[value=table]")
        page.select_option("#threshold", "1")
        page.click(".edges tbody button")
        panel = page.inner_text("#evidence")
        assert "None was run on this pair" in panel
        assert "not every method looks for invalid ones" in panel
        assert "Found invalid" not in [trace["name"] for trace in traces(page, "scatter")]


def test_a_report_over_its_budget_keeps_the_strongest_and_says_so(page, tmp_path, monkeypatch):
    def change(record, edges):
        runs.without_direct_graph(record, edges)
        record["study"]["overlap"] = "auto"
        record["network"]["overlap"][0][1] = record["network"]["overlap"][1][0] = 0.25

    result = runs.edited(runs.network_run(), tmp_path / "run", change)
    monkeypatch.setattr(pair_data, "MOST_VARIANTS", 40)
    monkeypatch.setattr(pair_data, "MOST_ROWS", 7)
    monkeypatch.setattr(network_data, "MOST_TRAITS_DRAWN", 3)
    write_report(result, tmp_path / "report.html")
    with opened(page, tmp_path / "report.html"):
        assert "most draws were unstable" in page.inner_text("#findings")
        assert page.locator("#effect input").count() == 1
        assert "3 of 7 traits" in page.inner_text("#picture")
        assert "2 strongest of 42 pairs" in page.inner_text("#trimmed")
        assert "2 strongest of 6 pairs" in page.inner_text("#pairs")
        assert traces(page, "overlap")[0]["z"][0][:3] == [None, 0.25, 0]
        page.locator(".findings button").last.click()
        assert "instruments were left out" in page.inner_text("#evidence")
        page.click("#close")
        page.locator(".findings button").first.click()
        assert traces(page, "scatter")


def test_a_cis_study_has_its_regions_and_no_network(page):
    result = runs.cis_run()
    (region,) = result.record["analyses"]["cis"]["regions"]
    variants = result.pair_instruments(region["exposure"], region["outcome"])
    variants = variants.dropna(subset="r2_with_top").drop_duplicates("snp")
    with opened(page, result.folder / "report.html"):
        assert page.locator("#explorer").count() == 0
        assert "Colocalisation supports 1 (SimProtein02)" in page.inner_text("#findings")
        assert page.locator("#quality th[scope]").count() == 11  # the disease and ten proteins
        for trace, side in zip(traces(page, "regional"), ("exposure", "outcome"), strict=True):
            p = 2 * norm.sf(abs(variants[f"beta_{side}"] / variants[f"se_{side}"]))
            wanted = sorted(zip(variants["pos"] / 1e6, -np.log10(p), strict=True))
            drawn = sorted(zip(trace["x"], trace["y"], strict=True))
            np.testing.assert_allclose(drawn, wanted, rtol=1e-6)
        page.locator("#cis .openable button").nth(1).click()
        page.wait_for_selector("#evidence [data-chart=regional] .main-svg")


def test_support_shows_wherever_an_edge_does_and_the_traits_stay_put(page, tmp_path):
    result = runs.supported_run()
    name = {runs.SODIUM: "NA", runs.ILLNESS: runs.DISEASE}
    boxes = "rects => rects.map((rect) => [rect.x.baseVal.value, rect.y.baseVal.value])"
    write_report(result, tmp_path / "report.html")

    def supports():
        return sorted(runs.SUPPORT[name.get(a, a), name.get(b, b)] for a, b in arrows(page))

    with opened(page, tmp_path / "report.html"):
        firmest_first = ["confirmed"] * 2 + ["suggestive"] * 2 + ["unchecked", "doubtful"]
        assert page.locator(".findings .badge").all_inner_texts() == firmest_first
        words, row = page.inner_text("#findings"), runs.written_edges(result)["NA", runs.DISEASE]
        ratios = np.exp([float(row[f"direct{part}"]) for part in ("", "_ci_low", "_ci_high")])
        assert "odds ratio {:.3f} (95% CI {:.3f} to {:.3f}) per mmol/L".format(*ratios) in words
        assert f"Higher {runs.SODIUM} lowers the risk of {runs.ILLNESS}" in words
        for part in ("not been peer reviewed", "That goes for 1 of", f"only: {runs.ILLNESS}"):
            assert part in words
        assert (page.locator(".edge.faint").count(), page.locator(".edge").count()) == (4, 6)

        places = page.eval_on_selector_all(".drawing .trait rect", boxes)
        page.click("#shown button")
        assert supports() == ["check_only"]
        page.select_option("#support-filter", "suggestive")
        assert supports() == firmest_first[:4]
        page.select_option("#support-filter", "doubtful")
        page.locator(".edge").press("Enter")
        assert "With 7 instruments the check can hardly confirm" in page.inner_text("#evidence")
        page.click("#close")
        page.select_option("#support-filter", "")
        page.check("[value=total]")
        assert page.eval_on_selector_all(".drawing .trait rect", boxes) == places
        page.get_by_role("button", name=f"{runs.ILLNESS} → __proto__:").press("Enter")
        assert f"entangled with those of {runs.SODIUM}" in page.inner_text("#evidence")
        page.click("#close")

        page.check("[value=direct]")
        page.check("[value=table]")
        assert sorted(page.locator(".edges .badge").all_inner_texts()) == sorted(firmest_first)
        page.fill("#search", "kidney")
        page.locator(".edges tbody button", has_text="Sodium").click()
        panel = page.inner_text("#evidence")
        ratios = np.exp([float(row[f"check_total{part}"]) for part in ("", "_ci_low", "_ci_high")])
        assert "OR {:.3f} ({:.3f} to {:.3f})".format(*ratios) in panel
        assert f"direct effect of ±{float(row['direct_detectable']):#.2g}" in panel


def test_only_a_clear_effect_of_the_other_sign_counts_as_disagreement(page):
    opposed = """(p) => opposedMethods([
      { status: "ok", estimate: 0.3, p: 1e-9, phrase: "IVW" },
      { status: "ok", estimate: -0.1, p, phrase: "MR-Egger" },
    ])"""
    with opened(page, runs.bare_run().folder / "report.html"):
        assert page.evaluate(opposed, 0.63) is False
        assert "against MR-Egger" in page.evaluate(opposed, 0.01)


@pytest.mark.parametrize("width", [1280, 360])
def test_a_study_of_few_pairs_opens_on_their_estimates_and_plots(page, width):
    result = runs.pair_run()
    x, y = (runs.raw_effects(result, name).beta for name in ("NA", runs.DISEASE))
    used = result.pair_instruments("NA", runs.DISEASE).query("status != 'lost'")["snp"]
    found = result.estimates.query("exposure == 'NA' and estimate < 0 and p < 0.05")
    with opened(page, result.folder / "report.html", width):
        first = page.locator("#pairs article").first
        assert first.locator("h2").inner_text() == f"{runs.SODIUM} → {runs.ILLNESS}"
        assert first.locator(".forest").bounding_box()["y"] < 500
        assert f"Of 3 methods, {len(found)} find a negative effect" in first.inner_text()
        assert "not been peer reviewed" in first.inner_text()
        assert page.locator("[data-chart=volcano]").count() == 0
        chart = first.locator("[data-chart=single-variant]:has(.main-svg)")
        drawn = chart.evaluate("node => node.data.slice(0, -1).flatMap((trace) => trace.x)")
        assert sorted(drawn) == pytest.approx(sorted((y / x)[used]), rel=1e-5)
