"""The layouts in which a column's name means something else than elsewhere.

METAL's effect allele is Allele1, and SAIGE's is Allele2.
"""

import re
from collections.abc import Mapping, Sequence

from kofdp._base.checks import shortlist

Roles = dict[str, str | None]
#: For each tool, the columns that tell it (see `Header.has`), and the names that it gives to some roles. A role
#: without a name is empty. Of two tools that fit, the later prevails.
_TOOLS = {
    "FinnGen": (
        "ref alt sebeta !effect_allele|ea|a1",
        {"effect_allele": "alt", "other_allele": "ref", "frequency": "af_alt"},
    ),
    "BOLT-LMM": ("allele1 allele0", {"effect_allele": "allele1", "other_allele": "allele0"}),
    # GENPOS is REGENIE's base pair, and a genetic position to BOLT-LMM, which also has BP.
    "REGENIE": ("allele1 allele0 log10p !base_pair_location|bp|pos|position", {"position": "genpos"}),
    # Of its three tests, Wald's is the one that its errors belong to.
    "GEMMA": (
        "rs ps allele1 allele0",
        {"variant": "rs", "position": "ps", "frequency": "af", "p": "p_wald p_score p_lrt"},
    ),
    "METAL": (
        "allele1 allele2 markername|direction|freq1|stderr",
        {"effect_allele": "allele1", "other_allele": "allele2"},
    ),
    # It leaves open which allele is counted: the first is BOLT-LMM's effect allele, and SNPTEST's other.
    "FINEMAP": (
        "rsid chromosome position allele1 allele2 maf beta se",
        {"effect_allele": "allele1", "other_allele": "allele2"},
    ),
    # Its Tstat is a score.
    "SAIGE": (
        "allele1 allele2 af_allele2|ac_allele2|vart",
        {"effect_allele": "allele2", "other_allele": "allele1", "frequency": "af_allele2", "z": ""},
    ),
    "PLINK 1.9": ("nmiss test stat", {"z": "stat"}),
    "PLINK's meta-analysis": ("n p(r)", {"n": "", "studies": "n"}),
    # Its alleles are in the variant's name alone, as chromosome:position:other:effect.
    "Neale lab": (
        "variant minor_allele minor_af n_complete_samples",
        {"variant": "variant", "frequency": "minor_af", "minor_allele": "minor_allele"},
    ),
    # Its chromosome 25 is MT, where PLINK's is the pseudoautosomal part of X.
    "GWAS-SSF": ("chromosome base_pair_location effect_allele", {}),
    "kofdp gwas": (
        "variant allele_1 allele_2 frequency missing",
        {"effect_allele": "allele_1", "other_allele": "allele_2", "frequency": "frequency"},
    ),
}
_POPULATIONS = ("AFR", "AMR", "CSA", "EAS", "EUR", "MID")
#: Each role's columns in a Pan-UKB file, without the population. Its plain p-values were logarithms in one release.
_PAN_UKB = {
    "beta": "beta",
    "se": "se",
    "log10_p": "neglog10_pval",
    "frequency": "af af_controls",
    "low_confidence": "low_confidence",
}


def _key(name: str) -> str:
    """A name without its case and punctuation, which R and pandas rewrite: to R, #CHROM is X.CHROM."""
    return re.sub(r"^x\.|[^a-z0-9]", "", name.lower())


class Header:
    """A table's `columns`, to be looked up by several names with spaces between them."""

    def __init__(self, columns: Sequence[str], name: str) -> None:
        self.columns, self.name = columns, name
        self.keys = list(map(_key, columns))
        self._by_key = dict(zip(self.keys[::-1], columns[::-1], strict=True))

    def first(self, names: str) -> str | None:
        """The column of the first name that has one."""
        return next((self._by_key[key] for key in map(_key, names.split()) if key in self._by_key), None)

    def all(self, names: str) -> list[str]:
        """The column of each name, or none if one is lacking."""
        return [str(self.first(name)) for name in names.split()] if self.has(names) else []

    def has(self, names: str) -> bool:
        """Whether each name has a column. For a|b either will do, and after a ! there must be none."""
        return all(bool(self.first(name.replace("|", " "))) != name.startswith("!") for name in names.split())


def by_tool(header: Header) -> tuple[list[str], Roles]:
    """The tools whose layouts fit, and the roles that they settle."""
    tools = [tool for tool, (columns, _) in _TOOLS.items() if header.has(columns)]
    return tools, {role: header.first(names) for tool in tools for role, names in _TOOLS[tool][1].items()}


def pan_ukb(header: Header, population: str | None, stated: Mapping[str, str | None]) -> Roles:
    """The columns of one `population`. Without one, that of the `stated` effects, or the only one."""
    held = [
        each for each in (*_POPULATIONS, "meta", "meta_hq") if header.has(f"ref alt beta_{each} se_{each}")
    ]
    single = [name for name in held if name in _POPULATIONS]
    if population is None:
        named = [name for name in held if header.first(f"beta_{name}") == stated.get("beta")]
        if not named and (not single or stated.get("beta") or stated.get("z") or header.first("beta")):
            return {}
        if not named and len(single) > 1:
            raise ValueError(
                f"{header.name} has statistics for several populations: {', '.join(single)}. "
                "Name the panel's with --population."
            )
        population = (named or single)[0]
    elif not single:
        raise ValueError(
            f"--population is for Pan-UKB's files, and {header.name} has no columns such as beta_EUR and se_EUR."
        )
    elif population.upper() not in single:
        raise ValueError(
            f"{header.name} has the populations {shortlist(single, 6)}, and not {population!r}. Name the panel's: "
            "no panel has the LD of a meta-analysis of several."
        )
    roles = {
        role: header.first(" ".join(f"{stem}_{population}" for stem in stems.split()))
        for role, stems in _PAN_UKB.items()
    }
    return roles | {"effect_allele": header.first("alt"), "other_allele": header.first("ref")}
