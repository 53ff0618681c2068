"""Put the page together: templates, styles, scripts and the run's data in one file."""

import json
from functools import cache
from importlib.resources import files
from pathlib import Path, PurePath
from typing import Any

import jinja2
from markupsafe import Markup

from mrgraph.files import written_whole
from mrgraph.output import wording
from mrgraph.output.evidence import LEFT_OUT_SHOWN
from mrgraph.output.method_names import NOT_REVIEWED
from mrgraph.output.reader import RunFolder
from mrgraph.output.report import findings
from mrgraph.output.report.manuscript import methods_paragraph
from mrgraph.output.report.manuscript_data import overlap_sentences
from mrgraph.output.report.network_data import MOST_EDGES, by_strength, network_data
from mrgraph.output.report.pair_data import Notes, pair_data
from mrgraph.output.report.section_data import cis_data, multivariable_data

_MOST_SCREENED_LISTED = 200
_STYLES = ("page", "network", "evidence")
# In this order, since each uses what the earlier ones define.
_SCRIPTS = (
    "data",
    "dom",
    "charts",
    "forest",
    "pair_plots",
    "paths",
    "support",
    "evidence",
    "graph",
    "matrix",
    "table",
    "explorer",
    "sections",
    "main",
)


def write_report(result: RunFolder, path: Path) -> None:
    data = _data(result)
    assets = files(__package__) / "assets"

    def joined(names: tuple[str, ...], suffix: str) -> Markup:
        return Markup("\n".join((assets / f"{n}{suffix}").read_text("utf-8") for n in names))

    text = json.dumps(data, ensure_ascii=False, allow_nan=False, separators=(",", ":"))
    page = (
        _templates()
        .get_template("report.html")
        .render(
            **_words(result),
            data=data,
            most_edges=MOST_EDGES,
            screened=wording.screened_traits(result.record),
            most_screened=_MOST_SCREENED_LISTED,
            methods=methods_paragraph(result.record, mediation=not result.mediation.empty),
            overlap=" ".join(overlap_sentences(result.record)),
            # With no "<" in it, no name can close the script element that holds the data.
            data_json=Markup(text.replace("<", "\\u003c")),
            styles=joined(_STYLES, ".css"),
            scripts=joined(_SCRIPTS, ".js"),
            plotly=Markup((files("plotly") / "package_data" / "plotly.min.js").read_text("utf-8")),
        )
    )
    with written_whole(path) as partial:
        partial.write_text(page, encoding="utf-8")


def notebook_html(result: RunFolder) -> str:
    """The findings and warnings, with no script."""
    return _templates().get_template("notebook.html").render(**_words(result))


def _words(result: RunFolder) -> dict[str, Any]:
    network = result.record["network"]
    return {
        "record": result.record,
        "edges": result.edges,
        "summary": findings.network_summary(result) if network else None,
        "support_note": findings.support_note(result) if network else None,
        "labels": wording.labels(result.record),
        "verdicts": list(findings.pair_verdicts(result)),
        "findings": findings.strongest_findings(result) if network else [],
        "others": list(findings.other_summaries(result)),
    }


def _data(result: RunFolder) -> dict[str, Any]:
    notes, network = Notes(), result.record["network"]
    ranked = by_strength(result) if network else result.edges
    return {
        "traits": _traits(result.record),
        "verdicts": [[*pair, text] for pair, text in findings.pair_verdicts(result)],
        "notReviewed": NOT_REVIEWED,
        "largestLogOdds": wording.LARGEST_LOG_ODDS,
        "colours": {
            "raises": wording.RAISES,
            "lowers": wording.LOWERS,
            "invalid": wording.INVALID,
            "lines": wording.LINE_COLOURS,
        },
        "leftOutShown": LEFT_OUT_SHOWN,
        "network": network_data(result, ranked) if network else None,
        "evidence": pair_data(result, ranked, notes),
        "multivariable": multivariable_data(result, notes),
        "cis": cis_data(result, notes),
        "notes": list(notes.texts),
    }


def _traits(record: dict[str, Any]) -> list[tuple[str, dict[str, Any]]]:
    labels, log_odds = wording.labels(record), wording.log_odds_traits(record)
    return [
        (name, {"label": labels[name], "unit": unit, "per": per, "logOdds": name in log_odds})
        for name, unit in wording.units(record).items()
        for per in [wording.one_unit(unit)]
    ]


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["count"] = lambda value: f"{value:,.0f}"
    environment.filters["reason"] = lambda code: code.replace("_ld_", "_LD_").replace("_", " ")
    environment.filters["label"] = lambda name, labels: labels[name]
    environment.filters["file_name"] = lambda path: PurePath(path).name
    return environment
