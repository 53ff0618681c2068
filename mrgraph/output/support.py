"""How far the check backs each edge: the filter, and the look that every view shares."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

import pandas as pd

from mrgraph.errors import InputError, suggestion
from mrgraph.output.method_names import method_phrase

SupportFilter = Literal["confirmed", "suggestive", "check_only"]

FILTERS = {
    "confirmed": ("confirmed",),
    "suggestive": ("confirmed", "suggestive"),
    "check_only": ("check_only",),
}
"""The supports that each filter keeps."""
_FILTER_TEXTS = {
    "confirmed": "confirmed by {check}",
    "suggestive": "confirmed or found suggestive by {check}",
    "check_only": "significant only by {check}",
}
FEW_INSTRUMENTS = 10
"""With no more than this, the debiased estimator can hardly confirm an effect."""


class Look(NamedTuple):
    words: str
    opacity: float
    """An arrow with less than 1 also has a hollow head, which shows in print."""
    cell: float
    """How much of a cell's width the heat map fills."""


LOOKS = {
    "confirmed": Look("confirmed", 1, 1),
    "significant": Look("significant", 1, 1),
    "suggestive": Look("suggestive", 0.55, 0.68),
    "unchecked": Look("unchecked", 0.55, 0.68),
    "doubtful": Look("doubtful", 0.35, 0.42),
    "check_only": Look("check only", 0.3, 0.42),
    "not_significant": Look("not significant", 0.25, 0.42),
}
"""By an edge's standing, from the firmest down."""
DOUBT_MARK = "?"


def standing(edges: pd.DataFrame, effect: str) -> pd.Series:
    """Each row's key of ``LOOKS``: its support, or else whether it is significant."""
    plain = edges[f"{effect}_significant"].map({True: "significant", False: "not_significant"})
    support = edges[f"{effect}_support"].astype(object)
    return support.where(support.notna(), plain)


def kept_by(
    edges: pd.DataFrame, record: Mapping[str, Any], effect: str, support: str
) -> "pd.Series[bool]":
    if support not in FILTERS:
        raise InputError(f"Cannot choose edges by '{support}'. {suggestion(support, FILTERS)}")
    if record["network"]["check"] is None:
        raise InputError(
            "The edges of this run have no support to choose by: it was made with `check: none`, "
            "or by an earlier mrgraph. Ask for no support, or run the study again with a check."
        )
    return edges[f"{effect}_support"].isin(FILTERS[support])


def filter_text(record: Mapping[str, Any], support: str) -> str:
    return _FILTER_TEXTS[support].format(check=method_phrase(record["network"]["check"]))
