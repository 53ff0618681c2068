"""A simulated study as plain tables of independent variants, all for the same alleles."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mrgraph.seeds import generator
from mrgraph.simulate.folder import file_stems, write_traits
from mrgraph.simulate.model import Model, estimation_errors


def write_aligned(model: Model, folder: Path) -> tuple[list[str], dict[str, Any]]:
    """Write the files. Returns each trait's file name, and the study file's settings for them."""
    design, count = model.design, len(model.owner)
    rng = generator(design.seed, "simulated estimates")
    eaf = rng.uniform(0.1, 0.9, count).round(4)
    beta, se = model.per_allele(model.effects + estimation_errors(design, count, rng), eaf)
    files = [f"{stem}.tsv" for stem in file_stems(design.names)]
    variants = pd.DataFrame({"snp": [f"rs{number}" for number in range(1, count + 1)]})
    tables = (variants.assign(beta=b, se=s, eaf=eaf) for b, s in zip(beta, se, strict=True))
    write_traits(folder, files, tables)

    overlap = np.where(np.eye(len(files), dtype=bool), 1.0, design.overlap)
    table = pd.DataFrame(overlap, index=design.names, columns=design.names)
    table.to_csv(folder / "overlap.tsv", sep="\t", index_label="trait")
    return files, {"aligned": True, "ld": "independent", "overlap": {"file": "overlap.tsv"}}
