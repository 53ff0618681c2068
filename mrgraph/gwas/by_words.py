"""Give the usual name to each column that is known only by the words of its heading.

A usual name outranks such a column. Its values must bear the words out, and where two columns fit,
the user is asked.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mrgraph.errors import listing
from mrgraph.gwas import synonyms as names
from mrgraph.gwas.contents import misfit, mostly
from mrgraph.gwas.fields import Fields
from mrgraph.gwas.sheet import Column, flag
from mrgraph.gwas.values import SITE_IN_ID

_EFFECTS = ("beta", "odds_ratio")
_P_FIELDS = ("neglog10p", "p")
# Genomic control, rounding, and tests other than Wald's move z by less than this, in logs.
CONFIRMED = 0.3
_LEAST_PEOPLE = 30


def name_by_words(fields: Fields) -> None:
    namer = _Namer(fields)
    namer.alleles()
    namer.sites()
    effect = namer.effect()
    namer.rest = effect.meaning.rest if effect else ()
    namer.errors(effect)
    namer.sizes()
    namer.frequency()
    if namer.read:
        fields.sheet.assumptions.append(f"By the words of their headings, {'; '.join(namer.read)}.")


@np.errstate(all="ignore")
def disagreement(effect: Column, se: Column, statistic: Column, is_z: bool = False) -> float:
    """How far effect/SE is from a p or Z, on the scale that suits it best; NaN if untold."""
    ratio = np.log(effect.numbers) / se.numbers
    own = [effect.numbers / se.numbers]
    if not (effect.numbers < 0).any():
        own += [ratio, ratio * effect.numbers]
    stated = [statistic.numbers] if is_z else statistic.z_readings
    errors = [misfit(z, other) for z in own for other in stated]
    return min((error for error in errors if not math.isnan(error)), default=math.nan)


def _distinct(columns: Sequence[Column]) -> list[Column]:
    return list({tuple(column.sample): column for column in reversed(columns)}.values())[::-1]


class _Namer:
    def __init__(self, fields: Fields) -> None:
        self.fields, self.sheet = fields, fields.sheet
        self.rest: tuple[str, ...] = ()
        self.read: list[str] = []

    def usual(self, field: str) -> Column | None:
        if field in self.fields.told:
            return self.fields.told[field]
        return next((c for c in self.fields.find_all(field) if self._filled(c)), None)

    def _filled(self, column: Column) -> bool:
        return bool(column.given) or column.name in self.sheet.filled

    def is_open(self, field: str) -> bool:
        return field not in self.fields.told and bool(self.fields.names(field))

    def free(self) -> list[Column]:
        """The columns with values that no usual name, format or user has claimed."""
        declared = self.fields.format.columns.values() if self.fields.format else ()
        claimed = {*self.sheet.all("|".join([*names.ALL_NAMES, *declared]))}
        claimed.update(filter(None, self.fields.told.values()))
        return [c for c in self.sheet.columns if c.given and c not in claimed]

    def fitting(self, *quantities: str) -> list[Column]:
        found = [c for c in self.free() if c.meaning.quantity in quantities]
        return _distinct([c for c in found if c.is_numeric])

    def name(self, column: Column, alias: str, role: str | None = None) -> Column:
        renamed = replace(column, alias=alias)
        self.sheet.columns[self.sheet.columns.index(column)] = renamed
        told = self.fields.told
        told.update({field: renamed for field, own in told.items() if own is column})
        if role:
            self.read.append(f"'{column.name}' is {role}")
        return renamed

    def only(self, field: str, found: Sequence[Column], what: str) -> Column | None:
        if len(found) > 1:
            raise self.sheet.refusal(
                f"several columns may hold {what}: {listing(repr(c.name) for c in found)}. Name "
                f"one with `columns: {{{field}: ...}}` (on the command line, "
                f"{flag(field, found[0])})."
            )
        return found[0] if found else None

    def companions(self, *fields: str) -> list[Column]:
        """Those whose headings share the effect's words outrank even a usual name."""
        if not all(map(self.is_open, fields)):
            return []
        found = self.fitting(*fields)
        alike = [column for column in found if column.meaning.rest == self.rest]
        if alike and self.rest:
            for field in fields:
                for column in self.fields.find_all(field):
                    self.name(column, "")
            return alike
        return [] if any(map(self.usual, fields)) else alike or found

    def alleles(self) -> None:
        for column in self.sheet.all(names.FIELD_NAMES["beta"]):
            if column.holds_alleles:  # "Effect", beside "Baseline"
                self.name(column, "")
        told = [self.fields.told.get(field) for field in ("effect_allele", "other_allele")]
        found = [c for c in (*filter(None, told), *self.free()) if c.holds_alleles]
        for role, (alias, usual) in names.ALLELE_NAMES.items():
            if any(map(self._filled, self.sheet.all(usual))):
                continue
            own = _distinct([c for c in found if c.meaning.quantity and c.meaning.allele == role])
            if role == "EA" and not told[0]:
                self.only("effect_allele", own, "the effect allele")
            if len(own) == 1:
                self.name(own[0], alias)

    def sites(self) -> None:
        free = [c for c in self.free() if "foreign" not in c.meaning.symbols]
        by_build = "|".join(names.POSITIONS_BY_BUILD.values())
        if self.is_open("pos") and not self.usual("pos") and not self.sheet.all("GENPOS"):
            sites = [c for c in free if mostly(f"{SITE_IN_ID}.*", c.given)]
            found = [c for c in self.fitting("pos") if mostly(r"[^.]*(\.0*|\..*[eE].*)?", c.given)]
            ids = self.fields.find_all("snp")
            in_ids = any(mostly(f"{SITE_IN_ID}.*", column.given) for column in ids)
            found = found or [c for c in sites if c.meaning.build or not in_ids]
            for build, usual in names.POSITIONS_BY_BUILD.items():
                own = [column for column in found if column.meaning.build == build]
                if own and not self.sheet.all(usual):
                    self.name(own[0], usual.partition("|")[0])
            found = found if found and found[0].is_numeric else found[:1]
            if not self.sheet.all(by_build) and (column := self.only("pos", found, "positions")):
                self.name(column, "pos", "the position")
        if self.is_open("chrom") and not self.usual("chrom"):
            found = [c for c in self.free() if c.meaning.quantity == "chrom"]
            found = [c for c in found if mostly(r"(?i)(chr)?(\d\d?|[XY]|MT?)(\.0)?", c.given)]
            builds = (self.fields.options.build, "GRCh37", "GRCh38")
            on = [[c for c in found if c.meaning.build == build] for build in builds if build]
            if column := self.only(
                "chrom", _distinct(next(filter(None, on), found)), "chromosomes"
            ):
                self.name(column, "chrom", "the chromosome")
        ids = self.fields.find_all("snp")
        if self.is_open("snp") and not any(mostly(r"(?i)rs\d.*", c.given) for c in ids):
            free = [c for c in self.free() if "foreign" not in c.meaning.symbols and c.name]
            found = [c for c in free if any(cell.lower().startswith("rs") for cell in c.given)]
            found = [c for c in found if c.meaning.quantity == "snp" or mostly(r"rs\d.*", c.given)]
            if not (found or ids):
                found = [c for c in free if c.meaning.quantity == "snp" and not c.is_numeric][:1]
            found = _distinct([c for c in found if c.meaning.quantity == "snp"] or found)
            if len(found) > 1 and (ids or self.usual("pos") or self.sheet.all(by_build)):
                self._pass_over("snp", found, "ids")
            elif column := self.only("snp", found, "the variants' ids"):
                self.name(
                    column, "marker" if ids and not self.sheet.all("marker") else "rsid", "the id"
                )

    def _pass_over(self, field: str, found: Sequence[Column], what: str) -> None:
        self.sheet.warnings.append(
            f"No column is used for {what}, though {listing(repr(c.name) for c in found)} may hold "
            f"it. To use one, say `columns: {{{field}: {found[0].name}}}`."
        )

    def effect(self) -> Column | None:
        told = [self.fields.told.get(field) for field in (*_EFFECTS, "z")]
        if column := next(filter(None, [*told, *map(self.usual, _EFFECTS)]), None):
            return column
        found = [c for c in self.fitting(*_EFFECTS) if self.is_open(c.meaning.quantity or "")]
        if z := self.usual("z"):  # enough by itself, so only an effect that it bears out is taken
            found = [c for c in found if _same_signs(c, z)]
            if len({column.meaning.rest for column in found}) != 1:
                return z
        betas = [column for column in found if column.meaning.quantity == "beta"]
        if len(betas) == 1 and len({column.meaning.rest for column in found}) == 1:
            for ratio in [column for column in found if column not in betas][:1]:
                self.name(ratio, "odds_ratio")
            found = betas
        field = "beta" if betas else "odds_ratio"
        if column := self.only(field, betas + [c for c in found if c not in betas], "the effect"):
            return self.name(column, field, "beta" if betas else "the odds ratio")
        column = self.only("z", self.fitting("z") if self.is_open("z") else [], "Z")
        return self.name(column, "z", "Z") if column else None

    def errors(self, effect: Column | None) -> None:
        """The SE, p, Z and interval. Of several, the one that agrees with the others is taken."""
        errors = [c for c in self.companions("se") if not (c.numbers < 0).any()]
        p_values = self.companions(*_P_FIELDS)
        if len(found := self.companions("z")) == 1 and (
            effect is None or _same_signs(effect, found[0])
        ):
            self.name(found[0], "z")
        limits = [self.companions(field) for field in ("ci_lower", "ci_upper")]
        if all(len(found) == 1 for found in limits):
            self.name(limits[0][0], "ci_lower")
            self.name(limits[1][0], "ci_upper")
        p, z = next(filter(None, map(self.usual, _P_FIELDS)), None), self.usual("z")
        if effect is z:
            effect = None

        def error(se: Column, among: Sequence[Column]) -> float:
            stated = [(column, False) for column in among] or ([(z, True)] if z else [])
            found = [disagreement(effect, se, *pair) for pair in stated] if effect else []
            return min(found, default=math.nan)

        stated = [p] if p else p_values
        sound = [se for se in errors if not error(se, stated) > CONFIRMED]
        if se := self.only("se", sound, "the standard error"):
            se = self.name(se, "se", "the standard error")
        se = se or self.usual("se")
        guessed = effect and effect.alias in _EFFECTS and effect not in self.fields.told.values()
        unsure = se or (errors[0] if errors else None)
        if effect and guessed and unsure and error(unsure, stated) > CONFIRMED:
            raise self.sheet.refusal(
                f"by their headings, '{effect.name}' is the effect and '{unsure.name}' its "
                "standard error, but their ratio does not give the file's p or Z. Check the "
                "file's notes, and name the columns with `columns` (on the command line, "
                f"{flag(effect.alias or '', effect)} {flag('se', unsure)})."
            )
        if errors and not se:
            if not p and effect:
                p_values = []  # one of the two is not what it seems, and nothing tells which
            self._pass_over("se", errors, "the standard error (it does not agree with p)")
        if se and effect and p_values:
            ranked = sorted(p_values, key=lambda column: np.nan_to_num(error(se, [column]), nan=9))
            if error(se, ranked[:1]) > CONFIRMED and len(p_values) > 1:
                ranked = []
            p_values = ranked[:1]
        elif z and len(p_values) > 1:
            p_values = []
        if column := self.only("p", p_values, "the p-value"):
            field = column.meaning.quantity or "p"
            self.name(column, names.FIELD_NAMES[field].partition("|")[0], "p")

    def sizes(self) -> None:
        for field, role in (
            ("cases", "the number of cases"),
            ("controls", "the number of controls"),
            ("n", "the sample size"),
            ("n_effective", "the effective sample size"),
        ):
            if field == "n" and self.usual("cases") and self.usual("controls") and not self.rest:
                continue
            found = [c for c in self.companions(field) if np.nanmax(c.numbers) >= _LEAST_PEOPLE]
            sure = [column for column in found if column.meaning.rest in ((), self.rest)]
            if len(sure) == 1:
                self.name(sure[0], names.FIELD_NAMES[field].partition("|")[0], role)
            elif found and field == "n" and not (self.usual("cases") and self.usual("controls")):
                self._pass_over(field, found, role)

    def frequency(self) -> None:
        if not self.is_open("eaf"):
            return
        found = self.fitting("frequency")
        minor = [column for column in found if column.meaning.allele == "MINOR"]
        if not self.usual("maf") and len(minor := self._likeliest(minor)) == 1:
            self.name(minor[0], "MAF")
        found = [c for c in found if c.meaning.allele != "MINOR"]
        usual = [self.usual("eaf"), *self.sheet.all(names.BARE_FREQUENCY)]
        for kind, own in names.FREQUENCY_OF.items():
            usual += self.sheet.all(own) if self.sheet.all(kind) and kind != names.MINOR else []
        if any(column and self._filled(column) for column in usual):
            return

        def is_tied(column: Column) -> bool:
            """A reference panel's frequency that names no allele may be any allele's."""
            role = column.meaning.allele
            if role is None:
                return column.meaning.rest in ((), self.rest)
            return role == "EA" or bool(self.sheet.all(names.ALLELE_NAMES[role][1]))

        tied = self._likeliest(list(filter(is_tied, found)))
        if len(tied) == 1:
            role = tied[0].meaning.allele
            alias = f"{names.ALLELE_NAMES[role][0]}_freq" if role else "freq"
            self.name(tied[0], alias, "the frequency")
        elif found:
            self._pass_over("eaf", tied or found, "the effect allele's frequency")

    def _likeliest(self, found: list[Column]) -> list[Column]:
        """Of the effect's own sample, then of everyone, then of controls; never of cases."""

        def rank(column: Column) -> tuple[bool, ...]:
            own = column.meaning
            apart = own.rest != self.rest, bool(own.rest), "controls" in own.symbols
            return *apart, own.allele is None, own.allele not in ("EA", "A1", "ALT")

        found = [column for column in found if "cases" not in column.meaning.symbols]
        return [column for column in found if rank(column) == min(map(rank, found))]


def _same_signs(effect: Column, z: Column) -> bool:
    centre = 0 if (effect.numbers < 0).any() or effect.meaning.quantity == "beta" else 1
    products = (effect.numbers - centre) * z.numbers
    return bool(np.sum(products < 0) <= 0.1 * np.sum(products > 0))
