"""Tables of p-values whose names repeat: how often each command's bound fails, and what the repair costs.

    python -m pipelines.repeats

Each table is run by default and with --independent-rows. `failed` is the share of tables in which the bound of any set
is false. `found` counts the true discoveries that the command selects, and `certified` those that its bound assures.
"""

from collections.abc import Iterator, Sequence
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd
from click.testing import CliRunner
from numpy.random import Generator
from scipy import stats

from kofdp._base.arrays import Mask
from kofdp.cli import main as kofdp
from kofdp.report.result import Result
from pipelines.harness import Run, grid, parser

# The number of rows of each gene, and the correlation of their z-scores.
TABLES = {
    "dependent: 3 of 300 genes have 30 rows": ([30] * 3 + [1] * 297, 0.95),
    "dependent: 50 of 300 genes have 30 rows": ([30] * 50 + [1] * 250, 0.95),
    "dependent: 100 genes with 10 rows": ([10] * 100, 0.6),
    "harmless: 10 of 2,000 genes have 2 rows": ([2] * 10 + [1] * 1990, 0.0),
    "harmless: 2,000 genes with 1 to 8 rows": (
        np.repeat(range(1, 9), [1100, 450, 220, 110, 60, 30, 20, 10]),
        0.0,
    ),
    "harmless: 1,000 genes with 3 rows": ([3] * 1000, 0.0),
}
COMMANDS = {"topk": [], "preordered": ["--s", "0.05"], "online": []}


def table_of(rng: Generator, sizes: Any, correlation: float) -> pd.DataFrame:
    """A tenth of the genes are real, and those are likelier near the top."""
    genes = np.repeat(np.arange(len(sizes)), rng.permutation(sizes))
    is_real = rng.random(len(sizes)) < 0.4 * np.linspace(1, 0, len(sizes)) ** 3
    shared, own = rng.standard_normal(len(sizes))[genes], rng.standard_normal(len(genes))
    z = 4 * is_real[genes] + correlation**0.5 * shared + (1 - correlation) ** 0.5 * own
    return pd.DataFrame(
        {"gene": [f"g{g}" for g in genes], "p": 2 * stats.norm.sf(abs(z)), "real": is_real[genes]}
    )


def result_of(command: str, table: pd.DataFrame, *flags: str) -> Result:
    """What a command would publish for the `table`."""
    results = []
    with mock.patch("kofdp.cli.publish.run_and_publish", lambda run, *_: results.append(run())):
        words = [command, "-", "--insist", *COMMANDS[command], *flags]
        CliRunner().invoke(kofdp, words, table[["gene", "p"]].to_csv(index=False), catch_exceptions=False)
    return results[0]


def scores(result: Result, is_real: Mask) -> dict[str, float]:
    envelope, chosen = result.envelope, result.selected
    false = np.append(0, np.cumsum(~is_real[envelope.order]))[envelope.size]
    return {
        "failed": bool((false > envelope.max_false).any()),
        "fdp": (chosen & ~is_real).sum() / max(chosen.sum(), 1),
        "found": (chosen & is_real).sum(),
        "certified": chosen.sum() * (1 - envelope.bound(chosen)),
    }


def replicate(rng: Generator, name: str) -> Iterator[dict[str, Any]]:
    table = table_of(rng, *TABLES[name])
    for command in COMMANDS:
        for route, flags in (("default", []), ("independent", ["--independent-rows"])):
            result = result_of(command, table, *flags)
            yield {"command": command, "route": route, **scores(result, table.real.to_numpy())}


def main(argv: Sequence[str] | None = None) -> None:
    run = Run.of(parser(__doc__).parse_args(argv))
    count = 1 if run.quick else lambda setting: 200 if setting["name"].startswith("dependent") else 30
    rows = run.replicates(replicate, grid(name=TABLES), count).drop(columns="replicate")
    run.save("repeats", rows.groupby(["name", "command", "route"], as_index=False).mean())


if __name__ == "__main__":
    main()
