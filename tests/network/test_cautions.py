"""A run warns of the troubles that its edges show, and is quiet on sound ones."""

import numpy as np
import pandas as pd
import pytest

import mrgraph
from mrgraph.network import cautions
from mrgraph.network.direct import Stability
from mrgraph.network.inference import Moments
from mrgraph.network.perturbation import NetworkFit
from tests.studies import as_dict, changed
from tests.support import shared
from validation.networks import METHODS, run_study

SOUND = {
    "status": "ok",
    "n_instruments": 60,
    "n_invalid": 3,
    "mean_f": 100.0,
    "total": 0.2,
    "total_significant": True,
    "direct": 0.2,
    "direct_significant": True,
}
NOT_FOUND = {"total_significant": False, "direct_significant": False}
SHORT = {"status": "too_few_instruments", "n_instruments": 2, "n_invalid": None, **NOT_FOUND}


def evidence_warnings(table):
    return cautions.evidence_warnings(table, checked=False, screen="network")


def edges(**changed):
    """The six pairs of three traits, all sound but for those named, as in ``AB={...}``."""
    pairs = [a + b for a in "ABC" for b in "ABC" if a != b]
    rows = [{"exposure": p[0], "outcome": p[1], **SOUND, **changed.get(p, {})} for p in pairs]
    return pd.DataFrame(rows).astype({"n_invalid": "Int64"})


def fit_with(lost_draws=0, **stability):
    """A fit of six pairs over ten draws, of which the first pair loses some."""
    draws, moments = np.ones((10, 6)), Moments(6)
    draws[:lost_draws, 0] = np.nan
    moments.add(draws)
    counts = np.array([stability.get(kind.name.lower(), 0) for kind in Stability])
    counts[Stability.STABLE] = 10 - counts.sum()
    return NetworkFit(
        observed=None,
        total=moments,
        direct=moments,
        stability=counts,
        problems={},
        effective_tests=None,
        deconvolver=None,
        replay=list,
    )


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"mean_f": 36}, "winner's curse"),
        ({"mean_f": 6, "direct_significant": False}, "Weak instruments"),
        ({"n_invalid": 20}, "found invalid"),
        ({"total": 0.01, "total_significant": False}, "near zero or of the other sign"),
        ({"total": 0.2, "direct": -0.2}, "near zero or of the other sign"),
    ],
)
def test_a_doubtful_edge_is_named_with_its_trouble(change, words):
    (warning,) = evidence_warnings(edges(BC=change))
    assert words in warning
    assert "B → C" in warning
    assert warning.count("→") == 1


@pytest.mark.parametrize(
    "change",
    [
        {},
        {"total": -0.2, "direct": -0.3},
        {"mean_f": 6, "n_invalid": 30, "direct": -0.2, **NOT_FOUND},
        {"direct": -0.001, "direct_significant": False},
        {"direct": np.nan, "direct_significant": False},
        SHORT,
    ],
)
def test_sound_and_unreported_edges_raise_no_alarm(change):
    assert not list(evidence_warnings(edges(BC=change)))


def test_widespread_pleiotropy_is_reported_without_any_significant_edge():
    (warning,) = evidence_warnings(edges(BC=SHORT).assign(n_invalid=24, **NOT_FOUND))
    assert "on average 40%" in warning
    assert "screen: strongest" in warning


def test_a_network_with_nothing_estimated_has_no_evidence_to_doubt():
    assert not list(evidence_warnings(edges().assign(status="failed", **NOT_FOUND)))


def test_a_trait_without_instruments_is_named_once():
    (warning,) = cautions.unestimated_warnings(edges(CA=SHORT, CB=SHORT), 5)
    assert "Outcome only" in warning
    assert "C (at most 2)" in warning


@pytest.mark.parametrize(
    ("status", "one", "two"),
    [
        ("too_few_instruments", "1 pair has fewer than 5", "2 pairs have fewer than 5"),
        ("at_bound", "1 estimate is on", "2 estimates are on"),
        ("failed", "1 pair failed, and counts as", "2 pairs failed, and count as"),
    ],
)
def test_pairs_that_are_left_out_are_counted(status, one, two):
    lost = {"status": status}
    for table, start in ((edges(AB=lost), one), (edges(AB=lost, BC=lost), two)):
        (warning,) = (
            *cautions.unestimated_warnings(table, 5),
            *cautions.fit_warnings(table, fit_with()),
        )
        assert warning.startswith(start)
        assert "A → B" in warning


@pytest.mark.parametrize(("lost", "words"), [(1, "1 draw of A → B"), (3, "3 draws of A → B")])
def test_draws_without_an_estimate_are_counted(lost, words):
    (warning,) = cautions.fit_warnings(edges(), fit_with(lost_draws=lost))
    assert words in warning


@pytest.mark.parametrize(
    ("count", "start", "result"),
    [
        (1, "1 of 10 draws was", "It is left out"),
        (5, "5 of 10 draws were", "They are left out"),
        (6, "6 of 10 draws were", "only total effects"),
    ],
)
def test_unstable_draws_are_counted_and_explained(count, start, result):
    (warning,) = cautions.instability_warnings(fit_with(explosive=count), [("A", "B")])
    assert warning.startswith(start)
    assert result in warning
    assert "near-duplicate traits A and B" in warning


def test_a_run_on_lucky_instruments_warns_only_without_the_check(tmp_path):
    edge = {("Sim1", "Sim2"): 0.4}
    study = mrgraph.simulate_study(tmp_path, traits=2, edges=edge, instruments=300, mean_f=15)
    for check in ("none", "debiased"):
        result = mrgraph.run(changed(as_dict(study.path), network={"check": check}))
        assert any("winner's curse" in text for text in result.warnings) == (check == "none")


@pytest.mark.parametrize("name", ["six_traits", "twenty_traits"])
def test_the_public_studies_raise_no_alarm(name):
    result = run_study(shared(f"data/{name}/study.yaml"))
    assert result.edges["direct_significant"].sum() >= 8
    assert not list(evidence_warnings(result.edges))


def test_the_false_protective_effect_of_ldl_under_the_pair_screen_is_named():
    result = run_study(shared("data/six_traits/study.yaml"), METHODS["paper"])
    assert any("other sign" in text and "LDL → Stroke" in text for text in result.warnings)
