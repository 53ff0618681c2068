"""The columns of a harmonised table, known by the same words as those of a GWAS file."""

import re
from collections.abc import Sequence

from mrgraph.gwas.headings import meaning
from mrgraph.gwas.sheet import name_keys
from mrgraph.gwas.synonyms import FIELD_NAMES
from mrgraph.text.layout import column_key

_ROLES = {"exposure": "exposure", "exp": "exposure", "outcome": "outcome", "out": "outcome"}
_PARTS = {"beta": "beta", "se": "se", "p": "p", "n": "n", "cases": "ncase", "controls": "ncontrol"}
_ID_KEYS = ("snp", "rsid", "variantid", *name_keys(FIELD_NAMES["snp"]))
_EFFECT_ALLELES, _OTHER_ALLELES = ("EA", "A1", "ALT"), ("OA", "A2", "A0", "REF")


def plain_name(heading: str) -> str:
    return re.sub(r"[\s._-]+", "_", heading.lower()).replace("samplesize_", "n_")


def is_id(heading: str) -> bool:
    return column_key(heading) in _ID_KEYS


def column_names(headings: Sequence[str]) -> list[str]:
    """The name by which each column goes. A column that has a usual name keeps it."""
    names = list(map(plain_name, headings))
    keys = list(map(column_key, headings))
    ids = next((key for key in _ID_KEYS if key in keys), None)
    names = ["snp" if key == ids else name for name, key in zip(names, keys, strict=True)]
    by_words = [_by_words(heading) for heading in headings]
    return [
        usual if usual and usual not in names else name
        for name, usual in zip(names, by_words, strict=True)
    ]


def _by_words(heading: str) -> str | None:
    found = meaning(heading)
    role = _ROLES.get(found.rest[0]) if len(found.rest) == 1 else None
    if found.quantity == "frequency" and found.allele == "EA" and (role or not found.rest):
        return f"eaf_{role}" if role else "eaf"
    is_plain = found.allele is None and "allele" not in found.symbols
    part = _PARTS.get(found.quantity or "")
    # "exp_beta" may be an exponential.
    is_exponential = re.match(r"(?i)exp[\W_]*\(", heading)
    return f"{part}_{role}" if part and role and is_plain and not is_exponential else None


def allele_columns(headings: dict[str, str], traits: Sequence[str]) -> list[list[str]]:
    """Of columns that hold alleles, each trait's effect allele, and each trait's other allele."""
    meanings = {name: meaning(text, holds_alleles=True) for name, text in headings.items()}

    def owner(rest: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(_ROLES.get(word, word) for word in rest)

    owners = {owner(meaning(f"beta_{trait}").rest) for trait in traits}
    found = []
    for kinds in (_EFFECT_ALLELES, _OTHER_ALLELES):
        chosen: dict[tuple[str, ...], str] = {}
        for kind in kinds:
            for name, own in meanings.items():
                # A bare A1 or ALT may be a reference panel's.
                is_of_pair = owner(own.rest) in owners or (not own.rest and kind == kinds[0])
                if own.quantity and own.allele == kind and is_of_pair:
                    chosen.setdefault(owner(own.rest), name)
        found.append(list(chosen.values()))
    return found
