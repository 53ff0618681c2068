"""One trait's results, laid out as common GWAS programs write them, and as untidily."""

import gzip
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import log_ndtr

from mrgraph.plugin.data import Floats

_COMPLEMENT = {"A": "T", "T": "A", "C": "G", "G": "C"}
_VCF_PREAMBLE = """##fileformat=VCFv4.2
##FORMAT=<ID=ES,Number=A,Type=Float,Description="Effect of the alternative allele">
##FORMAT=<ID=SE,Number=A,Type=Float,Description="Its standard error">
##FORMAT=<ID=LP,Number=A,Type=Float,Description="-log10 p">
##FORMAT=<ID=AF,Number=A,Type=Float,Description="Frequency of the alternative allele">
##FORMAT=<ID=SS,Number=A,Type=Integer,Description="Sample size">
"""


def neglog10p(z: Floats) -> Floats:
    return np.abs(log_ndtr(-np.abs(z)) + np.log(2)) / np.log(10)


@dataclass(frozen=True)
class Layout:
    suffix: str
    columns: Callable[[pd.DataFrame], dict[str, Any]]
    separator: str = "\t"
    preamble: str = ""

    def write(self, rows: pd.DataFrame, folder: Path, stem: str) -> str:
        """``rows`` holds a variant table's columns with beta, se and n. Returns the file's name."""
        logarithm = neglog10p((rows["beta"] / rows["se"]).to_numpy())
        rows = rows.assign(neglog10p=logarithm, p=10.0**-logarithm)
        table = pd.DataFrame(self.columns(rows.sort_values(["chrom", "pos"])))
        text = table.to_csv(sep=self.separator, index=False, float_format="%.6g")
        content = (self.preamble + text).encode()
        if self.suffix.endswith(".gz"):
            content = gzip.compress(content, compresslevel=3, mtime=0)
        (folder / f"{stem}{self.suffix}").write_bytes(content)
        return f"{stem}{self.suffix}"


def with_swapped_alleles(rows: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """The same results, reported for the other allele in a random half of the rows."""
    swap = rng.random(len(rows)) < 0.5
    return rows.assign(
        effect_allele=np.where(swap, rows["other_allele"], rows["effect_allele"]),
        other_allele=np.where(swap, rows["effect_allele"], rows["other_allele"]),
        beta=np.where(swap, -rows["beta"], rows["beta"]),
        eaf=np.where(swap, 1 - rows["eaf"], rows["eaf"]),
    )


def _gwas_ssf(rows: pd.DataFrame) -> dict[str, Any]:
    return {
        "chromosome": rows["chrom"],
        "base_pair_location": rows["pos"],
        "effect_allele": rows["effect_allele"],
        "other_allele": rows["other_allele"],
        "beta": rows["beta"],
        "standard_error": rows["se"],
        "effect_allele_frequency": rows["eaf"],
        "p_value": rows["p"],
        "rsid": rows["snp"],
        "n": rows["n"],
    }


def _gwas_vcf(rows: pd.DataFrame) -> dict[str, Any]:
    values = rows[["beta", "se", "neglog10p", "eaf", "n"]].itertuples(index=False)
    return {
        "#CHROM": rows["chrom"],
        "POS": rows["pos"],
        "ID": rows["snp"],
        "REF": rows["other_allele"],
        "ALT": rows["effect_allele"],
        "QUAL": ".",
        "FILTER": "PASS",
        "INFO": ".",
        "FORMAT": "ES:SE:LP:AF:SS",
        "simulated": ["{:.6g}:{:.6g}:{:.6g}:{:.6g}:{}".format(*row) for row in values],
    }


def _regenie_without_rsids(rows: pd.DataFrame) -> dict[str, Any]:
    site = rows["chrom"].astype(str) + ":" + rows["pos"].astype(str)
    return {
        "CHROM": rows["chrom"],
        "GENPOS": rows["pos"],
        "ID": site + ":" + rows["other_allele"] + ":" + rows["effect_allele"],
        "ALLELE0": rows["other_allele"],
        "ALLELE1": rows["effect_allele"],
        "A1FREQ": rows["eaf"],
        "N": rows["n"],
        "TEST": "ADD",
        "BETA": rows["beta"],
        "SE": rows["se"],
        "CHISQ": (rows["beta"] / rows["se"]) ** 2,
        "LOG10P": rows["neglog10p"],
        "EXTRA": "NA",
    }


def _metal_on_other_strand(rows: pd.DataFrame) -> dict[str, Any]:
    return {
        "MarkerName": rows["snp"],
        "Allele1": rows["effect_allele"].map(_COMPLEMENT).str.lower(),
        "Allele2": rows["other_allele"].map(_COMPLEMENT).str.lower(),
        "Freq1": rows["eaf"],
        "Effect": rows["beta"],
        "StdErr": rows["se"],
        "P-value": rows["p"],
        "Direction": np.where(rows["beta"] > 0, "++", "--"),
    }


def _saige(rows: pd.DataFrame) -> dict[str, Any]:
    return {
        "CHR": rows["chrom"],
        "POS": rows["pos"],
        "MarkerID": rows["snp"],
        "Allele1": rows["other_allele"],
        "Allele2": rows["effect_allele"],
        "AF_Allele2": rows["eaf"],
        "BETA": rows["beta"],
        "SE": rows["se"],
        "Tstat": rows["beta"] / rows["se"] ** 2,
        "var": rows["se"] ** -2,
        "p.value": rows["p"],
        "N": rows["n"],
    }


GWAS_SSF = Layout(".tsv.gz", _gwas_ssf)
LAYOUTS = (
    GWAS_SSF,
    Layout(".vcf.gz", _gwas_vcf, preamble=_VCF_PREAMBLE),
    Layout(".regenie", _regenie_without_rsids, separator=" "),
    Layout(".metal.tbl", _metal_on_other_strand),
    Layout(".saige.txt", _saige),
)
