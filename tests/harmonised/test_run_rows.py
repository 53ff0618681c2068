"""The rows that a run gives for a pair, read back by `estimate`."""

import numpy as np
import pandas as pd
import pytest

import mrgraph
from mrgraph import InputError
from mrgraph.harmonised.layouts import read_pairs
from mrgraph.harmonised.samples import GivenSample
from mrgraph.harmonised.table import Table
from tests.api.test_estimate import simulated, slope


def run_rows(effect=0.4, analysis="network", **more):
    about = {"exposure": "X", "outcome": "Y", "status": "used", "reason": None, "rho": 0.25}
    return simulated(effect).assign(analysis=analysis, **about | more)


def only_pair(source):
    given = GivenSample("exposure"), GivenSample("outcome")
    (pair,) = read_pairs(Table.read(source), None, *given)
    return pair[1]


@pytest.mark.parametrize("separator", [None, ",", "\t"])
def test_everything_about_the_selection_is_read(tmp_path, separator, caplog):
    margin = [np.inf, 0.0, 1.5, 2, np.nan, 4, 5, 6]
    rows = run_rows(margin=margin, background_xx=1.1, background_xy=-0.2, n_exposure=9000)
    rows = rows.assign(outcome_cases=100, outcome_controls=900, outcome_prevalence=0.05)
    rows.loc[4, ["status", "reason"]] = ["lost", "screened_out"]
    rows.loc[5, "status"] = "invalid"
    if separator:
        rows.to_csv(tmp_path / "rows.txt", sep=separator)
    data = only_pair(tmp_path / "rows.txt" if separator else rows)
    assert data.margin.tolist() == [np.inf, 0, 1.5, 2, 4, 5, 6]
    assert (data.rho, data.background_xx, data.background_xy) == (0.25, 1.1, -0.2)
    assert (data.n_exposure, data.n_outcome, data.outcome_prevalence) == (9000, 1000, 0.05)
    assert (data.exposure_binary, data.outcome_binary) == (False, True)
    assert "left out 1 of 8 rows that the run lost (1 screened out)" in caplog.text


def test_analyses_are_not_pooled(caplog):
    parts = [run_rows(0.4), run_rows(-0.3, "pairs"), run_rows(0, "cis")]
    result = mrgraph.estimate(pd.concat(parts))
    assert result["analysis"].tolist() == ["network", "pairs"]
    assert result["estimate"].tolist() == pytest.approx([slope(part) for part in parts[:2]])
    assert "8 rows of the run's cis analysis" in caplog.text


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (run_rows(status="lost", reason="forbidden"), "lost every one .*8 forbidden"),
        (run_rows(analysis="cis"), "need their LD"),
        (run_rows(rho=np.linspace(0, 0.5, 8)), "same in all rows"),
        (run_rows(rho=1.2), "between -1 and 1"),
        (run_rows(margin=[np.nan, *[1] * 7]), "every row a margin"),
    ],
)
def test_rows_that_cannot_give_the_runs_estimate_are_refused(rows, message):
    with pytest.raises(InputError, match=message):
        mrgraph.estimate(rows)
