"""The LD table of `mrgraph estimate` is used for the right variants, or refused."""

import numpy as np
import pandas as pd
import pytest

import mrgraph
from mrgraph import InputError

IDS = ["rs1", "1:200:A:G", "rs3", "rs4"]
SIGN = np.array([1, -1, 1, 1])
R = 0.6 ** np.abs(np.subtract.outer(range(4), range(4))) * np.outer(SIGN, SIGN)
LD = pd.DataFrame(R, index=IDS, columns=IDS)
TABLE = pd.DataFrame(
    {
        "snp": IDS,
        "beta_exposure": [0.1, -0.12, 0.2, 0.07],
        "se_exposure": 0.01,
        "beta_outcome": [0.06, -0.03, 0.09, 0.05],
        "se_outcome": [0.01, 0.02, 0.015, 0.01],
    }
)


def generalised_slope(rows=(0, 1, 2, 3)):
    rows = list(rows)
    x, y, t = (TABLE[name].to_numpy()[rows] for name in TABLE.columns[[1, 3, 4]])
    weight = np.linalg.inv(R[np.ix_(rows, rows)] * np.outer(t, t)) @ x
    return weight @ y / (weight @ x)


def slope(ld, table=TABLE):
    return mrgraph.estimate(table, ld=ld).loc[0, "estimate"]


@pytest.mark.parametrize(
    "how",
    [
        {"sep": "\t", "index_label": "snp"},
        {"sep": ",", "quoting": 2},
        {"sep": " ", "index_label": False},
        {"sep": "\t", "index": False},
        {"sep": ";", "decimal": ","},
    ],
)
def test_files(tmp_path, how):
    LD.to_csv(tmp_path / "ld.txt", **how)
    assert slope(tmp_path / "ld.txt") == pytest.approx(generalised_slope())


@pytest.mark.parametrize(
    "ld", [R, R.tolist(), LD, LD.reset_index(), pd.DataFrame(R, index=IDS), pd.DataFrame(R)]
)
def test_arrays_and_frames(ld, caplog):
    assert slope(ld) == pytest.approx(generalised_slope())
    assert "z-scores" not in caplog.text


@pytest.mark.parametrize("ld", [LD, R, LD.drop(index="rs3", columns="rs3")])
def test_a_dropped_row_takes_its_ld_with_it(ld):
    table = TABLE.assign(mr_keep=[True, True, False, True])
    assert slope(ld, table) == pytest.approx(generalised_slope([0, 1, 3]))


def with_entry(i, j, value, mirrored=True):
    r = R.copy()
    r[i, j] = value
    r[j, i] = value if mirrored else r[j, i]
    return pd.DataFrame(r, index=IDS, columns=IDS)


def renamed(names):
    return LD.rename(index=names, columns=names)


@pytest.mark.parametrize(
    ("ld", "message"),
    [
        (LD.iloc[[0, 1, 3, 2], [0, 1, 3, 2]], "order differs, with rs4 in place 3 .* has rs3"),
        (LD.iloc[[0, 1, 3, 2]], "other variants in its rows"),
        (LD.iloc[:3, :3], "it lacks rs4"),
        (renamed({"rs4": "rs9"}), "it lacks rs4; the table lacks rs9"),
        (renamed({"rs4": "rs3"}), "it lacks rs4"),
        (renamed(lambda snp: f"{snp}_A_G"), "negate the row and column"),
        (LD.iloc[:2], "2 rows and 4 columns"),
        (LD.iloc[:3], "one row and one column"),
        (with_entry(0, 2, np.nan), "rs1 and rs3 is nan"),
        (with_entry(0, 2, 1.2), "rs1 and rs3 is 1.2"),
        (with_entry(0, 2, 0.1, mirrored=False), "mirror image"),
        (with_entry(2, 2, 0.5), "diagonal"),
        (with_entry(0, 2, -0.9), "eigenvalue"),
    ],
)
def test_a_matrix_that_does_not_fit_is_refused(tmp_path, ld, message):
    ld.to_csv(tmp_path / "ld.tsv", sep="\t", index_label="snp", na_rep="NA")
    for source in (ld, tmp_path / "ld.tsv"):
        with pytest.raises(InputError, match=message):
            slope(source)


@pytest.mark.parametrize(
    ("array", "message"),
    [(R[:3, :3], "has 3 variants"), (R[:3], "3 rows and 4 columns"), (R[None], "two dimensions")],
)
def test_an_array_of_another_shape_is_refused(array, message):
    with pytest.raises(InputError, match=message):
        slope(array)


def test_a_file_without_ids_is_refused(tmp_path):
    np.savetxt(tmp_path / "plink.ld", R, fmt="%g", delimiter="\t")
    with pytest.raises(InputError, match="Add a header"):
        slope(tmp_path / "plink.ld")


def test_signs_that_contradict_the_effects_get_a_warning(caplog):
    slope(LD.abs())
    assert "Is it r², or |r|?" in caplog.text
    other_alleles = np.eye(4)
    other_alleles[2, 3] = other_alleles[3, 2] = -0.9
    slope(other_alleles)
    assert "r = -0.90 for rs3, rs4" in caplog.text


def test_a_method_without_ld_refuses_and_the_others_run():
    result = mrgraph.estimate(TABLE, ["weighted_median", "ivw"], ld=LD)
    assert result["status"].tolist() == ["refused", "ok"]
