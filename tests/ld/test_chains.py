import gzip

import numpy as np
import pytest

from mrgraph.errors import InputError
from mrgraph.ld.chains import Fate, read_chain
from mrgraph.ld.sites import CHROMOSOME_NAMES
from tests.ld.chain_files import DOWN, UP, by_pyliftover, real_chain

SMALL = """\
# 1:11-20 and, after a gap of 5, 1:26-30; then the reverse strand, and two ways to map twice
chain 9 chr1 1000 + 10 30 chr1 900 + 100 117 1
10\t5\t2
5

chain 9 chr1 1000 + 50 60 chr2 800 - 0 10 2
10

chain 9 chr1 1000 + 58 60 chr3 700 + 0 2 3
2

chain 9 chr4 600 + 0 1 chr1 900 + 100 101 4
1

chain 9 chr1 1000 + 12 14 chr1_KI270706v1_random 50 + 0 2 5
2
"""


def read(tmp_path, text):
    (path := tmp_path / "own.chain").write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_chain(path)


def test_lifted_positions_equal_those_of_pyliftover():
    chain, rng = read_chain(real_chain(UP)), np.random.default_rng(1)
    chrom = rng.integers(1, 25, 100_000)
    pos = rng.integers(1, 250_000_000 - 8_000_000 * chrom)
    place, fate = chain.lift(chrom << 32 | pos)
    theirs = [by_pyliftover(UP, *site) for site in zip(CHROMOSOME_NAMES[chrom], pos, strict=True)]
    ours = [
        {(CHROMOSOME_NAMES[at >> 32], at & 0xFFFFFFFF, "+-"[how])} if at else set()
        for at, how in zip(place.tolist(), fate.tolist(), strict=True)
    ]
    assert ours == theirs
    counts = np.bincount(fate)
    assert counts[Fate.REVERSE_STRAND] > 100 and counts[Fate.IN_GAP] and counts[Fate.UNMAPPED]


def test_a_chain_turned_round_is_the_file_of_the_other_direction():
    up, down = read_chain(real_chain(UP)), read_chain(real_chain(DOWN))
    assert (up.source, up.target) == ("GRCh37", "GRCh38") == (down.target, down.source)
    rng = np.random.default_rng(2)
    place = rng.integers(1, 25, 100_000) << 32 | rng.integers(1, 150_000_000, 100_000)
    np.testing.assert_array_equal(up.inverse().lift(place)[0], down.lift(place)[0])


@pytest.mark.parametrize(
    "text", [SMALL, SMALL.replace("chr", "").replace("\n", "\r\n"), gzip.compress(SMALL.encode())]
)
def test_each_fate_by_hand(tmp_path, text):
    expected = {
        10: (0, 0, Fate.UNMAPPED),
        11: (0, 0, Fate.MAPS_TWICE),
        12: (1, 102, Fate.SAME_STRAND),
        13: (1, 103, Fate.SAME_STRAND),
        20: (1, 110, Fate.SAME_STRAND),
        21: (0, 0, Fate.IN_GAP),
        25: (0, 0, Fate.IN_GAP),
        26: (1, 113, Fate.SAME_STRAND),
        30: (1, 117, Fate.SAME_STRAND),
        31: (0, 0, Fate.UNMAPPED),
        51: (2, 800, Fate.REVERSE_STRAND),
        58: (2, 793, Fate.REVERSE_STRAND),
        59: (0, 0, Fate.MAPS_TWICE),
    }
    chain, given = read(tmp_path, text), 1 << 32 | np.array(list(expected))
    place, fate = chain.lift(given)
    assert list(zip(place >> 32, place & 0xFFFFFFFF, fate, strict=True)) == [*expected.values()]
    np.testing.assert_array_equal(chain.inverse().lift(place)[0], given * (place > 0))
    assert chain.source is None and chain.target is None


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (SMALL[: SMALL.index("5\n\n")], "truncated"),
        (SMALL.replace("10\t5\t2", "10\t6\t2"), "line 4: the blocks do not end"),
        (SMALL.replace("10\t5\t2", "10\t5"), "line 3: '10\t5' is not a block"),
        (SMALL.replace("+ 100 117", "? 100 117"), "line 2: .* is not the header"),
        ("snp beta se\nrs1 1 1\n", "line 1: .* is not the header"),
        (SMALL.replace("chr", "scaffold"), "no human chromosomes"),
    ],
)
def test_a_bad_file_is_refused_with_the_place_and_a_download(tmp_path, text, words):
    with pytest.raises(InputError, match=f"own.chain.*{words}.*ftp.ensembl.org"):
        read(tmp_path, text)
