"""Characters that come along unseen when text is pasted from a web page or a word processor."""

import re
import unicodedata

_BLANKS = re.compile("[\xa0\u1680\u2000-\u200a\u202f\u205f\u3000]")
_UNSEEN = re.compile("[\xad\u200b\u200e\u200f\u202a-\u202e\u2060\u2066-\u2069\ufeff]")


def as_seen(text: str) -> str:
    """The text with every kind of space as a plain one, and without marks that have no width."""
    return text if text.isascii() else _UNSEEN.sub("", _BLANKS.sub(" ", text))


def name_key(name: str) -> str:
    """Equal for names that differ only in case, or in ways that cannot be seen."""
    return unicodedata.normalize("NFC", as_seen(name)).strip().casefold()
