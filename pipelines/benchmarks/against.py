"""This checkout's time beside another's, for a spread of jobs, start-up aside.

Each checkout has one process, and the two take turns. A job's first call is not timed, and its time is the least of
the others. Run it on a quiet machine.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from kofdp import datasets
from pipelines.benchmarks import common_jobs
from pipelines.benchmarks.measure import report
from pipelines.genomics.simulate import simulate
from pipelines.sumstats.benchmark import write_study

HERE = Path(__file__).resolve().parents[2]
_SPINNING = 0.15  # seconds, after which the BLAS threads of the process before have gone to sleep

#: For a job's name: its wall seconds, its CPU seconds and its discoveries.
Timer = Callable[[str], list[float]]


@contextmanager
def timer(checkout: Path, folder: Path) -> Iterator[Timer]:
    """A process that runs jobs with the kofdp in `checkout`, on the files in `folder`."""
    command, pipe = [sys.executable, "-P", common_jobs.__file__, str(folder)], subprocess.PIPE
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    with subprocess.Popen(command, env=environment, stdin=pipe, stdout=pipe, text=True) as process:

        def run(name: str) -> list[float]:
            assert process.stdin
            assert process.stdout
            time.sleep(_SPINNING)
            print(name, file=process.stdin, flush=True)
            if not (answer := process.stdout.readline()):
                raise RuntimeError(f"The job {name!r} failed in {checkout}.")
            return json.loads(answer)

        yield run


def write_input(name: str, folder: Path, data: Path, variants: int) -> None:
    """The files that the job of this `name` reads, if any."""
    rng = np.random.default_rng(0)
    if "topk on" in name:
        p = rng.permutation(datasets.gaussian_location(100_000, 0.8, 3, rng).p)
        pd.DataFrame({"gene": [f"g{j}" for j in range(len(p))], "p": p}).to_csv(
            folder / "pvalues.csv", index=False
        )
    elif "select on" in name:
        study = datasets.linear_model(5000, 300, 50, 7, 0.6, rng, random_signs=True)
        table = pd.DataFrame(study.X).add_prefix("x").assign(site=rng.choice(list("abc"), 5000), y=study.y)
        table.to_csv(folder / "table.csv", index=False, float_format="%.5f")
    elif "gwas" in name:
        cohort = simulate(folder / "genotypes.bed", 3000, variants, variants // 100, rng, heritability=0.6)
        cohort.y.to_csv(folder / "trait.tsv", sep="\t")
    elif "sumstats" in name:
        write_study(folder, data / "height/1000G_eur_chr22.bed", 3 * variants, rng)


def compare(name: str, timers: Sequence[Timer], repeats: int) -> dict[str, Any]:
    runs = [[run(name) for run in timers] for _ in range(1 + repeats)]
    (wall, cpu, found), (other_wall, other_cpu, other_found) = np.min(runs[1:], axis=0)
    ratios = {"times_as_long": wall / other_wall, "by_cpu": cpu / other_cpu}
    return report(name, **ratios, seconds=wall, found=int(found), other_found=int(other_found))


def main(argv: Sequence[str] | None = None) -> list[dict[str, Any]]:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("checkout", type=Path, help="the folder of another commit of kofdp")
    arguments.add_argument("--match", default="", help="run only the jobs whose name holds this")
    arguments.add_argument("--repeats", type=int, default=3, help="of each job, after the first (default: 3)")
    arguments.add_argument(
        "--variants", type=int, default=5000, help="for gwas; sumstats gets thrice as many"
    )
    arguments.add_argument("--data", type=Path, help="the folder that holds height/, which sumstats needs")
    args = arguments.parse_args(argv)
    if not (args.checkout / "kofdp/__init__.py").exists():
        arguments.error(f"{args.checkout} holds no kofdp. Make one with git worktree add FOLDER COMMIT.")
    names = [
        name for name in common_jobs.JOBS if args.match in name and (args.data or "sumstats" not in name)
    ]
    if not names:
        arguments.error(f"No job's name holds {args.match!r}, or it is sumstats and --data is missing.")
    rows = []
    with (
        tempfile.TemporaryDirectory() as folder,
        timer(HERE, Path(folder)) as own,
        timer(args.checkout.resolve(), Path(folder)) as other,
    ):
        for name in names:
            write_input(name, Path(folder), args.data, args.variants)
            rows.append(compare(name, (own, other), args.repeats))
    print(
        "Over a tenth slower:", "; ".join(row["name"] for row in rows if row["times_as_long"] > 1.1) or "none"
    )
    return rows


if __name__ == "__main__":
    main()
