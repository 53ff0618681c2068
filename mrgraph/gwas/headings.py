"""What a heading means, by its words, whatever stands before or after them."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

_WORDS = {
    "EA": "ea",
    "OA": "oa nea",
    "A1": "a1 allele1 al1",
    "A2": "a2 allele2 al2",
    "A0": "a0 allele0",
    "A": "allelea",
    "B": "alleleb",
    "ALT": "alt alternate alternative nonref nonreference",
    "REF": "ref reference",
    "MINOR": "minor",
    "MAJOR": "major",
    "allele": "allele alleles",
    "effect": "effect eff",
    "tested": "tested test assessed coded code coding counted",
    "raising": "risk inc increasing increaser raising",
    "other": """other baseline neutral dec decreasing lowering noneffect noneff noncoded noncode
        noncoding nonrisk nontested nonassessed noteffect noeffect uncoded untested""",
    "frequency": "freq freqs frq frequency frequencies af",
    "EA frequency": "eaf caf",
    "raising frequency": "raf",
    "OA frequency": "oaf neaf",
    "MINOR frequency": "maf",
    "ALT frequency": "aaf",
    "A1 frequency": "freq1 af1 frq1",
    "A2 frequency": "freq2 af2 frq2",
    "beta": "beta betas b effectsize slope estimate est coef coeff coefficient logodds",
    "ratio": "or odds oddsratio hr hazardratio",
    "se": "se sebeta stderr stderror standarderror standarderrors sterr",
    "z": "z zscore zstat zvalue zval",
    "p": "p pv pval pvals pvalue pvalues",
    "log": "log ln log10 neglog neglog10 mlog mlog10 nlog10 minuslog10 negativelog10",
    "interval": "ci ci95 95ci confidenceinterval interval",
    "lower": "lower low lo lci lcl lb l95 95l lowerbound lowerlimit",
    "upper": "upper up high hi uci ucl ub u95 95u upperbound upperlimit",
    "n": "n num number samplesize samples individuals participants subjects",
    "effective": "neff effective",
    "cases": "case cases ncase ncases",
    "controls": "control controls ctrl ctrls ncontrol ncontrols",
    "chrom": "chr chrom chromosome contig",
    "pos": "pos position bp basepair coordinate",
    "id": "id rs rsid rsids snp snps snpid dbsnp variant variants marker markername",
    "percent": "percent pct percentage",
    "GRCh36": "grch36 b36 hg18 build36 ncbi36",
    "GRCh37": "grch37 b37 hg19 build37",
    "GRCh38": "grch38 b38 hg38 build38",
    # These make it another quantity, or one of another variant.
    "foreign": """het hetero heterogeneity hom hwe hardy q i2 fdr bonferroni perm permutation
        interaction int gxe dom dominant rec recessive min max gene tss end probe studies cohorts
        datasets miss missing info direction dir mac ac lead proxy sentinel diff difference
        intercept posterior prior variance var cm non not no ancestral derived""",
    # These leave it the quantity of the whole study.
    "": """all total tot overall pooled combined meta mean avg average weighted sum study sample
        gwas value of the in for per size 95 hat analysed analyzed count invvar inversevariance""",
}
_SYMBOLS = {word: symbols.split() for symbols, words in _WORDS.items() for word in words.split()}
_ALLELES = ("OA", "EA", "A1", "A2", "A0", "A", "B", "ALT", "REF", "MINOR", "MAJOR")
_BUILDS = ("GRCh36", "GRCh37", "GRCh38")
_PIECE = re.compile(r"\d+|[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[^\W\d_]+")
_MOST_PIECES_A_WORD = 4
_LONGEST_HEADING = 200


@dataclass(frozen=True)
class Meaning:
    quantity: str | None
    """A field of ``FIELDS``, or ``frequency``, ``allele`` or ``interval``."""
    allele: str | None
    """The allele that the heading names, such as ``EA``, ``A2`` or ``ALT``."""
    rest: tuple[str, ...]
    """The words that set it apart from its like, such as a sex, a model or a trait."""
    build: str | None
    symbols: frozenset[str]


def words(heading: str) -> list[str]:
    """In lower case; a known phrase, such as ``p_value``, is one word."""
    text = unicodedata.normalize("NFKC", heading[:_LONGEST_HEADING])
    text = re.sub("[βΒß]", " beta ", text).replace("%", " percent ")
    text = re.sub(r"95 *percent", "95", text)
    pieces = [piece for chunk in re.split(r"[\W_]+", text) for piece in _pieces(chunk)]
    return _phrases(pieces)


def _phrases(pieces: list[str]) -> list[str]:
    found, at = [], 0
    while at < len(pieces):
        sizes = range(min(_MOST_PIECES_A_WORD, len(pieces) - at), 1, -1)
        size = next((k for k in sizes if "".join(pieces[at : at + k]) in _SYMBOLS), 1)
        found.append("".join(pieces[at : at + size]))
        at += size
    return found


def _pieces(chunk: str) -> list[str]:
    """The words of a run of letters and digits. ApoA2 and HbA1c name no allele."""
    whole = chunk.lower()
    if not whole or whole in _SYMBOLS:
        return [whole] if whole else []
    parts = _phrases([piece.lower() for piece in _PIECE.findall(chunk)])
    parts = [half for part in parts for half in _halves(part)]
    if all(part in _SYMBOLS for part in parts):
        return parts

    def stands_alone(part: str) -> bool:
        return len(part) > 1 and part in _SYMBOLS and not set(_SYMBOLS[part]) & set(_ALLELES)

    if stands_alone(parts[0]):
        return [parts[0], "".join(parts[1:])]
    return ["".join(parts[:-1]), parts[-1]] if stands_alone(parts[-1]) else [whole]


def _halves(word: str) -> list[str]:
    """Two known words that were run together, as in effectallele."""
    for at in range(len(word) - 1, 0, -1) if word not in _SYMBOLS else ():
        halves = [word[:at], word[at:]]
        known = all(half in _SYMBOLS for half in halves) and max(map(len, halves)) > 2
        if known and (min(map(len, halves)) > 1 or {"p", "n"} & set(halves)):
            return halves
    return [word]


@lru_cache(maxsize=2**14)
def meaning(heading: str, *, holds_alleles: bool = False) -> Meaning:
    """``Effect_A2`` is a beta or an allele, as the column holds numbers or alleles."""
    found = words(heading)
    symbols = frozenset(symbol for word in found for symbol in _SYMBOLS.get(word, ()))
    quantity = "allele" if holds_alleles else _quantity(symbols)
    return Meaning(
        quantity=None if "foreign" in symbols else quantity,
        allele=_allele(symbols, quantity),
        rest=tuple(word for word in found if word not in _SYMBOLS),
        build=next((build for build in _BUILDS if build in symbols), None),
        symbols=symbols,
    )


def _quantity(symbols: frozenset[str]) -> str | None:
    def has(*any_of: str) -> bool:
        return not symbols.isdisjoint(any_of)

    if has("frequency") and not has("beta", "p", "z"):
        return None if has("se") else "frequency"
    if has("lower") != has("upper"):
        return "ci_lower" if has("lower") else "ci_upper"
    if has("se"):
        return "se"
    if has("p"):
        return "neglog10p" if has("log") else "p"
    if has("z"):
        return "z"
    if has("ratio"):  # "OR or beta" is now the one and now the other
        return "beta" if has("log") else None if has("beta") else "odds_ratio"
    if has("beta") or (has("effect") and not has("n", "id")):
        return "beta"
    if has("interval"):
        return "interval"
    if has("allele", *_ALLELES):
        return None
    if has("effective") or (has("n") and has("effect")):
        return "n_effective"
    if has("cases") != has("controls"):
        return "cases" if has("cases") else "controls"
    if has("chrom") != has("pos"):
        return "chrom" if has("chrom") else "pos"
    if has("n"):
        return None if has("id") else "n"
    return "snp" if has("id", "pos") else None


def _allele(symbols: frozenset[str], quantity: str | None) -> str | None:
    # In a beta's heading, "effect" and "risk" are about the number unless "allele" follows.
    about_allele = quantity in ("allele", "frequency") or "allele" in symbols
    named = [allele for allele in _ALLELES if allele in symbols]
    if about_allele:
        is_effect = "EA" in symbols or not symbols.isdisjoint(("effect", "tested", "raising"))
        is_other = "OA" in symbols or "other" in symbols
        if quantity != "allele" and named and named[0] != "OA":
            return named[0]
        if is_effect and is_other and quantity == "allele":
            return None
        if is_effect or is_other:
            return "OA" if is_other else "EA"
    return named[0] if named else None
