"""kofdp demo: the whole job on a simulated study, where the truth is known."""

from __future__ import annotations

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING

import click

from kofdp.cli import knockoff_options, options

if TYPE_CHECKING:
    from kofdp.report.result import Result


@click.command(
    "demo",
    short_help="Try kofdp on a simulated study, where the truth is known.",
    epilog=options.examples(
        "kofdp demo", "kofdp demo --max-fdp 0.1 --out results", "kofdp demo --write examples"
    ),
)
@options.levels
@knockoff_options.method
@options.seed
@click.option(
    "--write",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="Instead, write simulated example files for every command here.",
)
@options.output
def command(
    alpha: float, delta: float, max_fdp: float | None, method: str, seed: int, write: Path | None
) -> Result:
    """Select variants in a simulated genetic study, and set the bounds beside the real FDP.

    It needs no file and no network. Each --seed is another study.
    """
    if write is not None:
        _write_examples(write, seed)
        click.get_current_context().exit()
    import pandas as pd

    from kofdp.datasets import genotype_study
    from kofdp.findings import explained, noted
    from kofdp.selector import KnockoffSelector
    from kofdp.selector.result import from_selector

    study = genotype_study(random_state=seed)
    n, p = study.X.shape
    X = pd.DataFrame(study.X, columns=[f"snp{j + 1}" for j in range(p)])
    selector = KnockoffSelector(alpha, delta=delta, envelope=method, max_fdp=max_fdp, random_state=seed)
    result = from_selector(selector.fit(X, study.y))
    causal = ~study.is_null
    n_false = int((result.selected & study.is_null).sum())
    fdp = n_false / max(result.n_selected, 1)
    n_found, n_causal = result.n_selected - n_false, int(causal.sum())
    findings = [
        explained("run.truth", n_false=n_false, fdp=fdp, n_found=n_found, n_causal=n_causal),
        noted("run.simulated", n_samples=n, n_variants=p, seed=seed),
    ]
    return dataclasses.replace(
        result,
        unit=("variant", "variants"),
        columns={**result.columns, "causal": causal},
        rests_on=result.rests_on.adding(findings),
        seed=seed,
        extra={"real_fdp": fdp, "n_false": n_false, "n_causal": n_causal, **result.extra},
    )


def _write_examples(folder: Path, seed: int) -> None:
    from kofdp._base.words import printable
    from kofdp.cli.example_files import COMMANDS, write_examples

    written = write_examples(folder, seed)
    click.echo(
        printable(f"Wrote {len(written)} simulated files in {folder}; truth.json names their real signals.")
    )
    click.echo("\n  ".join(["In that folder, try:", *COMMANDS]))
