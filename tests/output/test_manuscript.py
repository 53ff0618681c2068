"""The methods paragraph, under each setting that changes it."""

import copy

import pytest

from mrgraph.output.report.manuscript import methods_paragraph
from tests.output import runs

PANEL = {"panel": "/private/EUR", "pairs": None}
LDSC = {"file": None, "ldsc": "/private/scores"}
LIFTED = {"through": "/private/38to37.chain.gz", "from": "GRCh38", "to": "GRCh37"}
FIXED = [{"method": "ivw", "options": {"effects": "fixed"}}]


def paragraph(result, changes):
    """``changes`` are by their path in run.json, as in "study.instruments.p"."""
    record = copy.deepcopy(result.record)
    for path, value in changes.items():
        *parents, key = (int(part) if part.isdigit() else part for part in path.split("."))
        part = record
        for parent in parents:
            part = part[parent]
        part[key] = value
    return methods_paragraph(record)


def test_the_usual_paragraph_names_the_samples_methods_and_sources():
    result = runs.network_run()
    text = methods_paragraph(result.record, mediation=True)
    for words in (
        "for 7 traits",
        "007, 80,000 cases and 120,000 controls",
        "p < 5e-08 in the exposure's GWAS",
        "100 joint perturbations",
        "Bonferroni correction at 0.05 for 36 tests",
        "IVW with multiplicative random effects [Burgess",
        "by the debiased estimator. A significant effect was called confirmed",
        "has not been peer reviewed",
        "proportion mediated",
    ):
        assert words in text
    cited = [p["citation"] for p in result.record["plugins"] if p["name"] != "debiased"]
    assert [text.count(f"[{citation}]") for citation in cited] == [1] * len(cited)
    assert "mediated" not in methods_paragraph(result.record)


@pytest.mark.parametrize(
    ("changes", "said", "unsaid"),
    [
        ({"traits.4.label": "Sodium"}, "Sodium, n = 200,000", "NA, n"),
        ({"traits.5.prevalence": 0.02}, "prevalence of 0.02 for 007", "effective sample size"),
        (
            {"traits.4.instruments.lifting": LIFTED},
            "NA were lifted from GRCh38 to GRCh37",
            "/private",
        ),
        ({"study.aligned": False}, "palindromic", "declared"),
        ({"study.ld": PANEL}, "clumped at r² = 0.001 within 10,000 kb", "as independent"),
        ({"study.ld": PANEL, "traits.0.instruments.proxies": 2}, "proxy with r² ≥ 0.8", "/private"),
        ({"study.ld": "distance"}, "only the strongest within 10,000 kb", "not clumped"),
        ({"study.instruments.p": 1}, "no threshold on p", "p < 1"),
        (
            {"study.instruments.p": 1, "study.instruments.candidates": "/private/mine.tsv"},
            "a list (mine.tsv), with no threshold on p",
            "exposure's GWAS",
        ),
        ({"study.instruments.candidates": "/private/mine.tsv"}, "kept if they had p <", "/private"),
        ({"study.instruments.exclude": ["rs1", "6:1-9"]}, "excluded rs1 and 6:1-9", "variants or"),
        (
            {"study.overlap": "auto", "overlap_estimated": 21},
            "was estimated from variants with",
            "zero",
        ),
        ({"study.overlap": "auto", "overlap_estimated": 0}, "was set to zero", "truncation"),
        ({"study.overlap": "auto", "overlap_estimated": 6}, "for 6 of 21 pairs", "not to overlap"),
        ({"study.overlap": LDSC, "overlap_estimated": 21}, "LD-score regression", "truncation"),
        ({"study.overlap": {"file": "/private/rho.tsv"}}, "a table (rho.tsv)", "not to overlap"),
        ({"background": "estimated"}, "significant for neither trait.", "overlap alone"),
        ({"background": "partly"}, "where both files were whole", "could not be estimated"),
        ({"network.screen": "strongest"}, "stronger for any other trait", "first estimate"),
        ({"network.unstable_draws": 7}, "7 of them were unstable and left out", "not reported"),
        ({"network.has_direct_graph": False}, "Direct effects are not reported", "deconvolution"),
        ({"network.set_aside": ["NA"]}, "We set aside NA,", "not reported"),
        ({"network.check": "ivw"}, "instruments by IVW [Burgess", "by the debiased"),
        ({"study.network.correction": "fdr"}, "false discovery rate of 0.05", "Bonferroni"),
        ({"study.network.forbid": [["*", "NA"]]}, "direct effect of any trait on NA", "*"),
        (
            {"study.sensitivity": FIXED},
            "enough instruments, we ran IVW with fixed effects",
            "MR-Egger",
        ),
    ],
)
def test_a_setting_changes_its_sentence(changes, said, unsaid):
    text = paragraph(runs.network_run(), changes)
    assert said in text and unsaid not in text
    assert said not in paragraph(runs.network_run(), {})


def test_a_network_by_ivw_claims_no_random_effects_and_one_with_no_check_no_support():
    text = paragraph(runs.bare_run(), {"network.check": None})
    assert "estimated by IVW [" in text
    assert not any(words in text for words in ("random effects", "confirmed", "sensitivity"))


def test_many_traits_are_summed_up():
    traits = runs.network_run().record["traits"]
    more = [{**trait, "name": f"copy {k}", "n": 900} for k, trait in enumerate(traits[:5] * 2)]
    text = paragraph(runs.network_run(), {"traits": traits + more})
    assert "17 traits (n = 900 to 200,000; 1 binary trait with 80,000 cases)" in text


def test_a_cis_study_counts_its_screened_exposures_and_claims_no_clumping():
    text = paragraph(runs.cis_run(), {})
    assert "for 11 traits (SimDisease, 60,000 cases and 240,000 controls;" in text
    assert "9 further exposures of a cis screen, n = 30,000" in text
    assert not any(words in text for words in ("Instruments", "clumped", "peer reviewed"))
