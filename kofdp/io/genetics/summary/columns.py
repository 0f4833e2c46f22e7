"""Which column of a table of summary statistics holds what, from the names that association tools write."""

import re
from collections.abc import Mapping

from kofdp._base.checks import check_choice, shortlist
from kofdp.io.genetics.summary import layouts
from kofdp.io.tables.table import Table

#: For each role, the names that its column may have, the surest first.
_NAMES = {
    "variant": "rsid rsids snp markername snpid markerid id variant_id marker variant",
    "chromosome": "chromosome chr chrom",
    "position": "base_pair_location bp pos position",
    "effect_allele": "effect_allele ea a1",
    "other_allele": "other_allele non_effect_allele nea oa a2 a0 omitted ax",
    "z": "z zscore z_stat t_stat z_or_f_stat t_or_f_stat",
    "beta": "beta effect b log_odds logor",
    "odds_ratio": "odds_ratio or hazard_ratio hr",
    "se": "standard_error se stderr log(or)_se sebeta effect_se",
    "ci_lower": "ci_lower or_95l beta_95l l95",
    "ci_upper": "ci_upper or_95u beta_95u u95",
    "p": "p_value p p.value pval p_bolt_lmm p_bolt_lmm_inf p_linreg",
    "log10_p": "neg_log_10_p_value log10p neg_log10_p mlogp log(p) lp",
    "frequency": "effect_allele_frequency eaf a1_freq af1 freq1 frq freq fcon",
    "n": "n obs_ct nmiss n_obs n_complete_samples totalsamplesize n_total sample_size weight",
    "info": "info info_score impinfo imputation_info mach_r2 rsq",
}
ROLES = tuple(_NAMES)
_SIGNED = ("z", "beta", "odds_ratio")
STATISTICS = (*_SIGNED, "se", "ci_lower", "ci_upper", "log10_p", "p")
#: For roles that are stated, the guesses that would be used in their place.
_DISPLACES = {
    _SIGNED: _SIGNED,
    ("p", "log10_p"): STATISTICS[len(_SIGNED) :],
    ("ci_lower", "ci_upper"): ("se",),
}
#: Pairs of columns that add up to the sample size.
_COUNTS = ("n_case n_ctrl", "n_cases n_controls", "nca nco", "ncas ncon", "n_event n_censor")
#: The columns in which REGENIE, plink2, SAIGE and fastGWA mark a test that failed, and a pattern for their marks.
FAILURES = {"extra": ".*TEST_FAIL.*", "errcode": "[A-Z].+", "is.spa.converge converge": "0|FALSE|False"}
#: The roles that no user names.
_FOUND = {"test": "test", "low_confidence": "low_confidence_variant", **{names: names for names in FAILURES}}
_MUNGED = ["snp", "chr", "bp", "a1", "a2"]  # how MungeSumstats starts a table, as others do too


class ColumnRoles:
    """The columns of `table` by role. Those in `given` are taken as stated, and None there leaves a role empty.

    Attributes
    ----------
    roles, empty
        The column of each role that has one, and the roles that were stated to have none. Some layouts add "studies",
        "minor_allele" or "n_missing". Without "effect_allele", the variant's name ends in the other allele and that.
    vcf
        For a GWAS-VCF, its FORMAT column and its study's.
    alleles, counts, n
        Where there are any: REF and ALT, one of which is the effect allele; the numbers of cases and of controls; and
        the sample size that the header tells.
    tools
        Those whose layout the table has.
    doubtful_allele
        Where the layout leaves the effect allele open: the column that was taken, and the other one.
    may_be_munged
        Whether A1 was guessed to be the effect allele in a table that MungeSumstats could have written.
    """

    def __init__(self, table: Table, given: Mapping[str, str | None], population: str | None = None) -> None:
        header = layouts.Header(table.columns, table.name)
        self.empty = {role for role in given if not given[check_choice("Each key of columns", role, ROLES)]}
        stated = {role: name and table.find(name) for role, name in given.items()}
        found = {role: header.first(names) for role, names in (_NAMES | _FOUND).items()}
        # GEMMA counts the samples without a call. Only an underscore tells that from PLINK's NMISS, the others.
        found["n_missing"] = next((c for c in table.columns if re.fullmatch(r"n[\W_]miss?", c.lower())), None)
        if found["n"] == found["n_missing"]:
            found["n"] = header.first("n_obs")
        if found["info"] and not table.is_numeric(found["info"]):  # as in a VCF
            found["info"] = None
        self.tools, settled = layouts.by_tool(header)
        self.vcf = _vcf(header, stated.get("beta"))
        self.alleles = header.all("ref alt")
        self.counts = next(filter(None, map(header.all, _COUNTS)), [])
        if not self.counts:
            found["n"] = found["n"] or header.first("neff")
        # daner has a frequency for cases and one for controls, with their numbers in the names.
        sized = {m[1]: m for name in table.columns if (m := re.fullmatch(r"FRQ_([AU])_(\d+)", name))}
        self.n = sum(int(m[2]) for m in sized.values()) or None
        found |= {"frequency": sized["U"][0]} if "U" in sized else {}
        found |= {"effect_allele": self.alleles[1], "beta": self.vcf[1]} if self.vcf else settled
        found |= layouts.pan_ukb(header, population, stated)
        self.roles = _merged(found, stated)
        if self.roles.get("frequency") != found["frequency"]:
            self.roles.pop("minor_allele", None)
        self._check(table)
        # MungeSumstats gives the effects to A2, and SNPTEST to the second allele of a FINEMAP file.
        guessed = "" if stated.get("effect_allele") else self.roles.get("effect_allele", "")
        pair = header.all("allele1 allele2" if "FINEMAP" in self.tools else "a1 a2")
        self.doubtful_allele = (pair[0], pair[1]) if pair[:1] == [guessed] else None
        self.may_be_munged = bool(self.doubtful_allele) and header.keys[:5] == _MUNGED

    def _check(self, table: Table) -> None:
        has = self.roles.keys()
        if "effect_allele" not in has and "Neale lab" not in self.tools:
            lack = "which allele the effects belong to. Name it with --effect-allele, and the other with --other-allele"
        elif "variant" not in has and not {"chromosome", "position"} <= has:
            lack = "where its variants are. Name them with --variant, or with --chromosome and --position"
        elif not has & set(_SIGNED):
            lack = "the direction of its effects. Name a signed column with --z, --beta or --odds-ratio"
        elif not (self.vcf or has & {"z", "se", "p", "log10_p"} or {"ci_lower", "ci_upper"} <= has):
            lack = "how precise its effects are. Name columns with --se, --p, --log10-p, or --ci-lower and --ci-upper"
        else:
            return
        listed = shortlist(map(repr, table.columns), 20)
        raise ValueError(f"{table.name} does not say {lack}. Its columns are {listed}.")


def _vcf(header: layouts.Header, study: str | None) -> tuple[str, str] | None:
    if not (fixed := header.all("ref alt info format")):
        return None
    studies = header.columns[header.columns.index(fixed[-1]) + 1 :]
    if study not in studies and len(studies) != 1:
        raise ValueError(
            f"{header.name} has {len(studies):,} columns after FORMAT, and a GWAS-VCF of one study has "
            "one. If they are studies, name one with --beta; if they are genotypes, use kofdp gwas."
        )
    return fixed[-1], study or studies[0]


def _merged(found: Mapping[str, str | None], stated: Mapping[str, str | None]) -> dict[str, str]:
    """What was stated, and the guesses that neither take a stated column nor would be used in its place."""
    named = {role for role, name in stated.items() if name}
    displaced = {role for roles, others in _DISPLACES.items() if named & set(roles) for role in others}
    # A z-score gives way to any other statistic, unless it alone gives a p-value its sign.
    is_signed = named & set(_SIGNED) or found["beta"] or found["odds_ratio"]
    if named & set(STATISTICS) and (is_signed or not named & {"p", "log10_p"}):
        displaced.add("z")
    guessed = {role: name for role, name in found.items() if role not in displaced}
    if stated.get("effect_allele") and stated["effect_allele"] == found["other_allele"]:
        guessed["other_allele"] = found["effect_allele"]
    roles = {role: name for role, name in guessed.items() if name not in stated.values()} | dict(stated)
    return {role: name for role, name in roles.items() if name}
