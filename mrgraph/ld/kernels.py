"""Compiled loops over a panel's text and genotypes."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mrgraph.plugin.kernels import kernel

Array = NDArray[Any]


@kernel(inline="always")
def _is_blank(byte: int) -> bool:
    return byte == 32 or 9 <= byte <= 13


@kernel(inline="always")
def _mixed(digest: int, byte: int) -> int:
    """One step of the 32-bit FNV-1a hash, blind to letter case."""
    return ((digest ^ (byte | 32)) * 16777619) & 0xFFFFFFFF


@kernel()
def hash_lines(text: Array, digests: Array) -> None:
    row, digest = 0, 0
    for byte in text:
        if byte == 10:
            digests[row] = digest
            row, digest = row + 1, 0
        else:
            digest = _mixed(digest, byte)


@kernel()
def count_lines(text: Array) -> int:
    count = 1
    for at in range(len(text)):
        count += text[at] == 10
    return count


@kernel()
def scan_bim(text: Array, start: Array, chrom: Array, digest: Array, pos: Array) -> tuple[int, int]:
    """Fill in each row's offset, first eight bytes, hashed id and position.

    Returns the number of rows, and the first malformed line (from 1), or 0.
    """
    size = np.uint64(len(text))
    one, at = np.uint64(1), np.uint64(0)  # unsigned, so that indexing needs no test for negatives
    row = line = 0
    while at < size:
        line += 1
        start[row] = at
        field = 0
        while at < size and text[at] != 10:
            if _is_blank(text[at]):
                at += one
                continue
            value, first = 0, at
            while at < size and not _is_blank(text[at]):
                byte: Any = np.int64(text[at])
                if field == 1:
                    value = _mixed(value, byte)
                elif field == 0 and at - first < 7:
                    value = value << 8 | byte
                elif field == 3 and text[first] != 45:  # PLINK ignores negative positions
                    value = value * 10 + byte - 48
                    if not 48 <= byte <= 57 or value >= 2**31:
                        return row, line
                at += one
            if field == 0:
                chrom[row] = value
            elif field == 1:
                digest[row] = value
            elif field == 3:
                pos[row] = value
            field += 1
        at += one
        if field == 6:
            row += 1
        elif field:
            return row, line
    start[row] = size
    return row, 0


@kernel()
def split_codes(packed: Array, people: Array, planes: Array) -> None:
    """From rows of a .bed file to bits for these people with 0, 1 and 2 copies.

    Two words of two-bit codes make one word of bits, in which their people interleave.
    """
    padded = np.zeros(16 * len(people), np.uint8)
    codes, even, one = padded.view(np.uint64), np.uint64(0x5555555555555555), np.uint64(1)
    for row in range(len(packed)):
        for at in range(packed.shape[1]):
            padded[at] = packed[row, at]
        for word in range(len(people)):
            first, second = codes[2 * word], codes[2 * word + 1]
            low = first & even | (second & even) << one
            high = first >> one & even | second & ~even
            # The codes are 11 for no copy, 10 for one, 00 for two, and 01 for unknown.
            planes[row, 0, word] = high & low & people[word]
            planes[row, 1, word] = high & ~low & people[word]
            planes[row, 2, word] = ~(high | low) & people[word]


@kernel(inline="always")
def _ones(word: Any) -> int:
    """The number of set bits; the compiler turns this idiom into one instruction."""
    word = word - ((word >> np.uint64(1)) & np.uint64(0x5555555555555555))
    pairs = np.uint64(0x3333333333333333)
    word = (word & pairs) + ((word >> np.uint64(2)) & pairs)
    word = (word + (word >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return np.int64((word * np.uint64(0x0101010101010101)) >> np.uint64(56))  # type: ignore[return-value]


@kernel(inline="always")
def _log_term(weight: float, frequency: float) -> float:
    return weight * math.log(max(frequency, 1e-300)) if weight > 0 else 0.0


@kernel()
def _coupled_share(f11: float, f12: float, f21: float, f22: float, half: float) -> float:
    """The most likely frequency of haplotype 11 among double heterozygotes (Hill 1974).

    The likelihood is stationary at the roots of a cubic, and the best of those is its maximum.
    """
    a = (f11 + f22 - f12 - f21 - 3 * half) / 2
    b = (f11 * f22 + f12 * f21 + half * (f12 + f21 - f11 - f22 + half)) / 2
    c = -half * f11 * f22 / 2
    q = (a * a - 3 * b) / 9
    r = (2 * a**3 - 9 * a * b + 27 * c) / 54
    if r * r >= q**3:
        u = -math.copysign(np.cbrt(abs(r) + math.sqrt(r * r - q**3)), r)
        v = q / u if u else 0.0
        # Rounding can hide a double root, which lies at the real part of the complex pair.
        roots = (u + v, -(u + v) / 2, -(u + v) / 2)
    else:
        angle, radius = math.acos(r / math.sqrt(q**3)) / 3, -2 * math.sqrt(q)
        turn = 2 * math.pi / 3
        roots = (
            radius * math.cos(angle),
            radius * math.cos(angle - turn),
            radius * math.cos(angle + turn),
        )
    best, best_fit, last = 0.0, -math.inf, -1.0
    for root in roots:
        x = min(max(root - a / 3, 0.0), half)
        if x == last:
            continue
        p11, p22, p12, p21 = f11 + x, f22 + x, f12 + half - x, f21 + half - x
        fit = _log_term(f11, p11) + _log_term(f22, p22) + _log_term(f12, p12) + _log_term(f21, p21)
        fit += _log_term(half, p11 * p22 + p12 * p21)
        if fit > best_fit:
            best, best_fit = x, fit
        last = x
    return best


@kernel()
def haplotype_r2(planes: Array, diploid: Array, i: int, j: int, least: float) -> float:
    """r² from maximum-likelihood haplotype frequencies; 0 if either variant does not vary.

    ``planes[v, g]`` has a bit for each person with g copies at variant v. Homozygous people
    outside ``diploid[v]`` carry one chromosome. An r² below ``least`` may be given as 0.
    """
    n11 = n12 = n21 = n22 = both = 0
    for word in range(planes.shape[2]):
        a0, a1, a2 = planes[i, 0, word], planes[i, 1, word], planes[i, 2, word]
        b0, b1, b2 = planes[j, 0, word], planes[j, 1, word], planes[j, 2, word]
        two = diploid[i, word] & diploid[j, word]
        n11 += _ones(a0 & (b0 | b1) | a1 & b0) + _ones(a0 & b0 & two)
        n12 += _ones(a0 & (b2 | b1) | a1 & b2) + _ones(a0 & b2 & two)
        n21 += _ones(a2 & (b0 | b1) | a1 & b0) + _ones(a2 & b0 & two)
        n22 += _ones(a2 & (b2 | b1) | a1 & b2) + _ones(a2 & b2 & two)
        both += _ones(a1 & b1)
    if min(n11 + n12, n21 + n22, n11 + n21, n12 + n22) + both == 0:
        return 0.0
    total = n11 + n12 + n21 + n22 + 2 * both
    f11, f12, f21, half = n11 / total, n12 / total, n21 / total, both / total
    p, q = f11 + f12 + half, f11 + f21 + half
    spread, lowest = p * (1 - p) * q * (1 - q), f11 - p * q
    if max(lowest**2, (lowest + half) ** 2) < 0.999 * least * spread:  # whatever the phase
        return 0.0
    coupled = _coupled_share(f11, f12, f21, n22 / total, half) if both else 0.0
    return (lowest + coupled) ** 2 / spread


@kernel()
def r2_with(planes: Array, diploid: Array, lead: int, least_r2: float) -> Array:
    r2 = np.empty(len(planes))
    for other in range(len(planes)):
        r2[other] = haplotype_r2(planes, diploid, lead, other, least_r2)
    return r2


@kernel()
def clump(
    planes: Array, diploid: Array, order: Array, first: Array, stop: Array, least_r2: float
) -> tuple[Array, Array]:
    """Each variant's lead, and their r². Variant v is compared with ``first[v]:stop[v]``, best
    variants first."""
    lead_of, r2 = np.empty(len(order), np.int64), np.empty(len(order))
    for variant in range(len(order)):
        lead_of[variant] = -1
    for lead in order:
        if lead_of[lead] >= 0:
            continue
        lead_of[lead], r2[lead] = lead, 1.0
        for other in range(first[lead], stop[lead]):
            if lead_of[other] < 0:
                r2[other] = haplotype_r2(planes, diploid, lead, other, least_r2)
                if r2[other] >= least_r2:
                    lead_of[other] = lead
    return lead_of, r2
