"""However a table is saved, packed or split, it gives the same rows or a clear refusal."""

import bz2
import csv
import gzip
import io
import lzma
import random
import tarfile

import duckdb
import pandas as pd
import pytest
import zstandard

import mrgraph
from mrgraph.gwas import text_source
from tests.gwas.tables import (
    as_text,
    assert_same,
    bgzip,
    dropped,
    refusal,
    results,
    warned,
    write,
)

TRUTH = results()
TEXT = as_text(TRUTH)
DATA = TEXT.encode()
HEADER, *LINES = TEXT.splitlines(keepends=True)


def tar_by_chromosome():
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w") as archive:
        for chrom, rows in TRUTH.groupby("chrom"):
            data = gzip.compress(as_text(rows).encode())
            entry = tarfile.TarInfo(f"protein/chr{chrom}_x.gz")
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return packed.getvalue()


SAVED = {
    "utf-16": TEXT.replace("\n", "\r\n").encode("utf-16"),
    "old mac, lower case": TEXT.lower().replace("\n", "\r"),
    "title, empty rows": f"Table 2: beta, se\n\n{HEADER}\t\t\n{''.join(LINES)}\n \n",
    "decimal commas in quotes": as_text(TRUTH, ",", decimal=",", quoting=csv.QUOTE_ALL),
    "thousands": as_text(TRUTH.assign(pos=TRUTH.pos.map("{:,}".format), n="51,234"), ","),
    "german": as_text(TRUTH.assign(n="51.234"), ";", decimal=","),
    "true minus, padding": TEXT.replace("-", "−").replace("\t", " | "),
    "R row names": HEADER.replace("\t", " ")
    + "".join(f'"{k}" ' + line.replace("\t", " ") for k, line in enumerate(LINES, 1)),
    "quoted blanks": as_text(TRUTH.assign(note='a "b" c')[["note", *TRUTH]], " "),
    "separators at line ends": HEADER + "".join(LINES).replace("\n", "\t\n", 3),
    "two gzip members": gzip.compress(DATA[:200]) + gzip.compress(DATA[200:]),
    "bzip2": bz2.compress(DATA),
    "xz": lzma.compress(DATA),
    "zstd in two frames": zstandard.compress(DATA[:200]) + zstandard.compress(DATA[200:]),
    "tar": tar_by_chromosome(),
}


@pytest.mark.parametrize("name", SAVED)
def test_same_rows(read, name):
    table = read(SAVED[name])
    assert_same(table, TRUTH)
    assert (dropped(table), warned(table)) == ({}, "")


BAD = {
    "is empty": b"\n",
    "no rows": HEADER,
    "a web page": "<!DOCTYPE html><html>Not found",
    "binary data": DATA + b"\0" * 50,
    "truncated: the compressed": gzip.compress(DATA)[:-9],
    "truncated: it lacks the empty block": bgzip(DATA, closed=False),
    "truncated: its last line": DATA[:-40],
    "truncated: the archive": tar_by_chromosome()[:2048],
    "truncated: it lacks the footer": b"PAR1\x15\x04" + bytes(100),
    "is damaged": gzip.compress(DATA)[:-8] + bytes(8),
    "a line of more than": DATA + b"x" * 2**21,
    "at most 5,000": "\n".join(["\t".join(f"c{k}" for k in range(6000))] * 3),
    "a different header": TEXT + as_text(TRUTH.rename(columns={"effect_allele": "nea"})),
    "wrong number of cells": HEADER + "".join(LINES).replace("\n", "\t0.5\n"),
    "mark for thousands": "snp;ea;beta;se\nrs1;A;1,234;1,111\n",
}


@pytest.mark.parametrize("words", BAD)
def test_refusal_names_the_cause(refused, words):
    assert words in refused(BAD[words])


def test_broken_lines_are_counted_and_never_padded(read):
    cut = LINES[0].replace("\t", "", 1)
    table = read("".join([HEADER, cut, *LINES[1:6], HEADER, "#" + LINES[6], *LINES[7:]]))
    assert_same(table, TRUTH.drop([0, 6]))
    assert dropped(table) == {"comment line": 1, "wrong number of cells": 1, "repeated header": 1}
    assert "rs1001" in warned(table)


def test_a_row_of_totals_is_no_variant(read):
    table = read("snp,beta,se\nrs1,1,1\nrs2,2,1\nTotal,3,2\n", aligned=True)
    assert table["snp"].tolist() == ["rs1", "rs2"]


def test_rows_survive_the_seams_between_batches(read, monkeypatch):
    monkeypatch.setattr(text_source, "_BATCH_BYTES", 1)
    truth = results(12_000)
    text = as_text(truth[:9000]) + as_text(truth[9000:], header=False, quoting=csv.QUOTE_ALL)
    table = read(gzip.compress(text.replace("\n", "\r\n").encode()[:-2], 1))
    assert_same(table, truth)
    assert "has no line end" in warned(table)


def test_one_trait_in_several_files(tmp_path):
    folder = tmp_path / "it's [here]"
    folder.mkdir()
    for chrom, rows in TRUTH.groupby("chrom"):
        write(folder / f"chr{chrom}.txt", as_text(rows, ",; "[int(chrom) - 1]))
    write(folder / "chr4.txt", HEADER)
    write(folder / "chr1.txt.tbi", b"\0")
    assert_same(mrgraph.convert(folder / "chr*"), TRUTH)
    write(folder / "chr5.txt", TRUTH[list(TRUTH)[::-1]])
    assert "same columns in the same order" in refusal(folder / "chr*")
    assert "No file matches" in refusal(folder / "x*")


def test_parquet_and_dataframe(tmp_path):
    path = tmp_path / "beta=1" / "it's [1].data"
    path.parent.mkdir()
    duckdb.connect().from_df(TRUTH).write_parquet(str(path))
    assert_same(mrgraph.convert(path), TRUTH, rel=1e-14)
    frame = TRUTH.astype({"chrom": "category", "eaf": object, "n": "Int64"}).set_index("snp")
    assert_same(mrgraph.convert(frame), TRUTH, rel=1e-14)
    assert "no rows" in refusal(pd.DataFrame())
    data = path.read_bytes()
    assert "is damaged" in refusal(write(path, data[:30] + bytes(200) + data[230:]))


def mangled(data, rng):
    data = bytearray(data)
    for _ in range(rng.randint(1, 6)):
        at = rng.randrange(len(data))
        junk = rng.choice([*b"\t\n\r ,;\"'#-.e0:\\\xff", rng.randrange(256)])
        data[at : at + rng.choice([0, 1, 1, 20])] = bytes([junk] * rng.choice([0, 1, 1, 3]))
    return bytes(data)


@pytest.mark.parametrize("seed", range(8))
def test_mangled_file_gives_sound_rows_or_a_refusal(read, seed):
    try:
        table = read(mangled(DATA, random.Random(seed)))
    except mrgraph.InputError:
        return
    assert (table["se"] > 0).all() and (table["neglog10p"] >= 0).all()
    assert table[["snp", "effect_allele", "beta"]].notna().all(axis=None)
