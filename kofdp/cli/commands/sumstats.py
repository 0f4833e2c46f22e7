"""kofdp sumstats: from summary statistics and an LD panel to loci."""

from __future__ import annotations

import dataclasses
import glob
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from kofdp.cli import knockoff_options, options
from kofdp.cli.commands import gwas

if TYPE_CHECKING:
    from kofdp.report.result import Result

#: For each role of a column, its flag and what it holds.
_COLUMNS = {
    "variant": ("--variant", "the variants' names"),
    "chromosome": ("--chromosome", "chromosomes"),
    "position": ("--position", "positions in base pairs"),
    "effect_allele": ("--effect-allele", "the alleles that the effects belong to"),
    "other_allele": ("--other-allele", "the other alleles"),
    "z": ("--z", "z-scores"),
    "beta": ("--beta", "effects, or log odds ratios"),
    "odds_ratio": ("--odds-ratio", "odds or hazard ratios"),
    "se": ("--se", "standard errors, of the logarithm for a ratio"),
    "ci_lower": ("--ci-lower", "the lower ends of 95% intervals, in place of errors"),
    "ci_upper": ("--ci-upper", "their upper ends"),
    "p": ("--p", "two-sided p-values"),
    "log10_p": ("--log10-p", "-log10 p-values"),
    "frequency": ("--frequency", "the effect allele's frequencies"),
    "n": ("--n-column", "sample sizes; none ignores the table's"),
    "info": ("--info-column", "imputation qualities, for --min-info; none ignores the table's"),
}


def _columns(function: options.Command) -> options.Command:
    for role, (flag, what) in reversed(_COLUMNS.items()):
        function = click.option(flag, f"{role}_column", metavar="COL", help=f"The column of {what}.")(
            function
        )
    return function


@click.command(
    "sumstats",
    short_help="Find the loci in a GWAS's summary statistics, and bound the FDP.",
    epilog=options.examples(
        "kofdp sumstats height.fastGWA.gz --ld 1000G_eur.bed --out results",
        "kofdp sumstats study.tsv --ld 'panel_chr*.bed' --effect-allele tested --other-allele ref --z score",
    ),
)
@options.table
@click.argument("more", nargs=-1, metavar="")
@click.option(
    "--ld",
    "panel",
    metavar="PANEL",
    multiple=True,
    required=True,
    help="Genotypes of the study's ancestry: a .bed, .pgen, .bgen or VCF, or one for each chromosome.",
)
@options.count("--n", "The sample size, if the table has none.")
@options.choice(
    "--match",
    ["position", "name"],
    "How variants are found in the panel. name ignores positions, as across genome builds.",
)
@click.option("--population", metavar="POP", help="For a Pan-UKB file, the population to read, such as EUR.")
@options.insist
@click.option(
    "--inflation",
    type=click.FloatRange(min=1),
    metavar="FACTOR",
    help="The factor on the noise's variance to take out, such as LD score regression's intercept. 1 takes out none."
    "  [default: estimated]",
)
@_columns
@click.option("--ignore-frequencies", is_flag=True, help="Use none, and so drop all A/T and C/G variants.")
@gwas.keep
@gwas.extract
@gwas.region
@gwas.procedure
@gwas.resolution
@gwas.min_maf
@gwas.min_info
@options.share("--max-missing", "Most missing calls in the panel's variant.", default=0.1)
@options.count(
    "--block-size", "Most variants in a block.  [default: 1000, and fewer for a small panel]", least=50
)
@options.choice(
    "--statistic",
    ["lasso", "posterior"],
    "How knockoffs score a locus. posterior often finds more.",
)
@knockoff_options.copies("auto")
@options.levels
@knockoff_options.method
@options.jobs
@gwas.scheduler
@options.seed
@options.output
@options.reading
def command(
    path: str,
    more: Sequence[str],
    panel: Sequence[str],
    ignore_frequencies: bool,
    population: str | None,
    inflation: float | None,
    seed: int,
    reading: dict[str, Any],
    **flags: Any,
) -> Result:
    """Find the loci that matter for a trait from its summary statistics, and bound the FDP.

    The columns of GWAS-SSF, plink2, REGENIE, BOLT-LMM, SAIGE, METAL, fastGWA, LDSC, daner, PGC, GWAS-VCF, PLINK 1.9,
    FinnGen, the Neale lab, Pan-UKB, FINEMAP, GEMMA and kofdp gwas need no flags. Give all tested variants, and not
    only the top hits. TABLE may be several files, such as one for each chromosome.
    --out also writes loci.csv, regions.csv, credible_sets.csv, variants.csv and loci.track.bed.
    """
    from kofdp.genomics import select_loci_from_summary
    from kofdp.genomics.result import from_loci
    from kofdp.io.genetics.genotypes import checksums
    from kofdp.io.genetics.summary import Summary

    tables, beds = _tables_and_panel([path, *more], panel)
    columns = {role: name for role in _COLUMNS if (name := flags.pop(f"{role}_column"))}
    columns |= {"frequency": None} if ignore_frequencies else {}
    columns |= {role: None for role in ("n", "info") if columns.get(role, "").lower() == "none"}
    summary = Summary(tables, columns, reading, population=population)
    loci = select_loci_from_summary(
        summary,
        beds,
        inflation=inflation or "auto",
        random_state=seed,
        verbose=sys.stderr.isatty(),
        **flags,
    )
    inputs = {
        **summary.checksums,
        **checksums(beds, None, filter(None, (flags["keep"], flags["extract"]))),
    }
    return dataclasses.replace(from_loci(loci), inputs=inputs, seed=seed)


def _ending(name: str) -> str:
    return Path(name.removesuffix(".gz").removesuffix(".bgz")).suffix or name


def _tables_and_panel(arguments: Sequence[str], panel: Sequence[str]) -> tuple[list[str], list[str]]:
    """A shell turns --ld chr*.bed into one value and further arguments, so their endings tell them from the tables."""
    endings = {_ending(name) for name in panel} | {".bed", ".pgen", ".bgen", ".bcf"}
    tables = [name for name in arguments if _ending(name) not in endings]
    if not tables and ".vcf" in arguments[0]:  # a VCF can be either
        tables = [arguments[0]]
    if not tables:
        raise ValueError("Give a table of summary statistics before --ld. These files are all genotypes.")
    return _expanded(tables), _expanded([*panel, *(name for name in arguments if name not in tables)])


def _expanded(names: Sequence[str]) -> list[str]:
    """A quoted pattern stands for the files that it matches."""
    return [
        path for name in names for path in (not Path(name).exists() and sorted(glob.glob(name))) or [name]
    ]
