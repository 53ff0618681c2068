"""The network and its check on real GWAS, where the truth is known only in part."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from scipy.special import ndtr

from validation.harness import SHARED, Check
from validation.networks import ERRORS, run_study, share, within
from validation.replicates import estimate_quietly

DATA, PAIR = SHARED / "data", ["exposure", "outcome"]
MOST_HAIR_COLOUR_HITS, MOST_DIFFERING, MOST_SET_ASIDE = 19, 0.07, 10
SPLITS = 10
SUPPORTS = ("confirmed", "suggestive", "doubtful", "unchecked", "check_only")


def hair_colour(quick: bool) -> Iterator[Check]:
    """No exposure can change the colour that one's hair has by nature."""
    folder = DATA / "hair_colour"
    sizes = pd.read_csv(folder / "traits.tsv", sep="\t", index_col="id")["sample_size"]
    files = {5e-5: "apss_5e-5.tsv.gz"} | ({} if quick else {5e-8: "p5e-8.tsv"})
    for threshold, file in files.items():
        table = pd.read_csv(folder / file, sep="\t")
        table = table.assign(**{f"n_{role}": table[role].map(sizes) for role in PAIR})
        methods = ["debiased"] if quick else ["debiased", "cml"]
        fits = estimate_quietly(table, methods, options={"selection_p": threshold})
        for method, p in fits.groupby("method")["p"]:
            limited = (method, threshold) == ("debiased", 5e-5)
            yield Check(
                quantity=f"hair colour, chosen at {threshold:g}, {method}: pairs at p < 0.05",
                ours=(p < 0.05).sum(),
                high=MOST_HAIR_COLOUR_HITS if limited else np.inf,
                note=f"of {p.count()}",
            )
            if limited:
                yield Check(quantity="hair colour: pairs estimated", ours=p.count(), low=270)


def halves(split: int) -> list[pd.DataFrame]:
    """The edges of the twenty traits, from each half of their variants."""
    source = DATA / "twenty_traits_eur"
    study = yaml.safe_load((source / "study.yaml").read_text(encoding="utf-8"))
    study["overlap"]["file"] = str(source / study["overlap"]["file"])
    tables = {t["file"]: pd.read_csv(source / t["file"], sep="\t") for t in study["traits"]}
    variants = np.unique(np.concatenate([table["snp"] for table in tables.values()]))
    edges = []
    for half in np.array_split(np.random.default_rng(split).permutation(variants), 2):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            for file, table in tables.items():
                table[table["snp"].isin(half)].to_csv(folder / file, sep="\t", index=False)
            (folder / "study.yaml").write_text(yaml.safe_dump(study), encoding="utf-8")
            edges.append(run_study(folder / "study.yaml").edges.set_index(PAIR))
    return edges


def agreement_of_halves(quick: bool) -> Iterator[Check]:
    """Halves estimate the same effects, so they should differ only as their errors say."""
    splits = [halves(split) for split in range(1 if quick else SPLITS)]
    a, b = (pd.concat(side, keys=range(len(splits))) for side in zip(*splits, strict=True))
    for column in ("total", "direct", "check_total", "check_direct"):
        z = (a[column] - b[column]).abs() / np.hypot(a[f"{column}_se"], b[f"{column}_se"])
        differing = share(2 * ndtr(-z) < 0.05, z.notna())
        most = MOST_DIFFERING + quick * ERRORS * differing.error
        label = f"halves, {column}: effects that differ at"
        yield within(f"{label} p < 0.05", differing, high=most if column == "check_total" else 1)
        yield within(f"{label} |z| > 3.8", share(z > 3.8, z.notna()), note="0.00014 is nominal")


def whole_study(name: str) -> Iterator[Check]:
    result = run_study(DATA / name / "study.yaml", {"network": {"perturbations": 1000}})
    network, support = result.record["network"], result.edges["direct_support"]
    yield Check(quantity=f"{name}: has a direct graph", ours=network["has_direct_graph"], low=1)
    yield Check(
        quantity=f"{name}: traits set aside",
        ours=len(network["set_aside"]),
        high=MOST_SET_ASIDE if name == "pickrell" else 0,
        note=", ".join(network["set_aside"]),
    )
    for level in SUPPORTS:
        count = support.isin([level]).sum()
        yield Check(quantity=f"{name}: direct edges {level}", ours=count, note="no limit")


def checks(quick: bool) -> Iterator[Check]:
    yield from hair_colour(quick)
    yield from agreement_of_halves(quick)
    for name in () if quick else ("twenty_traits", "twenty_traits_eur", "pickrell"):
        yield from whole_study(name)
