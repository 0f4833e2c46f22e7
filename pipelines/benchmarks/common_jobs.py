"""The jobs that `against` times. Run as a script, it reads their names and answers each with its times.

It uses only public names and flags, so that any release from 0.3 can run it. Each job prepares its input, given a
folder of files, and returns the call to time. That gives the number of discoveries, to show that the work was like.
"""

import json
import sys
import time
import warnings
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from click.testing import CliRunner

import kofdp
from kofdp import AssociationSelector, KnockoffSelector, datasets
from kofdp.cli import main as kofdp_command

Call = Callable[[], int]


def _classes(y: Any, rng: np.random.Generator) -> Any:
    return y > 0


def _survival(y: Any, rng: np.random.Generator) -> Any:
    times, ends = np.exp(-y / 2) * rng.exponential(size=len(y)), rng.exponential(2, len(y))
    return np.column_stack([np.minimum(times, ends), times < ends])


def _fits(
    shape: tuple[int, int, int, float],
    folder: Path,
    *,
    count: int = 1,
    outcome: Callable[[Any, np.random.Generator], Any] = lambda y, rng: y,
    selector: Any = KnockoffSelector,
    **options: Any,
) -> Call:
    """`count` studies of a `shape`: the rows, the features, the signals, and the signals' z-score."""
    rng = np.random.default_rng(0)
    studies = [datasets.linear_model(*shape, 0.6, rng, random_signs=True) for _ in range(count)]
    data = [(study.X, outcome(study.y, rng)) for study in studies]
    return lambda: sum(int(selector(random_state=0, **options).fit(*d).get_support().sum()) for d in data)


def _topk(folder: Path) -> Call:
    p = np.random.default_rng(0).permutation(datasets.gaussian_location(500_000, 0.8, 3, 0).p)
    return lambda: int(kofdp.topk.envelope(p).select(0.1).sum())


def _preordered(folder: Path) -> Call:
    W = np.random.default_rng(0).normal(size=500_000) + 4 * (np.arange(500_000) % 5 == 0)
    return lambda: int(kofdp.preordered.knockoff_envelope(W).select(0.1).sum())


def _online(folder: Path) -> Call:
    p, online = datasets.gaussian_stream(200_000, random_state=0).p, kofdp.online

    def call() -> int:
        online.envelope(p, levels := online.lord(p, 0.1))
        return int(np.sum(p <= levels))

    return call


def _command(line: str, folder: Path) -> Call:
    """A command with its output files. An `@` stands for the folder."""
    out = folder / "results"
    arguments = [word.replace("@", str(folder)) for word in line.split()] + ["--out", str(out)]

    def call() -> int:
        outcome = CliRunner().invoke(kofdp_command, arguments, catch_exceptions=False)
        if outcome.exit_code:
            raise RuntimeError(outcome.output)
        return len(json.loads((out / "summary.json").read_text())["selected"])

    return call


_LONG, _FEW = (3000, 1000, 100, 5.5), (1000, 200, 5, 7.0)
JOBS: dict[str, Callable[[Path], Call]] = {
    "fixed-X": partial(_fits, _LONG, knockoffs="fixed-x"),
    "model-X": partial(_fits, (1500, 500, 50, 5.5), knockoffs="model-x"),
    "copies for few signals": partial(_fits, _FEW, count=3, procedure="knockoffs"),
    "the tests": partial(_fits, (2000, 100, 10, 6.0), procedure="tests"),
    "default, a long list": partial(_fits, _LONG),
    "default, two classes": partial(_fits, (2000, 50, 8, 12.0), outcome=_classes),
    "default, survival": partial(_fits, (1000, 40, 6, 12.0), outcome=_survival, response="survival"),
    "default, wide": partial(_fits, (200, 2000, 5, 8.0)),
    "small fits, default": partial(_fits, (200, 20, 4, 6.0), count=6),
    "small fits, default, long lists": partial(_fits, (500, 100, 30, 7.0), count=6),
    "small fits, fixed-X": partial(_fits, (500, 100, 30, 7.0), count=10, knockoffs="fixed-x"),
    "small fits, model-X": partial(_fits, (200, 100, 25, 7.0), count=10, knockoffs="model-x"),
    "associate": partial(_fits, (200, 5000, 5, 12.0), outcome=_classes, selector=AssociationSelector),
    "topk": _topk,
    "preordered": _preordered,
    "online": _online,
    "command, topk on a long file": partial(_command, "topk @/pvalues.csv"),
    "command, select on a table": partial(_command, "select @/table.csv --target y --seed 0"),
    "command, gwas": partial(
        _command, "gwas @/genotypes.bed --pheno @/trait.tsv --trait trait --seed 0 --jobs 1"
    ),
    "command, sumstats": partial(_command, "sumstats @/study.tsv.gz --ld @/chr*.bed --seed 0 --jobs 1"),
}


def serve(folder: Path) -> None:
    """For each name on the standard input, print the job's wall seconds, CPU seconds and discoveries."""
    warnings.simplefilter("ignore")
    prepared = cache(lambda name: JOBS[name](folder))
    for line in sys.stdin:
        call = prepared(line.strip())
        wall, cpu = time.perf_counter(), time.process_time()
        found = call()
        print(json.dumps([time.perf_counter() - wall, time.process_time() - cpu, found]), flush=True)


if __name__ == "__main__":
    serve(Path(sys.argv[1]))
