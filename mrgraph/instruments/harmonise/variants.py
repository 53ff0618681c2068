"""The order and the ids of a list of variants."""

from collections import Counter
from dataclasses import replace

import numpy as np

from mrgraph.instruments.harmonise import alleles
from mrgraph.ld.sites import CHROMOSOME_NAMES, Rows, Sites, Texts


def genome_order(variants: Sites) -> Rows:
    """By position, else by id. No file's coding of alleles shows in it."""
    place = np.where(variants.pos > 0, variants.place, 2**62)
    order = np.argsort(place, kind="stable")
    shared = np.flatnonzero(np.diff(place[order]) == 0)
    tied = np.union1d(shared, shared + 1)

    def key(row: int) -> tuple[object, ...]:
        pair = variants.a1[row], variants.a2[row]
        letters = min(pair, tuple(map(alleles.complement, pair)))
        snp = variants.snp[row]
        return place[row], "" if variants.pos[row] else snp, letters, snp

    order[tied] = sorted(order[tied].tolist(), key=key)
    return order


def labelled(variants: Sites) -> Sites:
    """The variants with an id each, and no id twice."""
    labels: Texts = variants.snp.copy()
    for row in np.flatnonzero(labels == ""):
        labels[row] = f"{CHROMOSOME_NAMES[variants.chrom[row]]}:{variants.pos[row]}"
    counts, taken = Counter(labels), set(labels)
    if len(counts) < len(labels):
        for row in np.flatnonzero([counts[label] > 1 for label in labels]):
            label = ":".join(filter(None, [labels[row], variants.a1[row], variants.a2[row]]))
            while label in taken:
                label += "+"
            labels[row] = label
            taken.add(label)
    return replace(variants, snp=labels)
