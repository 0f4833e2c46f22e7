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
procedure = options.choice(
    "--procedure",
    ["auto", "knockoffs", "tests"],
    "What the loci are: tested regions, which no seed decides, or groups of variants that knockoffs select. auto takes "
    "the tests, unless the knockoffs' list would be long or one of their own flags is set.",
)
min_maf = options.share("--min-maf", "Least minor allele frequency.", default=0.01)
block_size = options.count("--block-size", "Most variants in a block.", default=1000, least=50)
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
min_info = options.share("--min-info", "Least imputation quality (r2) of dosages.", default=0.3)


@click.command(
    "gwas",
    short_help="Find the loci that matter for a trait in genotypes, and bound the FDP.",
    epilog=options.examples(
        "kofdp gwas mice.bed --pheno mice_pheno.tsv --trait Biochem.HDL --covariates GENDER",
        "kofdp gwas chr*.bed --pheno traits.tsv --trait height --jobs -1 --out results",
        "kofdp gwas chr6.bgen --sample all.sample --pheno traits.tsv --keep unrelated.txt --region 6:25000000-35000000",
    ),
)
@click.argument("beds", metavar="GENOTYPES...", nargs=-1, required=True)
@click.option("--pheno", metavar="TABLE", help="Phenotypes, with IID or FID and IID.  [default: the .fam's]")
@click.option("--trait", metavar="COL", help="The trait's column, if there is more than one.")
@options.choice(
    "--trait-type",
    ["auto", "quantitative", "case-control"],
    "auto takes a trait of 1 and 2, or of 0 and 1, as controls and cases.",
)
@click.option("--covar", metavar="TABLE", help="A table of covariates, if they are not with the phenotypes.")
@options.columns("--covariates", "Columns to adjust for.  [default: all of --covar]")
@options.columns("--categorical", "Covariates whose numbers are codes for categories.")
@options.count(
    "--pcs",
    "Principal components to adjust for.  [default: those that show structure]",
    least=0,
    name="n_pcs",
)
@click.option(
    "--kinship/--no-kinship",
    default=None,
    help="Adjust for relatives in a mixed model.  [default: if any are found]",
)
@click.option(
    "--cluster", metavar="COL", help="The column of cages or households, or FID for the .fam's families."
)
@sample_file
@keep
@extract
@region
@procedure
@resolution
@min_maf
@min_info
@options.share("--max-missing", "Most missing calls in a variant.", default=0.1)
@options.share("--max-sample-missing", "Most missing calls in a sample.", default=0.2)
@block_size
@options.count("--screen", "Most representative variants in the joint fit.", default=5000, least=10)
@knockoff_options.copies("auto")
@options.choice(
    "--statistic",
    ["lasso-coef", "mlr"],
    "mlr, the masked likelihood ratio, finds more where there are many signals.",
)
@options.levels
@knockoff_options.method
@options.jobs
@scheduler
@options.seed
@options.insist
@options.output
@options.reading
def command(beds: Sequence[str], seed: int, **flags: Any) -> Result:
    """Find the loci that matter for a trait, and bound the FDP.

    Give a .bed, .pgen, .bgen, .vcf.gz or .bcf, or one for each chromosome. Dosages are used where there are any.
    Samples are matched by identifier; NA and -9 are missing. Population structure and relatives are found and
    adjusted for. --out also writes loci.csv, regions.csv, credible_sets.csv, variants.csv and loci.track.bed.
    """
    from kofdp.genomics import select_loci
    from kofdp.genomics.phenotypes.sources import read_sources
    from kofdp.genomics.result import from_loci
    from kofdp.io.genetics.genotypes import checksums, set_paths

    for bed in beds:
        set_paths(bed, flags["sample_file"])  # refuse a missing file before any table is read
    asked = options.take(flags, "pheno", "trait", "covar", "covariates", "categorical", "cluster", "reading")
    given = read_sources(beds[0], **asked, sample_file=flags["sample_file"])
    flags |= {"clusters": given.clusters, "verbose": sys.stderr.isatty()}
    flags |= {name: "auto" for name in ("n_pcs", "kinship") if flags[name] is None}
    loci = select_loci(beds, given.y, given.covariates, random_state=seed, **flags)
    covariates = [] if given.covariates is None else list(map(str, given.covariates.columns))
    summary = dataclasses.replace(loci.summary, covariates=covariates)
    result = from_loci(
        dataclasses.replace(loci, rests_on=loci.rests_on.adding(given.findings), summary=summary)
    )
    inputs = checksums(beds, flags["sample_file"], filter(None, [flags["keep"], flags["extract"]]))
    for table in given.tables:
        if inputs.setdefault(table.name, table.sha256) != table.sha256:
            inputs[f"{table.name} (covariates)"] = table.sha256
    return dataclasses.replace(result, inputs=inputs, seed=seed)
