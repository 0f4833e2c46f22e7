"""The layouts in which a column's name means something else than elsewhere.

METAL's effect allele is Allele1, and SAIGE's is Allele2. Each function returns the roles that its layout settles, or
nothing for a table of another layout.
"""

import re
from collections.abc import Mapping, Sequence

from kofdp._base.checks import shortlist

Roles = dict[str, str | None]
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
        self._by_key = {_key(column): column for column in reversed(columns)}

    def first(self, names: str) -> str | None:
        """The column of the first name that has one."""
        return next((self._by_key[key] for key in map(_key, names.split()) if key in self._by_key), None)

    def all(self, names: str) -> list[str]:
        """The column of each name, or none if one is lacking."""
        found = [column for name in names.split() if (column := self.first(name))]
        return found if len(found) == len(names.split()) else []


def by_tool(header: Header) -> Roles:
    """The roles that the tools' own layouts settle."""
    alleles = _saige(header) or _metal(header) or _bolt_or_regenie(header) or _finngen(header)
    return alleles | _plink1(header) | _neale(header) | _finemap(header) | _gemma(header) | _kofdp(header)


def _saige(header: Header) -> Roles:
    if not (header.all("allele1 allele2") and header.first("af_allele2 ac_allele2 vart")):
        return {}
    return {
        "effect_allele": header.first("allele2"),
        "other_allele": header.first("allele1"),
        "frequency": header.first("af_allele2"),
        "z": None,  # Tstat is a score
    }


def _metal(header: Header) -> Roles:
    if not (header.all("allele1 allele2") and header.first("markername direction freq1 stderr")):
        return {}
    return {"effect_allele": header.first("allele1"), "other_allele": header.first("allele2")}


def _bolt_or_regenie(header: Header) -> Roles:
    """GENPOS is REGENIE's base pair, and a genetic position to BOLT-LMM, which also has BP."""
    if not header.all("allele1 allele0"):
        return {}
    roles = {"effect_allele": header.first("allele1"), "other_allele": header.first("allele0")}
    if header.all("log10p genpos") and not header.first("base_pair_location bp pos position"):
        roles["position"] = header.first("genpos")
    return roles


def _finngen(header: Header) -> Roles:
    if not header.all("ref alt sebeta") or header.first("effect_allele ea a1"):
        return {}
    return {
        "effect_allele": header.first("alt"),
        "other_allele": header.first("ref"),
        "frequency": header.first("af_alt"),
    }


def _plink1(header: Header) -> Roles:
    if header.all("n p(r)"):  # --meta-analysis
        return {"n": None, "studies": header.first("n")}
    return {"z": header.first("stat")} if header.all("nmiss test stat") else {}


def _gemma(header: Header) -> Roles:
    """Its alleles are named as BOLT-LMM's are. Of its three tests, Wald's is the one that its errors belong to."""
    if not header.all("rs ps allele1 allele0"):
        return {}
    return {
        "variant": header.first("rs"),
        "position": header.first("ps"),
        "frequency": header.first("af"),
        "p": header.first("p_wald p_score p_lrt"),
    }


def _kofdp(header: Header) -> Roles:
    """The variants.csv of `kofdp gwas`."""
    if not header.all("variant allele_1 allele_2 frequency missing"):
        return {}
    return {
        "effect_allele": header.first("allele_1"),
        "other_allele": header.first("allele_2"),
        "frequency": header.first("frequency"),
    }


def is_gwas_ssf(header: Header) -> bool:
    """Its chromosome 25 is MT, where PLINK's is the pseudoautosomal part of X."""
    return bool(header.all("chromosome base_pair_location effect_allele"))


def missing_samples(header: Header) -> str | None:
    """GEMMA's column of the samples without a call. Only an underscore tells it from PLINK's NMISS, the others."""
    return next((name for name in header.columns if re.fullmatch(r"n[\W_]miss?", name.lower())), None)


def is_neale(header: Header) -> bool:
    """Whether the alleles are in the variant's name alone, as chromosome:position:other:effect."""
    return bool(header.all("variant minor_allele minor_af n_complete_samples"))


def _neale(header: Header) -> Roles:
    if not is_neale(header):
        return {}
    return {
        "variant": header.first("variant"),
        "frequency": header.first("minor_af"),
        "minor_allele": header.first("minor_allele"),
        "low_confidence": header.first("low_confidence_variant"),
    }


def is_finemap(header: Header) -> bool:
    """FINEMAP leaves open which allele is counted: the first is BOLT-LMM's effect allele, and SNPTEST's other."""
    return bool(header.all("rsid chromosome position allele1 allele2 maf beta se"))


def _finemap(header: Header) -> Roles:
    if not is_finemap(header) or _saige(header):
        return {}
    return {"effect_allele": header.first("allele1"), "other_allele": header.first("allele2")}


def is_munged(header: Header) -> bool:
    """Whether the table starts as MungeSumstats' do, whose effect allele is A2. Other tables start so too."""
    return [_key(name) for name in header.columns[:5]] == ["snp", "chr", "bp", "a1", "a2"]


def pan_ukb(header: Header, population: str | None, stated: Mapping[str, str | None]) -> Roles:
    """The columns of one `population`. Without one, that of the `stated` effects, or the only one."""
    held = [
        name for name in (*_POPULATIONS, "meta", "meta_hq") if header.all(f"ref alt beta_{name} se_{name}")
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
