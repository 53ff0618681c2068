from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

from mrgraph.errors import InputError
from mrgraph.instruments.overlap import z_correlation
from mrgraph.instruments.overlap.file import read_overlap
from tests.instruments.studies import recoded

TRUE = np.array([0.1, 0.3, 0.5, 0.8, -0.5])


def errors(rng, count, true=TRUE):
    """The first row has the correlations ``true`` with the others."""
    noise = rng.standard_normal((1 + len(true), count))
    return np.vstack(
        [noise[0], true[:, None] * noise[0] + np.sqrt(1 - true**2)[:, None] * noise[1:]]
    )


def polygenic(rng, count, true=TRUE):
    """A mean χ² of 1.5, a genetic correlation of 0.8 throughout, and an intercept of 1.1."""
    score = 1 + rng.gamma(1.2, 80, count)
    genetic = np.sqrt(0.8) * rng.standard_normal(count)
    genetic = genetic + np.sqrt(0.2) * rng.standard_normal((1 + len(true), count))
    return np.sqrt(1.1) * errors(rng, count, true) + np.sqrt(0.004 * score) * genetic, score


def files(rng, z):
    rows = pd.DataFrame({"snp": [f"rs{k + 1}" for k in range(z.shape[1])], "se": 1.0, "eaf": 0.2})
    rows = rows.assign(effect_allele="A", other_allele="G")
    return {
        name: recoded(rows.assign(beta=own.round(4)), rng.random(len(own)) < 0.5)
        for name, own in zip("ABCDEF", z, strict=False)
    }


def test_auto_recovers_the_truth_on_null_variants():
    rng = np.random.default_rng(1)
    z = errors(rng, 100_000)
    z[rng.random(z.shape) < 0.1] = np.nan
    z[:, :300] += 10
    np.testing.assert_allclose(z_correlation.among_null_variants(z)[0][0, 1:], TRUE, atol=0.02)


def test_ldsc_recovers_the_truth_under_polygenic_signal_where_auto_does_not():
    z, score = polygenic(np.random.default_rng(1), 200_000)
    intercepts, _ = z_correlation.ldsc_intercepts(z, score, np.full(6, 1e5))
    np.testing.assert_allclose(np.diag(intercepts), 1.1, atol=0.02)
    own = np.sqrt(np.diag(intercepts))
    np.testing.assert_allclose((intercepts / np.outer(own, own))[0, 1:], TRUE, atol=0.02)
    assert z_correlation.among_null_variants(z)[0][0, 1] > 0.2


def test_auto_from_files_gives_one_value_for_a_pair(bench, warned):
    rng = np.random.default_rng(2)
    traits = files(rng, errors(rng, 40_000, TRUE[1:4]))
    traits["E"] = traits["D"].query("abs(beta) > 1")
    traits["F"] = traits["D"][:4000]
    source = bench.source(traits, overlap="auto")
    pair = source.overlap(["D", "A"])
    whole = source.overlap(list("ABCDEF"))
    np.testing.assert_allclose(whole[0], [1, *TRUE[1:4], 0, 0], atol=0.02)
    assert pair[0, 1] == whole[0, 3] == whole[3, 0]
    assert "E seem filtered" in warned[0] and "A and F" in warned[1] and len(warned) == 2


def test_ldsc_from_files(bench):
    rng = np.random.default_rng(3)
    z, score = polygenic(rng, 80_000, TRUE[2:3])
    traits, folder = files(rng, z), bench.path("scores")
    folder.mkdir()
    table = pd.DataFrame({"CHR": 1, "SNP": traits["A"]["snp"], "BP": 1, "L2": score.round(3)})
    for name, rows in {"1": table[:50_000], "2": table[50_000:], "2_old": table[:9]}.items():
        path = folder / f"{name}.l2.ldscore.gz"
        rows.to_csv(path, sep="\t", index=False, compression={"method": "gzip", "compresslevel": 1})
    source = bench.source(traits, overlap={"ldsc": str(folder)})
    assert source.overlap(["A", "B"])[0, 1] == pytest.approx(0.5, abs=0.02)


def test_scores_of_other_variants_are_refused(bench):
    rng = np.random.default_rng(4)
    scores = bench.table("CHR SNP BP L2\n1 rs1 5 3.2\n1 x2 6 9.1\n", "1.l2.ldscore")
    source = bench.source(files(rng, errors(rng, 5000, TRUE[:1])), overlap={"ldsc": scores})
    with pytest.raises(InputError, match="only 1 of the variants"):
        source.overlap(["A", "B"])


def test_a_trait_given_twice_leaves_a_definite_matrix(bench):
    rng = np.random.default_rng(5)
    z = rng.standard_normal(6000)
    matrix = bench.source(files(rng, np.stack([z, z])), overlap="auto").overlap(["A", "B"])
    assert 0.99 < matrix[0, 1] < 1


@pytest.mark.parametrize("seed", range(3))
def test_the_nearest_correlation_matrix_is_as_near_as_an_optimiser_finds(seed):
    rng = np.random.default_rng(seed)
    given = np.triu(rng.uniform(-1, 1, (5, 5)), 1)
    given = given + given.T + np.eye(5)
    assert np.linalg.eigvalsh(given)[0] < 0

    def distance(root):
        root = root.reshape(5, 5) / np.linalg.norm(root.reshape(5, 5), axis=1, keepdims=True)
        return np.linalg.norm(root @ root.T - given)

    nearest = z_correlation.nearest_correlation(given)
    assert np.linalg.eigvalsh(nearest)[0] > 0 and (np.diag(nearest) == 1).all()
    assert np.linalg.norm(nearest - given) < minimize(distance, np.eye(5).ravel()).fun + 0.005


@pytest.mark.parametrize(
    "text",
    [
        "trait\tB\tA\tC\nC\t0\t0\t1\nA\t0.25\t1\t0\nB\t1\t0.25\t0\n",
        '"";"a";"b"\r\n"a";1;0,25\r\n\r\n"b";0,25;1\r\n',
        "A B\nA 1 0.25\nB 0.25 1\n",
        "A,B,trait\n0.25,1,B\n1,0.25,A\n",
        '"","trait","A","B"\n"1","A",1,0.25\n"2","B",0.25,1\n',
        "A,B\n1,0.25\n0.25,1\n",
    ],
)
def test_a_table_is_matched_by_name(bench, text):
    assert read_overlap(Path(bench.table(text)), ["B", "A"]).tolist() == [[1, 0.25], [0.25, 1]]
