"""kofdp associate: a test of each feature, with a bound that is calibrated by permutation."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from kofdp.cli import options, study_options

if TYPE_CHECKING:
    from kofdp.report.result import Result


@click.command(
    "associate",
    short_help="Select the features that are associated with a target, and bound the FDP.",
    epilog=options.examples(
        "kofdp associate leukemia.csv.gz --target target --max-fdp 0.1 --out results",
        "kofdp associate genes.csv --transpose --samples people.csv --target group --covariates age,sex",
        "kofdp associate counts.csv --target group --reference untreated",
    ),
)
@study_options.study
@options.levels
@options.count(
    "--permutations",
    "How many to draw. More make the bound depend less on the seed.",
    default=1000,
    name="n_permutations",
)
@click.option(
    "--normalize/--no-normalize",
    default=None,
    help="Test the logarithm of each count, proportion or intensity, less its sample's depth by the median of ratios.  "
    "[default: where the samples differ in depth]",
)
@options.jobs
@options.seed
@options.output
@options.reading
def command(**flags: Any) -> Result:
    """Test each feature against a target, and bound the FDP under any correlation between the features.

    This suits omics tables, with far more features than samples. It is a weaker claim than select makes: a feature
    may be associated only because it is correlated with one that matters.

    TABLE has a row for each sample, or with --transpose a column. Give - for standard input. COLS is a name, a glob
    in quotes, or several of them with commas between.
    """
    from kofdp.cli.study_run import Run

    run = Run(flags, marginal=True)

    from kofdp.association import AssociationSelector  # slow to load, so a mistyped name is reported first
    from kofdp.association.result import from_association

    if flags["normalize"] is None:
        del run.parameters["normalize"]
    selector = AssociationSelector(**run.parameters)
    return run.result(selector, lambda fitted: from_association(fitted, run.study.target))
