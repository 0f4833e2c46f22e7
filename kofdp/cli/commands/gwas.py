"""kofdp gwas: from genotypes to loci."""

from __future__ import annotations

import dataclasses
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

from kofdp.cli import knockoff_options, options

if TYPE_CHECKING:
    from kofdp.report.result import Result

resolution = click.option(
    "--resolution",
    type=options.Fraction(),
    default=0.5,
    help="Variants are grouped down to this mean absolute correlation. Higher gives smaller loci.",
)
min_maf = click.option(
    "--min-maf", type=options.Fraction(ends=True), default=0.01, help="Least minor allele frequency."
)
block_size = click.option(
    "--block-size", type=click.IntRange(min=50), default=1000, metavar="N", help="Most variants in a block."
)
scheduler = click.option(
    "--scheduler", metavar="ADDRESS", help="Run the blocks on this Dask scheduler's workers."
)
keep = click.option(
    "--keep", metavar="FILE", help="Use only these samples: an IID, or FID and IID, on each line."
)
extract = click.option("--extract", metavar="FILE", help="Use only the variants that this file names.")
region = click.option(
    "--region",
    metavar="CHR[:START-END]",
    multiple=True,
    help="Use only this chromosome or range. May be repeated.",
)
sample_file = click.option(
    "--sample",
    "sample_file",
    metavar="FILE",
    help="The .sample file of BGEN files.  [default: the one beside each]",
)
min_info = click.option(
    "--min-info",
    type=options.Fraction(ends=True),
    default=0.3,
    help="Least imputation quality (r2) of dosages.",
)


@click.command(
    "gwas",
    short_help="Find the loci that matter for a trait in genotypes, and bound the FDP.",
    epilog=options.examples(
        "kofdp gwas mice.bed --pheno mice_pheno.tsv --trait Biochem.HDL --covariates GENDER --kinship",
        "kofdp gwas chr*.bed --pheno traits.tsv --trait height --pcs 10 --jobs -1 --out results",
        "kofdp gwas chr6.bgen --sample all.sample --pheno traits.tsv --keep unrelated.txt --region 6:25000000-35000000",
    ),
)
@click.argument("beds", metavar="GENOTYPES...", nargs=-1, required=True)
@click.option("--pheno", metavar="TABLE", help="Phenotypes, with IID or FID and IID.  [default: the .fam's]")
@click.option("--trait", metavar="COL", help="The trait's column, if there is more than one.")
@click.option(
    "--trait-type",
    type=click.Choice(["auto", "quantitative", "case-control"]),
    default="auto",
    help="auto takes a trait of 1 and 2, or of 0 and 1, as controls and cases.",
)
@click.option("--covar", metavar="TABLE", help="A table of covariates, if they are not with the phenotypes.")
@options.columns("--covariates", "Columns to adjust for.  [default: all of --covar]")
@options.columns("--categorical", "Covariates whose numbers are codes for categories.")
@click.option(
    "--pcs",
    "n_pcs",
    type=click.IntRange(min=0),
    default=0,
    metavar="N",
    help="Principal components to adjust for.",
)
@click.option(
    "--kinship", is_flag=True, default=False, help="Adjust for relatives. For at most 20,000 samples."
)
@click.option(
    "--cluster", metavar="COL", help="The column of cages or households, or FID for the .fam's families."
)
@sample_file
@keep
@extract
@region
@resolution
@min_maf
@min_info
@click.option(
    "--max-missing", type=options.Fraction(ends=True), default=0.1, help="Most missing calls in a variant."
)
@click.option(
    "--max-sample-missing",
    type=options.Fraction(ends=True),
    default=0.2,
    help="Most missing calls in a sample.",
)
@block_size
@click.option(
    "--screen",
    type=click.IntRange(min=10),
    default=5000,
    metavar="N",
    help="Most representative variants in the joint fit.",
)
@knockoff_options.copies("auto")
@click.option(
    "--statistic",
    type=click.Choice(["lasso-coef", "mlr"]),
    default="lasso-coef",
    help="mlr, the masked likelihood ratio, finds more where there are many signals.",
)
@options.levels
@knockoff_options.method
@options.jobs
@scheduler
@options.seed
@options.output
@options.reading
def command(
    beds: Sequence[str],
    pheno: str | None,
    trait: str | None,
    covar: str | None,
    covariates: Sequence[str],
    categorical: Sequence[str],
    cluster: str | None,
    jobs: int | None,
    seed: int,
    reading: dict[str, Any],
    **flags: Any,
) -> Result:
    """Find the loci that matter for a trait, with group knockoffs, and bound the FDP.

    Give a .bed, .pgen, .bgen, .vcf.gz or .bcf, or one for each chromosome. Dosages are used where there are any.
    Samples are matched by identifier; NA and -9 are missing. Regions that each hold a signal are reported too.
    --out also writes loci.csv, regions.csv, variants.csv and loci.track.bed.
    """
    from kofdp.genomics import select_loci
    from kofdp.genomics.phenotypes.sources import read_sources
    from kofdp.genomics.result import from_loci
    from kofdp.io.genetics.genotypes import checksums, set_paths

    for bed in beds:
        set_paths(bed, flags["sample_file"])  # refuse a missing file before any table is read
    given = read_sources(
        beds[0], pheno, trait, covar, covariates, categorical, cluster, reading, flags["sample_file"]
    )
    flags |= {"clusters": given.clusters, "verbose": sys.stderr.isatty()}
    result = from_loci(select_loci(beds, given.y, given.covariates, random_state=seed, n_jobs=jobs, **flags))
    inputs = checksums(beds, flags["sample_file"], filter(None, [flags["keep"], flags["extract"]]))
    for table in given.tables:
        if inputs.setdefault(table.name, table.sha256) != table.sha256:
            inputs[f"{table.name} (covariates)"] = table.sha256
    return dataclasses.replace(result, notes=[*given.notes, *result.notes], inputs=inputs, seed=seed)
