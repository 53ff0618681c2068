"""A cell's value as the text that a careful person would have typed."""

import datetime
import re

from mrgraph.text.numbers import MINUS_SIGNS
from mrgraph.text.pasted import as_seen

DATE = "<date or time>"
"""Excel makes these of SEPT9 and 6:1234. What was typed is lost, and must not be guessed."""

_BLANKS = re.compile(r"[\s\x00-\x1f]+")
_LIKE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")
_TIMES_TEN = re.compile(r"(-?\d+(?:[.,]\d+)?) ?[x×*·⋅] ?10 ?\^? ?\(?(-) ?(\d+)\)?", re.IGNORECASE)
_FLATTENED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻" + MINUS_SIGNS, "0123456789-" + "-" * len(MINUS_SIGNS))


def cell_text(value: object) -> str:
    if isinstance(value, str):
        return value if value.isalnum() and "10" not in value[2:] else _typed(value)
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        # One more digit keeps 1.234 from being taken for 1234 beside decimal commas.
        return text + "0" if text[-4:-3] == "." and _LIKE_THOUSANDS.fullmatch(text) else text
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        return DATE
    return str(value).upper()


def _typed(text: str) -> str:
    text = _BLANKS.sub(" ", as_seen(text)).strip()
    if "10" in text and (power := _TIMES_TEN.fullmatch(text.translate(_FLATTENED))):
        return "{}e{}{}".format(*power.groups())
    return text
