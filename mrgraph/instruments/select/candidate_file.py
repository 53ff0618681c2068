"""The user's own list of candidate instruments."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from mrgraph.errors import InputError, listing, suggestion
from mrgraph.ld.sites import variant_id
from mrgraph.messages import warn
from mrgraph.text import read_table
from mrgraph.text.numbers import MISSING
from mrgraph.text.pasted import name_key

EVERY_OUTCOME = ""


def read_candidates(path: Path, names: Sequence[str]) -> pd.DataFrame:
    """The distinct rows about these traits: ``snp``, ``exposure`` and ``outcome``."""
    table = read_table(path, required=("snp", "exposure"), known=("outcome",))
    snp = [variant_id(text) for text in table.text("snp")]
    exposure = table.text("exposure")
    outcome = table.text("outcome") if "outcome" in table else [EVERY_OUTCOME] * len(table)
    for column, cells in (("snp", snp), ("exposure", exposure)):
        if "" in cells:
            raise InputError(
                f"{table.where(cells.index(''))}: '{column}' is empty. Fill it in, or remove it."
            )
    folded = [name_key(name) for name in names]
    known = {low: name for low, name in zip(folded, names, strict=True) if folded.count(low) == 1}
    spelled = {text: known.get(name_key(text), text) for text in {*exposure, *outcome}}
    spelled |= {name: name for name in names}
    blank = {text: EVERY_OUTCOME for text in spelled if text.lower() in (*MISSING, "*")}
    blank = {text: every for text, every in blank.items() if spelled[text] not in names}
    rows = pd.DataFrame(
        {
            "snp": snp,
            "exposure": [spelled[text] for text in exposure],
            "outcome": [blank.get(text, spelled[text]) for text in outcome],
        }
    )
    ours = rows["exposure"].isin(names) & rows["outcome"].isin([*names, EVERY_OUTCOME])
    if not ours.all():
        others = sorted({*rows["exposure"], *rows["outcome"]} - {*names, EVERY_OUTCOME})
        if not ours.any():
            raise InputError(
                f"{path} has no row about this study's traits: it names {listing(others)}. "
                f"{suggestion(others[0], names)}"
            )
        warn(
            f"{path}: {(~ours).sum():,} rows are not used, since the study has no trait "
            f"{listing(others)}."
        )
    return rows[ours].drop_duplicates().reset_index(drop=True)
