"""Who goes into the panel: a list of people, or a table of samples and a population's code."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mrgraph.errors import InputError, listing, suggestion
from mrgraph.messages import warn
from mrgraph.panel.genotypes import GenotypeFile, Person, Places
from mrgraph.text import read_text
from mrgraph.text.layout import BLANKS, column_key, split_line
from mrgraph.text.pasted import as_seen, name_key

Row = list[str]

_ID_HEADINGS = (
    *("iid", "individualid", "sampleid", "samplename", "sample", "samples", "individual"),
    *("person", "id", "ids", "eid"),
)
_CONTINENTS = {"AFR", "AMR", "EAS", "EUR", "SAS"}
_THOUSAND_GENOMES_ID = re.compile(r"(HG|NA)\d{5}")
_MORE_THAN_ONE_CONTINENT = 1000
_ONE_ANCESTRY = "LD differs between ancestries, so keep the one that your GWAS have"


def choose(
    sources: Sequence[GenotypeFile], keep: Path | None, populations: Sequence[str]
) -> tuple[list[Person], list[Places]]:
    """The people, in the first file's order, and their places in each file."""
    first = sources[0]
    if populations and keep is None:
        if first.paths[-1].suffix != ".psam":
            raise InputError(
                "A population needs the table that says who belongs to it. Give that with --keep."
            )
        keep = first.paths[-1]
    if keep is None:
        people = list(first.people)
        if (
            sum(bool(_THOUSAND_GENOMES_ID.fullmatch(p.name)) for p in people)
            > _MORE_THAN_ONE_CONTINENT
        ):
            warn(
                f"These look like all the people of 1000 Genomes. {_ONE_ANCESTRY}, with --keep "
                "and --population."
            )
    else:
        people = _listed(keep, populations, first)
    if sum(person.is_founder for person in people) < 2:
        raise InputError(
            f"{keep or first.paths[-1]} leaves fewer than two people without listed parents, and "
            "LD "
            "is taken from those alone. Keep more people."
        )
    return people, [_places(people, source, first, keep is None) for source in sources]


def _places(
    people: list[Person], source: GenotypeFile, first: GenotypeFile, everyone: bool
) -> Places:
    """Names alone will do where they are distinct, since a VCF has no families."""
    start = int(len({person.name for person in source.people}) == len(source.people))
    keys, wanted = ([person[start:2] for person in group] for group in (source.people, people))
    counts = Counter(keys)
    if twice := [key[-1] for key in wanted if counts[key] > 1]:
        raise InputError(f"{source.paths[-1]} has two people named {twice[0]}. Rename one of them.")
    unshared = set(wanted) ^ set(keys) if everyone else set(wanted) - set(keys)
    if unshared or len(set(wanted)) < len(wanted):
        raise InputError(
            f"{first.paths[0]} and {source.paths[0]} do not hold the same people: only one has "
            f"{listing(sorted(key[-1] for key in unshared), most=4)}. Leave one of the files out, "
            "or list the people whom they share with --keep."
        )
    place = {key: at for at, key in enumerate(keys)}
    return np.array([place[key] for key in wanted], np.intp)


def _listed(keep: Path, populations: Sequence[str], source: GenotypeFile) -> list[Person]:
    index = _Index(source.people)
    rows, column = _rows(keep, index)
    if populations:
        rows = _of_populations(rows, populations, keep)
    if column is None:
        column = _best_column(rows, index)
    found = [index.find(row, column) for row in rows]
    names = ["".join(row[column : column + 1]) for row in rows]
    if not any(found):
        raise InputError(
            f"Nobody in {keep} is in {source.paths[0]}. The list has "
            f"{listing(names, most=3) or 'no names'}; "
            f"the file has {listing((person.name for person in source.people), most=3)}. "
            "List people by the names that the file uses."
        )
    if absent := [name for name, places in zip(names, found, strict=True) if name and not places]:
        warn(
            f"{keep}: {len(absent):,} of its {len(rows):,} people are not in {source.paths[0]}: "
            f"{listing(absent, most=4)}."
        )
    kept = [row for row, places in zip(rows, found, strict=True) if places]
    continents = _CONTINENTS.intersection(cell for row in kept for cell in row)
    if len(continents) > 1 and not populations:
        warn(
            f"{keep} has people of {listing(sorted(continents))}, and all were kept. "
            f"{_ONE_ANCESTRY}, with --population."
        )
    return [source.people[place] for place in sorted({at for places in found for at in places})]


class _Index:
    """Finds people by name, or by family and name, without regard to case unless it matters."""

    def __init__(self, people: Sequence[Person]) -> None:
        self._people = people
        self._places: dict[str, list[int]] = defaultdict(list)
        for place, person in enumerate(people):
            self._places[name_key(person.name)].append(place)

    def named(self, name: str) -> list[int]:
        places = self._places.get(name_key(name), [])
        return [place for place in places if self._people[place].name == name] or places

    def find(self, row: Row, column: int) -> list[int]:
        if column >= len(row):
            return []
        places = self.named(row[column])
        if column and not places:  # PLINK names a VCF's people FID_IID
            return self.named(f"{row[column - 1]}_{row[column]}")
        if column and len(places) > 1:
            return [place for place in places if self._people[place].family == row[column - 1]]
        return places

    def has_family(self, row: Row) -> bool:
        return any(self._people[place].family == row[0] for place in self.find(row, 1))


def _rows(path: Path, index: _Index) -> tuple[list[Row], int | None]:
    """The rows below any title and header, and the column of names if the header shows it."""
    lines = [line for line in as_seen(read_text(path)).split("\n") if line.strip(" \t,;")]
    rows = [_cells(line, index) for line in lines]
    heads_end = next((k for k, row in enumerate(rows) if any(map(index.named, row))), len(rows))
    data = [(k, row) for k, row in enumerate(rows) if not row[0].startswith("#")]
    for at in reversed(range(heads_end)):
        keys = [column_key(cell) for cell in rows[at]]
        heading = next((name for name in _ID_HEADINGS if name in keys), None)
        body = [row for k, row in data if k > at]
        if (
            heading
            and body
            and len(list(filter(None, keys))) <= len(body[0]) == _width(rows[at], body[0])
        ):
            return body, keys.index(heading)
    body = [row for k, row in data if k >= heads_end or not _is_title(lines[k])] or rows
    names = [cell for row in body for cell in row if cell]
    in_lines = len(body) == 1 or max(map(len, body)) > 2
    if (
        in_lines
        and len(set(names)) == len(names)
        and sum(map(bool, map(index.named, names))) > 0.7 * len(names)
    ):
        return [[name] for name in names], 0  # several names on a line
    return body, None


def _width(header: Row, row: Row) -> int:
    """The header's width, without the empty cells at its end that the row lacks."""
    return len(header) if any(header[len(row) :]) else min(len(header), len(row))


def _is_title(line: str) -> bool:
    return not re.search(r"\d", line) or bool(re.search(r"[a-z]{2} [a-z]{2}", line))


def _cells(line: str, index: _Index) -> Row:
    if index.named(line.strip()):
        return [line.strip()]
    separator = next((mark for mark in "\t;,|" if mark in line.strip(" ")), BLANKS)
    cells = [cell.strip("'“”") for cell in split_line(line, separator)]
    if len(filled := list(filter(None, cells))) == 1 and separator != BLANKS:
        return cells if index.named(filled[0]) else filled[0].split()  # a tab at a line's end
    return cells


def _best_column(rows: list[Row], index: _Index) -> int:
    """Where two fit alike, the second: the first then holds families, or R's row numbers."""
    if 2 * sum(map(index.has_family, rows)) > len(rows):
        return 1

    def fit(column: int) -> tuple[int, bool]:
        return len({place for row in rows for place in index.find(row, column)}), column == 1

    best = max(range(max(map(len, rows))), key=fit)
    numbered = [row[0] for row in rows] == [str(k + 1) for k in range(len(rows))]
    if best == 0 and numbered and fit(1)[0] > len(rows) / 2:
        return 1
    return best if fit(best)[0] else 0


def _of_populations(rows: list[Row], populations: Sequence[str], path: Path) -> list[Row]:
    cells = {cell for row in rows for cell in row}
    wanted = {name_key(code): code for code in populations}
    if unknown := sorted(wanted.keys() - set(map(name_key, cells))):
        code = wanted[unknown[0]]
        codes = [cell for cell in cells if re.fullmatch(r"[A-Z]{3}", cell)]
        way_out = suggestion(code, codes) if codes else "Give a table with a column of populations."
        raise InputError(f"{path} has nobody of the population '{code}'. {way_out}")
    return [row for row in rows if not wanted.keys().isdisjoint(map(name_key, row))]
