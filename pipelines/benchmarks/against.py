"""This checkout's speed beside another's: whole fits, the start of a small command, `gwas` and `sumstats`.

The two take turns, each in its own process. Run it on a quiet machine.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from pipelines.benchmarks.measure import report
from pipelines.genomics.simulate import simulate
from pipelines.sumstats.benchmark import write_study

HERE = Path(__file__).resolve().parents[2]

# It uses only public names, so that any release can run it.
_FITS = """
import json, sys, time, warnings
from kofdp import KnockoffSelector, datasets
warnings.simplefilter("ignore")
kind, n, seed = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
study = datasets.linear_model(n, n // 3, n // 30, 5.5, 0.6, seed, random_signs=True)
times = []
for _ in range(4):
    wall, cpu = time.perf_counter(), time.process_time()
    fit = KnockoffSelector(knockoffs=kind, random_state=seed).fit(study.X, study.y)
    times.append([time.perf_counter() - wall, time.process_time() - cpu])
print(json.dumps({"times": times[1:], "W": fit.W_.tolist(), "selected": fit.get_support().tolist()}))
"""
_LIBRARIES = "import click, numba, numpy, pandas, scipy.stats, sklearn.feature_selection"
_SELECT = ["-m", "kofdp", "select", str(HERE / "data/example.csv"), "--target", "y", "--seed", "0"]


def _python(checkout: Path, *arguments: str) -> tuple[str, list[float]]:
    """What Python prints in `checkout`, with its wall and CPU seconds."""
    before, start = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    done = subprocess.run(
        [sys.executable, *arguments], cwd=checkout, env=environment, capture_output=True, text=True
    )
    if done.returncode:
        raise RuntimeError(f"The job failed in {checkout}. {done.stderr}")
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return done.stdout, [time.perf_counter() - start, sum(after[:2]) - sum(before[:2])]


def fits(other: Path, kind: str, rows: int, data_sets: int) -> dict[str, float]:
    seconds, change, same = [], 0.0, 0
    for seed in range(data_sets):
        new, old = (json.loads(_python(c, "-c", _FITS, kind, str(rows), str(seed))[0]) for c in (HERE, other))
        seconds.append([np.min(run["times"], axis=0) for run in (new, old)])
        change = max(change, np.abs(np.subtract(new["W"], old["W"])).max() / np.abs(old["W"]).max())
        same += new["selected"] == old["selected"]
    (wall, cpu), (old_wall, old_cpu) = np.mean(seconds, axis=0)
    times = {"seconds": wall, "other_seconds": old_wall, "times_as_fast": old_wall / wall}
    times["least_times_as_fast"] = min(old[0] / new[0] for new, old in seconds)
    cpu_times = {"cpu_seconds": cpu, "other_cpu_seconds": old_cpu, "by_cpu": old_cpu / cpu}
    return report(kind, **times, **cpu_times, largest_change_in_W=change, same_selections=same)


def start(other: Path, repeats: int) -> dict[str, float]:
    """The seconds that a small `select` takes beyond importing the libraries that it needs."""
    jobs = [(HERE, ["-c", _LIBRARIES]), (HERE, _SELECT), (other, _SELECT)]
    libraries, new, old = np.min([[_python(at, *job)[1] for at, job in jobs] for _ in range(repeats)], axis=0)
    (wall, cpu), (old_wall, old_cpu) = new - libraries, old - libraries
    times = {"seconds": wall, "other_seconds": old_wall, "cpu_seconds": cpu, "other_cpu_seconds": old_cpu}
    return report("select, beyond its libraries", **times, library_seconds=libraries[0])


def _gwas(folder: Path, share: float, data: Path) -> list[str]:
    n, p = int(10_000 * share**0.5), int(100_000 * share)
    study = simulate(folder / "genotypes.bed", n, p, 100, np.random.default_rng(0), heritability=0.5)
    study.y.to_csv(folder / "trait.tsv", sep="\t")
    return ["gwas", str(study.bed), "--pheno", str(folder / "trait.tsv"), "--trait", "trait"]


def _sumstats(folder: Path, share: float, data: Path) -> list[str]:
    panel = data / "height/1000G_eur_chr22.bed"
    write_study(folder, panel, int(1_000_000 * share), np.random.default_rng(0))
    return ["sumstats", str(folder / "study.tsv.gz"), "--ld", str(folder / "chr*.bed")]


COMMANDS = {"gwas": _gwas, "sumstats": _sumstats}


def command(other: Path, name: str, data: Path, jobs: int) -> dict[str, float]:
    """One whole run of each checkout, with its output files. A small run before it compiles the kernels."""
    for share in 0.01, 1.0:
        with tempfile.TemporaryDirectory() as folder:
            flags = [*COMMANDS[name](Path(folder), share, data), "--seed", "0", "--jobs", str(jobs), "--out"]
            runs = {HERE: Path(folder, "new"), other: Path(folder, "old")}
            new, old = (_python(at, "-m", "kofdp", *flags, str(out))[1][0] for at, out in runs.items())
            loci, old_loci = (len(pd.read_csv(out / "loci.csv")) for out in runs.values())
    return report(
        name, seconds=new, other_seconds=old, times_as_fast=old / new, loci=loci, other_loci=old_loci
    )


def main(argv: Sequence[str] | None = None) -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("checkout", type=Path, help="the folder of another commit of kofdp")
    arguments.add_argument("--part", choices=["fits", *COMMANDS], default="fits", help="(default: fits)")
    arguments.add_argument("--data-sets", type=int, default=5, help="for each kind of knockoffs (default: 5)")
    arguments.add_argument(
        "--rows", type=int, default=3000, help="with a third as many features (default: 3000)"
    )
    arguments.add_argument("--jobs", type=int, default=2, help="for the commands (default: 2)")
    arguments.add_argument("--data", type=Path, help="for sumstats, the folder that holds height/")
    args = arguments.parse_args(argv)
    if not (args.checkout / "kofdp/__init__.py").exists():
        arguments.error(f"{args.checkout} holds no kofdp. Make one with git worktree add FOLDER COMMIT.")
    if args.part == "sumstats" and args.data is None:
        arguments.error("--part sumstats needs --data, the folder that holds height/.")
    if args.part in COMMANDS:
        command(args.checkout.resolve(), args.part, args.data, args.jobs)
        return
    for kind in "fixed-x", "model-x":
        fits(args.checkout.resolve(), kind, args.rows, args.data_sets)
    start(args.checkout.resolve(), repeats=3)


if __name__ == "__main__":
    main()
