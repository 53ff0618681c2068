"""A table's columns: finding them by name, judging them by their first rows, and their SQL."""

import re
import shlex
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np

from mrgraph.errors import InputError, listing
from mrgraph.gwas import contents, values
from mrgraph.gwas.engine import literal
from mrgraph.gwas.headings import Meaning, meaning
from mrgraph.gwas.sources import Cell, Head
from mrgraph.text.layout import column_key
from mrgraph.text.numbers import decimal_marks, is_ambiguous, parse_number


@dataclass(frozen=True, eq=False)
class Column:
    """One of the file's own, or one cut out of another, such as the allele in an id."""

    name: str
    sample: Sequence[str]
    sql: Callable[[Cell], str]
    alias: str | None = None
    """The usual name by which it is found, in place of its own."""
    heading: str | None = None
    """The words that describe it, where its name is that of a cell with several values."""

    @cached_property
    def key(self) -> str:
        return column_key(self.name if self.alias is None else self.alias)

    @cached_property
    def given(self) -> list[str]:
        return contents.given(self.sample)

    @cached_property
    def numbers(self) -> contents.Floats:
        return contents.numbers(self.sample)

    @cached_property
    def is_numeric(self) -> bool:
        return 2 * int(np.isfinite(self.numbers).sum()) > len(self.given)

    @cached_property
    def holds_alleles(self) -> bool:
        return contents.holds_alleles(self.given)

    @cached_property
    def meaning(self) -> Meaning:
        return meaning(self.heading or self.name, holds_alleles=self.holds_alleles)

    @cached_property
    def z_readings(self) -> list[contents.Floats]:
        return contents.z_readings(self.numbers)


def flag(field: str, column: Column) -> str:
    """The command line's way to name a field's column."""
    return "--column " + shlex.quote(f"{field}={column.name}")


def captured(name: str, source: Column, pattern: re.Pattern[str], group: int) -> Column:
    sample = [match[group] or "" if (match := pattern.search(c)) else "" for c in source.sample]
    text = literal(pattern.pattern)
    return Column(name, sample, lambda cell: f"regexp_extract({source.sql(cell)}, {text}, {group})")


def own_columns(head: Head) -> list[Column]:
    def at(place: int, name: str) -> Column:
        return Column(name, [row[place] for row in head.rows], lambda cell: cell(place))

    return [at(place, name) for place, name in enumerate(head.columns)]


@cache
def name_keys(names: str) -> tuple[str, ...]:
    """The keys of ``a|b|c*``, with their stars."""
    keys = ("*".join(map(column_key, name.split("*"))) for name in names.split("|"))
    return tuple(dict.fromkeys(filter(None, keys)))


def matching(columns: Sequence[Column], names: str, suffix: str = "") -> list[Column]:
    """The columns with these names, in the order of the names."""
    found: list[Column] = []
    present = {column.key for column in columns}
    for key in name_keys(names.replace("{trait}", column_key(suffix)) if "{" in names else names):
        if "*" in key:
            found += [c for c in columns if re.fullmatch(key.replace("*", ".*"), c.key)]
        elif key in present:
            found += [c for c in columns if c.key == key]
    return list(dict.fromkeys(found))


@dataclass
class Sheet:
    """Collects what a plan uses and assumes while it is being made."""

    head: Head
    columns: list[Column]
    filled: Collection[str] = ()
    """Columns known to have values, though their first rows have none."""
    suffix: str = ""
    passed_over: list[Column] = field(default_factory=list)
    """Columns taken to be empty. Reading checks that they are."""
    cells: dict[Column, str] = field(default_factory=dict)
    parsed: dict[str, str] = field(default_factory=dict)
    as_text: set[Column] = field(default_factory=set)
    """The columns whose very letters matter, and not only the number that they spell."""
    as_number: dict[Column, str] = field(default_factory=dict)
    """The columns of numbers with a decimal point, with their names in ``parsed``."""
    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def refusal(self, text: str) -> InputError:
        return InputError(f"{self.head.label}: {text}")

    def header(self) -> str:
        return listing((name[:40] for name in self.head.columns if name), most=25)

    def all(self, names: str) -> list[Column]:
        return matching(self.columns, names, self.suffix)

    def has_values(self, column: Column) -> bool:
        if column.given or column.name in self.filled:
            return True
        if column not in self.passed_over:
            self.passed_over.append(column)
        return False

    def first(self, names: str, but: Collection[Column | None] = ()) -> Column | None:
        """The first column with one of these names that has values."""
        for column in self.all(names):
            if column not in but and self.has_values(column):
                self.check_unique(column, [c for c in self.columns if c.key == column.key])
                return column
        return None

    def check_unique(self, column: Column, namesakes: Sequence[Column]) -> None:
        if any(other.given and other.sample != column.sample for other in namesakes):
            raise self.refusal(
                f"{len(namesakes)} different columns are named '{column.name}'. Keep only one."
            )

    def text(self, column: Column) -> str:
        self.as_text.add(column)
        return self._cell(column)

    def _cell(self, column: Column) -> str:
        return self.cells.setdefault(column, f"text{len(self.cells)}")

    def once(self, sql: str) -> str:
        """A name for an expression over cells, so that it is worked out once for each row."""
        return self.parsed.setdefault(sql, f"value{len(self.parsed)}")

    def allele(self, column: Column, codes: Mapping[str, str]) -> str:
        return self.once(values.allele(self.text(column), codes))

    def is_no_number(self, column: Column) -> str:
        missing = values.is_missing(self._cell(column))
        return f"CASE WHEN {self.any_number(column)} IS NULL THEN NOT {missing} ELSE false END"

    def sample_numbers(self, column: Column) -> list[float]:
        mark, numbers = self._mark(column), []
        for cell in column.sample:
            try:
                numbers.append(parse_number(cell, mark))
            except ValueError:
                numbers.append(float("nan"))
        return numbers

    def any_number(self, column: Column) -> str:
        """SQL for the number, be it NaN or infinite."""
        mark = self._mark(column)
        value = self.once(values.number(self._cell(column), mark))
        if mark == ".":
            self.as_number[column] = value
        return value

    def plain_numbers(self) -> dict[Column, int]:
        """The file's own columns that are needed only as numbers, with their places."""
        own: dict[Column, int] = {}
        others: set[int] = set()
        for column in self.cells:
            sql = column.sql("\0{}\0".format)  # no literal holds this mark
            places = [int(place) for place in sql.split("\0")[1::2]]
            is_own = sql.strip("\0").isdigit()
            if is_own and column in self.as_number and column not in self.as_text:
                own[column] = places[0]
            else:
                others.update(places)
        return {column: place for column, place in own.items() if place not in others}

    @cached_property
    def _file_marks(self) -> set[str]:
        return decimal_marks(cell for row in self.head.rows[:50] for cell in row)

    def _mark(self, column: Column) -> str:
        joined = "".join(column.sample)
        if "," not in joined and "," not in self._file_marks:
            return "."
        marks = decimal_marks(column.given) or self._file_marks
        for cell in column.given:
            if is_ambiguous(cell, marks):
                raise self.refusal(
                    f"'{cell}' in column '{column.name}' may have a decimal mark or a mark for "
                    "thousands. Write numbers with a decimal point and no other mark."
                )
        return "," if marks == {","} else "."
