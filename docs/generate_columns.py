"""Write docs/columns.md from the descriptions that the workbook uses."""

from pathlib import Path

from mrgraph.output import columns

PAGE = Path(__file__).with_name("columns.md")
_TABLES = {
    "`edges.tsv`": columns.EDGES,
    "`mediation.tsv`": columns.MEDIATION,
    "`estimates.tsv`": columns.ESTIMATES,
    "`instruments.parquet`": columns.INSTRUMENTS | columns.INSTRUMENTS_OF_A_PAIR,
    "The workbook's traits": columns.TRAITS,
    "Added in the workbook": columns.FOR_READERS,
}


def page() -> str:
    lines = [
        "<!-- Made by docs/generate_columns.py from mrgraph/output/columns.py. -->",
        "# Every column",
        "",
        "[Reading the results](results.md) explains the tables. An empty cell is unknown.",
    ]
    for title, meanings in _TABLES.items():
        lines += ["", f"## {title}", "", "| column | |", "|---|---|"]
        for name, meaning in meanings.items():
            escaped = meaning.replace("|", r"\|")
            lines.append(f"| `{name}` | {escaped} |")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
