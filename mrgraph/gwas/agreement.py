"""Where a file says a thing twice, compare the two. Only the first rows are looked at."""

import math
import re
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from mrgraph.gwas.contents import Floats, misfit, rounding
from mrgraph.gwas.fields import Fields
from mrgraph.gwas.scales import looks_like_ratios
from mrgraph.gwas.sheet import Column, flag

_CLOSE, _FAR = 0.2, 0.5
"""Median errors in log z."""


def interval_level(lower: Column) -> int:
    stated = re.search(r"(?<![0-9.])(80|90|99)(?![0-9])", lower.name)
    return int(stated[1]) if stated else 95


def interval_width(lower: Column) -> float:
    """In standard errors."""
    return 2 * NormalDist().inv_cdf(0.5 + interval_level(lower) / 200)


@dataclass(frozen=True)
class Statements:
    """The columns that say how large and how certain an effect is."""

    fields: Fields
    effect: Column
    se: Column | None
    limits: tuple[Column, Column] | None
    z: Column | None
    p: Column | None

    @np.errstate(all="ignore")
    def kind(self, headed: str) -> str:
        """``beta`` or ``odds_ratio``: what the values show the effect to be."""
        sheet, name, x = self.fields.sheet, self.effect.name, self.effect.numbers
        if (x <= 0).any():
            return headed
        errors = {"beta": self._misfit(x, False), "odds_ratio": self._misfit(np.log(x), True)}
        other = "beta" if headed == "odds_ratio" else "odds_ratio"
        is_told = self.fields.told.get(headed) is self.effect
        like = {"beta": "a log odds ratio or another beta", "odds_ratio": "an odds ratio"}[other]
        if errors[other] < _CLOSE and errors[headed] > _FAR and np.isfinite(x).sum() > 1:
            found = f"'{name}' agrees with p or Z only if it is read like {like}"
            if is_told:
                sheet.warnings.append(
                    f"{found}. It is read as you say; if that is wrong, so is every effect: say "
                    f"`columns: {{{other}: {name}}}`."
                )
                return headed
            sheet.warnings.append(f"{found}, so it is read as one.")
            return other
        if headed == "beta" and not is_told and looks_like_ratios(x) and not errors["beta"] < _FAR:
            raise sheet.refusal(
                f"'{name}' is always positive and centred on 1, like an odds ratio. Say which it "
                f"is with `columns: {{odds_ratio: {name}}}` or `columns: {{beta: {name}}}` (on "
                f"the command line, {flag('odds_ratio', self.effect)})."
            )
        return headed

    def _misfit(self, beta: Floats, of_ratio: bool) -> float:
        errors = [self.se.numbers] if self.se else []
        errors += [self.se.numbers / self.effect.numbers] if self.se and of_ratio else []
        errors += [self._from_limits(of_ratio)[0]] if self.limits else []
        stated = [self.z.numbers] if self.z else self.p.z_readings if self.p else []
        found = [misfit(beta / se, z) for se in errors for z in stated]
        return min((error for error in found if not math.isnan(error)), default=math.nan)

    def _ends(self, of_ratio: bool) -> list[tuple[Floats, Floats]]:
        assert self.limits
        in_logs = of_ratio and not (self.limits[0].numbers < 0).any()
        return [_values(column, in_logs) for column in self.limits]

    def _from_limits(self, of_ratio: bool) -> tuple[Floats, Floats]:
        """The SE that the interval implies, and its relative error from rounding."""
        assert self.limits
        (low, low_error), (high, high_error) = self._ends(of_ratio)
        width = np.abs(high - low)
        return width / interval_width(self.limits[0]), (low_error + high_error) / width

    def _implied(self, kind: str, limits_of_ratio: bool) -> dict[str, tuple[Floats, Floats]]:
        """By each other column, the SE of beta and its relative error from rounding."""
        beta, error = _values(self.effect, kind == "odds_ratio")
        found = {}
        if self.limits:
            names = " and ".join(f"'{column.name}'" for column in self.limits)
            found[f"the interval in {names}"] = self._from_limits(limits_of_ratio)
        if self.z:
            z, z_error = _values(self.z, False)
            found[f"'{self.z.name}'"] = np.abs(beta / z), error / np.abs(beta) + z_error / np.abs(z)
        return found

    @np.errstate(all="ignore")
    def se_is_of_ratio(self) -> bool:
        """Whether the SE beside an odds ratio is OR × SE(log OR), as Stata prints it."""
        assert self.se
        beta, error = _values(self.effect, True)
        se, se_error = _values(self.se, False)
        implied = list(self._implied("odds_ratio", True).values())
        if self.p:
            z = min(self.p.z_readings, key=lambda z: np.nan_to_num(misfit(beta / se, z), nan=9))
            p, p_error = _values(self.p, False)
            # z moves by less than p does, in relative terms, once it is above 1.
            slack = error / np.abs(beta) + np.where(z > 1, p_error / np.abs(p) / z**2, np.inf)
            implied.append((np.abs(beta) / z, slack))
        for other, slack in implied:
            excess = np.log(se / other)
            telling = (np.abs(beta) > 2 * (slack + se_error / se) + 0.005) & np.isfinite(excess)
            if telling.sum() >= 2:
                closer = np.abs(excess - beta) < np.abs(beta) / 3
                return bool(np.mean(closer[telling]) >= 0.75)
        return False

    @np.errstate(all="ignore")
    def compare(self, kind: str, *, se_of_ratio: bool, limits_of_ratio: bool) -> None:
        """Warn where the SE, the interval and Z contradict each other or the effect."""
        warnings = self.fields.sheet.warnings
        implied = self._implied(kind, limits_of_ratio)
        if self.se:
            se, error = _values(self.se, False)
            own = se / self.effect.numbers if se_of_ratio else se
            implied = {f"'{self.se.name}'": (own, error / se), **implied}
        names = list(implied)
        for name in names[1:]:
            (used, slack), (other, other_slack) = implied[names[0]], implied[name]
            ratio = used / other
            telling = (slack + other_slack < 0.1) & (ratio > 0) & np.isfinite(ratio)
            off = np.abs(np.log(ratio)) > 0.1 + slack + other_slack
            if off[telling].sum() > 0.25 * telling.sum():
                warnings.append(
                    f"The standard error from {names[0]} is typically "
                    f"{np.median(ratio[telling & off]):.2f} times that from {name}. The first is "
                    "used: check the file's notes."
                )
        if self.se and self.limits:
            beta, error = _values(self.effect, kind == "odds_ratio")
            (low, low_error), (high, high_error) = self._ends(limits_of_ratio)
            distance = np.abs(beta - (low + high) / 2) - np.abs(high - low) / 2
            if (outside := np.sum(distance > error + low_error + high_error)) > 0.05 * len(beta):
                warnings.append(
                    f"'{self.effect.name}' lies outside {names[1]} in {outside} of the first "
                    f"{len(beta)} rows. Check that it belongs to the effect allele."
                )

    @np.errstate(all="ignore")
    def compare_ratio(self, ratio: Column) -> None:
        """With an odds ratio beside the beta. Opposite signs are reported elsewhere."""
        (beta, error), (logs, log_error) = _values(self.effect, False), _values(ratio, True)
        off = np.abs(np.abs(beta) - np.abs(logs)) > error + log_error + 0.05 * np.abs(logs)
        if off.sum() > 0.25 * np.isfinite(beta + logs).sum():
            self.fields.sheet.warnings.append(
                f"'{self.effect.name}' is not the logarithm of '{ratio.name}' in {off.sum()} of "
                f"the first {len(beta)} rows. The former is used; if it is a linear model's, say "
                f"`columns: {{odds_ratio: {ratio.name}}}` and check the standard error."
            )


def _values(column: Column, in_logs: bool) -> tuple[Floats, Floats]:
    """The numbers, and how far rounding may have moved them."""
    x, error = column.numbers, rounding(column.sample)
    return (np.log(x), error / x) if in_logs else (x, error)
