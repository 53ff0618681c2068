"""One list of variants from the rows of several traits."""

from collections import defaultdict

import numpy as np

from mrgraph.instruments.harmonise import alleles
from mrgraph.instruments.select.clumping import LdReference
from mrgraph.ld.sites import Rows, Sites


def merged(rows: Sites, ld_reference: LdReference) -> tuple[Sites, Rows]:
    """Each variant once, as its most telling row describes it; and each row's variant."""
    informative = alleles.side(rows.eaf) != 0
    spelled = alleles.flagged(lambda a1, a2: bool(a2) and not alleles.is_coded(a1), rows)
    order = np.lexsort((rows.snp == "", ~informative, ~spelled))
    rows = rows[order]
    first = _first_of_its_variant(rows, by_ld_row=ld_reference.panel is not None)
    best, variant = np.unique(first, return_inverse=True)
    variants = rows[best]

    unnamed = np.flatnonzero((variants.snp[variant] == "") & (rows.snp != ""))[::-1]
    variants = variants.updated(variant[unnamed], snp=rows.snp[unnamed])
    unplaced = np.flatnonzero(~variants.placed[variant] & rows.placed)[::-1]
    donors = rows[unplaced]
    variants = variants.updated(variant[unplaced], chrom=donors.chrom, pos=donors.pos, placed=True)
    return described(ld_reference.attached(variants), ld_reference), variant[np.argsort(order)]


def described(rows: Sites, ld_reference: LdReference) -> Sites:
    """Rows as variants that other rows can be harmonised to, with the sign of their LD."""
    variants = ld_reference.signed(rows)
    return (
        variants
        if ld_reference.aligned
        else alleles.oriented(variants, ld_reference.settings.palindromes)
    )


def _first_of_its_variant(rows: Sites, *, by_ld_row: bool) -> Rows:
    first = np.arange(len(rows))
    seen: defaultdict[object, list[int]] = defaultdict(list)
    columns = rows.snp, (rows.place * rows.placed).tolist(), rows.ld_row.tolist(), rows.a1, rows.a2
    for row, (snp, place, ld_row, a1, a2) in enumerate(zip(*columns, strict=True)):
        if by_ld_row and ld_row >= 0:
            seen["panel", ld_row].append(row)
            first[row] = seen["panel", ld_row][0]
            continue
        keys = [key for key in (snp, place) if key]
        for earlier in (earlier for key in keys for earlier in seen[key]):
            kind = alleles.relation(rows.a1[earlier], rows.a2[earlier], a1, a2)[0]
            named_apart = snp and rows.snp[earlier] and snp != rows.snp[earlier]
            # Two rsIDs for indels at one position may be an insertion and a deletion.
            lookalike = named_apart and snp[:2] == rows.snp[earlier][:2] == "rs"
            lookalike = lookalike and alleles.is_indel(a1, a2)
            bases_agree = kind <= alleles.Kind.PALINDROME and not lookalike
            if bases_agree or (not named_apart and kind != alleles.Kind.DIFFERENT):
                first[row] = earlier
                break
        for key in keys:
            if first[row] not in seen[key]:
                seen[key].append(int(first[row]))
    return first
