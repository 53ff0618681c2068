"""Each field's column: by the user's word first, then the format's, then the usual names."""

from dataclasses import dataclass

from mrgraph.errors import suggestion
from mrgraph.gwas.options import ReadOptions
from mrgraph.gwas.scales import frequency_divisor
from mrgraph.gwas.sheet import Column, Sheet
from mrgraph.gwas.synonyms import FIELD_NAMES
from mrgraph.plugin.formats import GwasFormat
from mrgraph.text.layout import column_key

SIGNED = ("beta", "odds_ratio", "z")


class Lacking(Exception):
    """A needed column was not found. The plan gathers these into one message."""

    def __init__(self, **missing: str) -> None:
        self.missing = missing


@dataclass
class Fields:
    sheet: Sheet
    format: GwasFormat | None
    options: ReadOptions
    select: tuple[str, ...]
    """What is left of the user's choice of trait for picking rows."""

    def __post_init__(self) -> None:
        self.used: dict[str, str] = {}
        self.numeric: list[Column] = []
        self.told = {
            field: self._named(field, name) if name else None
            for field, name in self.options.columns.items()
        }

    @property
    def synonyms(self) -> bool:
        return self.format is None or self.format.synonyms

    def declared(self, field: str) -> str:
        return self.format.columns.get(field, "") if self.format else ""

    def names(self, field: str) -> str:
        if self.format and self.format.columns.get(field) == "":
            return ""
        return self.declared(field) + ("|" + FIELD_NAMES[field] if self.synonyms else "")

    def find(self, field: str) -> Column | None:
        if field in self.told:
            return self.told[field]
        return self.sheet.first(self.names(field), but=self.told.values())

    def find_all(self, field: str) -> list[Column]:
        if field in self.told:
            return [column for column in [self.told[field]] if column]
        return [c for c in self.sheet.all(self.names(field)) if c not in self.told.values()]

    def signed(self) -> tuple[str, Column | None]:
        """The field and the column that give the direction of the effect."""
        order = sorted(SIGNED, key=lambda field: not self.told.get(field))
        return next(((k, c) for k in order if (c := self.find(k))), ("", None))

    def number(self, field: str, column: Column) -> str:
        """SQL for a finite number, else NULL."""
        value = self.any_number(field, column)
        return f"(CASE WHEN isfinite({value}) THEN {value} END)"

    def any_number(self, field: str, column: Column) -> str:
        """The same, but it may be NaN or infinite. For a value that is held to a range anyway."""
        self.used[field] = column.name
        self.numeric.append(column)
        return self.sheet.any_number(column)

    def frequency(self, field: str, column: Column) -> str:
        """SQL for a share between 0 and 1."""
        divisor = frequency_divisor(column.name, column.numbers)
        if divisor is None:
            self.sheet.warnings.append(
                f"The values of '{column.name}' are not clearly shares or per cent, so no "
                "frequency is used. Write them as numbers between 0 and 1."
            )
            return "NULL"
        if divisor == 1:
            return self.number(field, column)
        self.sheet.assumptions.append(f"'{column.name}' is in per cent, and is divided by 100.")
        return f"({self.number(field, column)} / 100)"

    def _named(self, field: str, name: str) -> Column:
        columns = self.sheet.columns
        found = [c for c in columns if c.name == name] or [
            c for c in columns if column_key(name) and column_key(c.name) == column_key(name)
        ]
        if not found:
            advice = suggestion(name, (c.name for c in columns if c.name))
            raise self.sheet.refusal(f"there is no column '{name}' for columns.{field}. {advice}")
        self.sheet.check_unique(found[0], found)
        return found[0]
