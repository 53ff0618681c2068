"""What a file says of itself outside its rows: in its preamble, header, ids or side file."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from mrgraph.errors import InputError
from mrgraph.gwas.sheet import Sheet
from mrgraph.text import read_text

_BUILD_NAMES = {
    "GRCh36": r"(GRCh|NCBI|build ?|b)36|hg18|length=247249719",
    "GRCh37": r"(GRCh|build ?|b|g1k_v)37|hg19|length=249250621",
    "GRCh38": r"(GRCh|build ?|b)38|hg38|length=248956422",
}


@dataclass(frozen=True, kw_only=True)
class Metadata:
    build: str | None = None
    n: float | None = None
    cases: float | None = None
    controls: float | None = None
    case_control: bool = False
    zero_based: bool = False


def build_named(text: str) -> str | None:
    """The one build that the text names."""
    found = [
        build
        for build, names in _BUILD_NAMES.items()
        if re.search(rf"(?i)(?<![a-z0-9])({names})(?![0-9])", text)
    ]
    return found[0] if len(found) == 1 else None


def side_file(paths: Sequence[Path]) -> Path | None:
    """GWAS-SSF keeps its metadata beside the data."""
    beside = Path(f"{paths[0]}-meta.yaml") if paths else None
    return beside if beside and beside.is_file() else None


def read_metadata(sheet: Sheet, paths: Sequence[Path]) -> Metadata:
    if beside := side_file(paths):
        sheet.assumptions.append(f"The build and sample size in {beside.name} are used.")
        return _from_side_file(beside)
    preamble = sheet.head.preamble
    about = re.findall(r"(?im)^#+ *(?:contig|reference|genome|assembly|build).*", preamble)
    ids = [cell[-4:] for column in sheet.all("variant_id") for cell in column.given[:1]]
    name = re.escape(sheet.suffix)
    own = re.search(rf'(?m)^##(?:SAMPLE|trait)=<ID="?{name}"?,.*', preamble)

    def total(what: str, column: str = "") -> float | None:
        stated = re.search(rf'Total{what}="?(\d+)', own[0]) if own else None
        for found in sheet.all(column):
            stated = stated or re.search(r"(\d+)$", found.name)
        return (float(stated[1]) or None) if stated else None

    n, cases, controls = total("Samples"), total("Cases", "FRQ_A_*"), total("Controls", "FRQ_U_*")
    case_control = bool(own and re.search(r'(?i)StudyType="?case.?control', own[0]))
    if own and controls and not (cases or case_control):  # a continuous trait's whole sample
        n, controls = n or controls, None
    return Metadata(
        build=build_named("\n".join([*about, *ids])),
        n=n,
        cases=cases,
        controls=controls,
        case_control=case_control,
    )


def _from_side_file(path: Path) -> Metadata:
    try:
        content: Any = yaml.safe_load(read_text(path))
        samples = content.get("samples") or []

        def total(key: str) -> float | None:
            counts = [float(sample.get(key) or 0) for sample in samples]
            return sum(counts) if counts and all(0 < count < 1e12 for count in counts) else None

        return Metadata(
            build=build_named(_text(content.get("genome_assembly"))),
            n=total("sample_size"),
            cases=total("case_count"),
            controls=total("control_count"),
            zero_based=_text(content.get("coordinate_system")).startswith("0"),
        )
    except (yaml.YAMLError, AttributeError, TypeError, ValueError, RecursionError):
        raise InputError(
            f"{path} is not GWAS-SSF metadata in YAML. Download it again, or move it away."
        ) from None


def _text(value: Any) -> str:
    return value if isinstance(value, str) else ""
