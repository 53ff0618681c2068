"""A GWAS file format, described as data."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

FIELDS = (
    *("snp", "chrom", "pos", "effect_allele", "other_allele"),
    *("beta", "odds_ratio", "z", "se", "ci_lower", "ci_upper", "p", "neglog10p"),
    *("eaf", "maf", "n", "n_effective", "cases", "controls", "trait"),
)
"""What a column can mean. ``trait`` tells apart the rows of a file that holds many traits."""
BUILDS = ("GRCh36", "GRCh37", "GRCh38")


@dataclass(frozen=True, kw_only=True)
class GwasFormat:
    """A layout of summary statistics that is recognised by its columns.

    Column names are compared without case and punctuation. In a name, ``a|b`` means the first of
    the two that has values, ``*`` any text, and ``{trait}`` the suffix by which a file with a set
    of columns for each trait tells them apart.
    """

    name: str
    description: str = ""
    signature: Sequence[str]
    """Columns that every such file has."""
    columns: Mapping[str, str]
    """The column for each of ``FIELDS``; '' for none. It must give ``effect_allele``."""
    absent: Sequence[str] = ()
    """Columns that show a file to be something else."""
    only: bool = False
    """Such a file has no columns but those named here."""
    synonyms: bool = True
    """Look for missing fields under their usual names. Turn it off if other columns may refer to
    another allele or trait."""
    id_pattern: str | None = None
    """A regular expression that the ids match. Its named groups become columns, as ``id/alt``."""
    keys_column: str | None = None
    """As VCF's FORMAT: each later column is a trait, and its values become ``FORMAT/ES`` etc."""
    tags_column: str | None = None
    """As VCF's INFO: its ``KEY=value`` pairs become columns, as ``INFO/RSID``."""
    keep: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """Where the file has one of these columns, only rows with these values are kept."""
    reject: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """Rows with these values are dropped."""
    doubtful: str | None = None
    """A column that is true for rows that its authors doubt. They are kept, with a warning."""
    chromosome_25: str = "X"
    """PLINK's 25 is the pseudo-autosomal part of X; other formats mean MT."""
    build: str | None = None
    linear_model: bool = False
    """Betas come from a linear model, even for a disease."""
    build_of_ids: str | None = None
    """The build of the positions that the ids spell, where it is another than ``build``."""

    def __post_init__(self) -> None:
        if unknown := set(self.columns) - set(FIELDS):
            raise ValueError(f"format {self.name}: {sorted(unknown)} are not among {FIELDS}")
        if isinstance(self.signature, str) or not self.signature:
            raise ValueError(f"format {self.name}: signature must be a list of column names")
        if not self.columns.get("effect_allele"):
            raise ValueError(f"format {self.name}: columns must name the effect_allele")
        builds = {self.build, self.build_of_ids}
        if builds - {None, *BUILDS} or self.chromosome_25 not in ("X", "MT"):
            raise ValueError(f"format {self.name}: build is one of {BUILDS}; 25 is X or MT")
        re.compile(self.id_pattern or "")
