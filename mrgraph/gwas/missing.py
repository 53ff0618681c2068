"""One message for all the columns that a file lacks, with the flags that would probably mend it."""

import itertools
from collections.abc import Mapping

import numpy as np

from mrgraph.errors import InputError
from mrgraph.gwas.by_words import disagreement
from mrgraph.gwas.contents import mostly
from mrgraph.gwas.fields import Fields
from mrgraph.gwas.sheet import Column, flag

_MOST_COLUMNS_TRIED = 10


def refusal(fields: Fields, missing: Mapping[str, str]) -> InputError:
    """``missing`` has, for each field, the words that say what is lacking."""
    sheet = fields.sheet
    unread = [c for c in sheet.columns if c.name and c.given and c not in sheet.cells]
    guesses = _numbers(fields, unread, missing)
    if "snp" in missing:
        ids = [c for c in unread if len(set(c.given)) == len(c.given) and not c.is_numeric]
        if ids and not ids[0].holds_alleles:
            guesses["snp"] = ids[0]
    flags = [flag(field, column) for field, column in guesses.items()]
    flags += [
        f"--column {field}=..."
        for field in missing
        if field not in guesses
        and (field != "beta" or "odds_ratio" not in guesses)
        and field != "effect_allele"
    ]
    advice = ""
    if "effect_allele" in missing:
        alleles = [column for column in unread if column.holds_alleles]
        choices = [flag("effect_allele", column) for column in alleles[:4]]
        flags.append(" or ".join(choices) or "--column effect_allele=...")
        advice = (
            " Only the file's notes can tell which allele has the effect; the wrong one reverses "
            "every sign."
            if alleles
            else " If every file reports the same allele of each variant, set `aligned: true` "
            "(--aligned)."
        )
    return sheet.refusal(
        f"{'; '.join(missing.values())}. Its columns are {sheet.header()}. "
        f"{'By their values, try' if guesses else 'Name them with'} {' '.join(flags)} (in a study "
        f"file, `columns: {{{next(iter(missing))}: ...}}`).{advice}"
    )


def _numbers(fields: Fields, unread: list[Column], missing: Mapping[str, str]) -> dict[str, Column]:
    """The effect and SE whose ratio gives a p-value of the file, else the only ones that can be."""
    if "beta" not in missing and "se" not in missing:
        return {}
    free = [c for c in unread if c.is_numeric and not mostly(r"\d+(\.0*)?", c.given)]
    # A heading with "or" in it may be a ratio in some rows and a beta in others.
    free = [
        c
        for c in free
        if c.meaning.quantity != "frequency" and not {"ratio", "beta"} <= c.meaning.symbols
    ]
    free = free[:_MOST_COLUMNS_TRIED]

    def known(*names: str) -> list[Column]:
        return [column for field in names if (column := fields.find(field))][:1]

    positive = [column for column in free if not (column.numbers < 0).any()]
    effects, errors = known("beta", "odds_ratio") or free, known("se") or positive
    p_values = known("neglog10p", "p") or [c for c in positive if np.nanmax(c.numbers) <= 1]
    trios = [trio for trio in itertools.product(effects, errors, p_values) if len(set(trio)) == 3]
    fits = {trio: error for trio in trios if (error := disagreement(*trio)) < 0.05}
    if not fits:
        signed = [column for column in free if column not in positive]
        return {"beta": signed[0]} if len(signed) == 1 and "beta" in missing else {}
    effect, se, p = min(fits, key=fits.__getitem__)
    is_ratio = effect in positive and 0.5 < np.nanmedian(effect.numbers) < 2
    found = {"odds_ratio" if is_ratio else "beta": effect, "se": se, "p": p}
    return {
        f: c
        for f, c in found.items()
        if c not in known("beta", "odds_ratio") + known("se") + known("neglog10p", "p")
    }
