"""The files that the instrument stage reads besides the GWAS, and their faults."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from mrgraph.config.instruments import InstrumentsConfig, LdFiles, OverlapFiles
from mrgraph.config.study import Study
from mrgraph.errors import InputError, listing
from mrgraph.instruments.overlap.file import read_overlap
from mrgraph.instruments.select.candidate_file import read_candidates
from mrgraph.ld.blocks import BlockFile
from mrgraph.ld.chains import read_chain
from mrgraph.ld.filesets import SUFFIXES, find_filesets
from mrgraph.ld.pairs import PairTable
from mrgraph.ld.panel import Panel
from mrgraph.ld.scores import read_scores, score_files
from mrgraph.messages import inform, warn


def check_inputs(study: Study) -> list[str]:
    """The first fault of each file. No GWAS file is opened and no genotype read."""
    names, problems = [trait.name for trait in study.traits], []
    readers: dict[str, Callable[[Path], object]] = {
        "panel": partial(_check_panel, aligned=study.aligned),
        "blocks": BlockFile,
        "pairs": partial(PairTable, aligned=study.aligned),
        "file": partial(read_overlap, names=names),
        "ldsc": _check_scores,
        "candidates": partial(read_candidates, names=names),
        "chains": read_chain,
    }
    for key, path in _paths(study):
        try:
            readers[key](path)
        except InputError as error:
            problems.append(str(error))
    _warn_of_idle_settings(study)
    return problems


def input_files(study: Study) -> list[Path]:
    """Every file whose content can change the instruments, their LD or the overlap."""
    files = []
    for key, path in _paths(study):
        with suppress(InputError):  # check_inputs reports what is missing
            if key == "panel":
                files += [Path(f"{own}{end}") for own in find_filesets(path) for end in SUFFIXES]
            else:
                files += score_files(path) if key == "ldsc" else [path]
    return files


def _paths(study: Study) -> list[tuple[str, Path]]:
    paths = {"candidates": study.instruments.candidates}
    for section in (study.overlap, study.ld):
        if isinstance(section, LdFiles | OverlapFiles):
            paths = dict(section) | paths
    chains = [("chains", path) for path in study.chains]
    return [(key, path) for key, path in paths.items() if path] + chains


def _check_panel(path: Path, *, aligned: bool) -> None:
    panel = Panel(path)
    if panel.copies:
        inform(f"The panel {path} holds {panel.copies:,} variants twice. One copy of each is used.")
    if not aligned and all(allele.isdigit() for allele in panel.sites(panel.spread(200)).a1):
        raise InputError(
            f"ld.panel: {path} has digits for alleles, which no GWAS file can be matched to. "
            "Write it anew with `plink --alleleACGT --make-bed` if 1 to 4 stand for A, C, G and T."
        )


def _check_scores(path: Path) -> None:
    """Reading every chromosome takes seconds, and they are nearly always made alike."""
    read_scores([min(score_files(path), key=lambda file: file.stat().st_size)])


def _warn_of_idle_settings(study: Study) -> None:
    ld, settings = study.ld, study.instruments
    kind = ld if isinstance(ld, str) else "pairs" if ld.pairs else "panel"
    unused = {
        "independent": ["r2", "window_kb", "proxy_r2"],
        "distance": ["r2", "proxy_r2"],
        "pairs": ["window_kb"],
        "panel": [],
    }[kind]
    if settings.candidates and "proxy_r2" not in unused:
        unused.append("proxy_r2")
    defaults = InstrumentsConfig()
    if idle := [
        key for key in unused if getattr(settings, key) not in (getattr(defaults, key), None)
    ]:
        warn(f"With this study's `ld` and candidates, instruments has no use for {listing(idle)}.")
