"""The harmonisation table of Hemani et al. (2018), case by case."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mrgraph.instruments.harmonise.alleles import complement, harmonise, oriented
from mrgraph.ld.sites import Sites
from tests.instruments.studies import entries

NAN = float("nan")
RULES = ("keep", "infer", "drop")
# Exposure alleles and frequency, outcome alleles and frequency, and the outcome's sign by rule.
TABLE = [
    ("A/G", 0.2, "A/G", 0.2, (1, 1, 1)),
    ("A/G", NAN, "G/A", NAN, (-1, -1, -1)),
    ("A/G", 0.5, "T/C", 0.5, (1, 1, 1)),
    ("A/G", 0.2, "C/T", 0.8, (-1, -1, -1)),
    ("A/G", 0.2, "A/C", 0.2, (0, 0, 0)),
    ("A/G", 0.2, "A/T", 0.2, (0, 0, 0)),
    ("A/T", 0.2, "A/T", 0.2, (1, 1, 0)),
    ("A/T", 0.2, "T/A", 0.8, (-1, -1, 0)),
    ("A/T", 0.2, "A/T", 0.8, (1, -1, 0)),
    ("C/G", 0.8, "G/C", 0.8, (-1, 1, 0)),
    ("C/G", 0.42, "G/C", 0.58, (-1, -1, 0)),
    ("A/T", 0.43, "A/T", 0.2, (1, 0, 0)),
    ("A/T", 0.2, "A/T", 0.57, (1, 0, 0)),
    ("A/T", 0.2, "T/A", NAN, (-1, 0, 0)),
    ("A/T", 0.2, "C/G", 0.2, (0, 0, 0)),
    ("A/T", 0.2, "A/", 0.2, (0, 0, 0)),
    ("A/G", 0.2, "A/", 0.3, (1, 1, 1)),
    ("A/G", 0.2, "G/", 0.7, (-1, -1, -1)),
    ("A/G", 0.2, "G/", 0.3, (-1, 0, 0)),
    ("A/G", 0.2, "A/", 0.42, (1, 0, 0)),
    ("A/G", 0.2, "A/", NAN, (1, 0, 0)),
    ("A/G", 0.2, "T/", 0.2, (1, 0, 0)),
    ("A/G", 0.2, "C/", 0.8, (-1, 0, 0)),
    ("A/G", 0.2, "AC/", 0.2, (0, 0, 0)),
    ("A/", 0.2, "A/T", 0.2, (0, 0, 0)),
    ("A/", 0.2, "G/A", 0.8, (-1, -1, -1)),
    ("A/", 0.2, "T/C", 0.2, (1, 0, 0)),
    ("A/", 0.2, "A/", 0.2, (1, 1, 1)),
    ("A/", 0.2, "A/", 0.8, (1, 0, 0)),
    ("A/", 0.2, "G/", 0.8, (0, 0, 0)),
    ("A/ATT", 0.2, "ATT/A", 0.8, (-1, -1, -1)),
    ("A/ATT", 0.2, "A/AT", 0.2, (0, 0, 0)),
    ("A/ATT", 0.2, "D/I", 0.2, (1, 1, 1)),
    ("I/D", 0.2, "A/ATT", 0.8, (-1, -1, -1)),
    ("ATT/A", 0.2, "I2/D", 0.2, (1, 1, 1)),
    ("A/ATT", NAN, "I/", NAN, (-1, -1, -1)),
    ("I/D", 0.2, "D/I", 0.8, (-1, -1, -1)),
    ("AC/GT", 0.2, "I/D", 0.2, (0, 0, 0)),
    ("A/G", 0.2, "I/", 0.2, (0, 0, 0)),
    ("I/D", 0.2, "A/", 0.2, (0, 0, 0)),
    ("I/D", 0.2, "I/", 0.2, (0, 0, 0)),
    ("I/D", 0.2, "I/I", 0.2, (0, 0, 0)),
]


def site(letters, frequency):
    a1, a2 = (np.array([allele], object) for allele in letters.split("/"))
    return Sites.of(["rs1"], a1=a1, a2=a2, eaf=np.array([frequency]), beta=np.ones(1))


@pytest.mark.parametrize(("a", "fa", "b", "fb", "signs"), TABLE)
def test_the_table(a, fa, b, fb, signs):
    for first, second in [(site(a, fa), site(b, fb)), (site(b, fb), site(a, fa))]:
        verdicts = [harmonise(first, second, rule) for rule in RULES]
        assert tuple(verdict.sign[0] for verdict in verdicts) == signs
        assert [verdict.loss[0] == 0 for verdict in verdicts] == [sign != 0 for sign in signs]


@pytest.mark.parametrize("rule", RULES)
def test_the_table_from_files(bench, rule):
    # The copies that agree keep the deliberate clashes of frequency from discrediting a file.
    cases = [case for case in TABLE if case[2] != "I/I"] + [("A/G", 0.1, "A/G", 0.1, (1, 1, 1))] * 9
    snp, traits = [f"rs{k + 1}" for k in range(len(cases))], {}
    for name, place in {"X": 0, "Y": 2}.items():
        letters = [[allele or None for allele in case[place].split("/")] for case in cases]
        traits[name] = pd.DataFrame(letters, columns=["effect_allele", "other_allele"]).assign(
            snp=snp, eaf=[case[place + 1] for case in cases], beta=0.1, se=0.01
        )
    source = bench.source(traits, instruments={"palindromes": rule})
    found = entries(source.candidates(["X"], ["Y"])).set_index("snp").loc[snp]
    ratios = (found["y"] / found["x"]).where(found["loss"] == "none", 0)
    assert ratios.tolist() == [case[4][RULES.index(rule)] for case in cases]


@given(
    st.lists(st.text("ACGT", min_size=1, max_size=2), min_size=2, max_size=2, unique=True),
    st.sampled_from([0.05, 0.3, 0.42, 0.58, 0.9]),
)
def test_the_chosen_allele_is_the_same_however_it_is_told(pair, frequency):
    a1, a2 = pair
    sign = oriented(site(f"{a1}/{a2}", frequency), "infer").beta[0]
    assert oriented(site(f"{a2}/{a1}", 1 - frequency), "infer").beta[0] == -sign
    if len(a1) == 1 or a1 != complement(a2):
        turned = site(f"{complement(a1)}/{complement(a2)}", frequency)
        assert oriented(turned, "infer").beta[0] == sign
