"""The table reader beside pandas.read_csv, on long tables and wide ones, each at two sizes.

python -m pipelines.benchmarks.tables [--quick] [--out DIR]
"""

import argparse
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from kofdp.design.study.reading import read_study
from kofdp.io import read_table
from kofdp.io.pvalues.hypotheses import Source
from pipelines.benchmarks.measure import measure, report, write_results


def write_long(path: Path, m: int) -> None:
    p = np.random.default_rng(0).random(m)
    pd.DataFrame({"name": [f"rs{i}" for i in range(m)], "p": p}).to_csv(path, index=False)


def write_wide(path: Path, n: int, p: int) -> None:
    values = np.random.default_rng(0).standard_normal((n, 1 + p))
    header = ",".join(["y", *(f"x{j}" for j in range(p))])
    np.savetxt(path, values, fmt="%.4f", delimiter=",", header=header, comments="")


def our_long(path: Path) -> Callable[[], int]:
    return lambda: len(Source(str(path), "p").read(pvalues=True).names)


def our_wide(path: Path) -> Callable[[], int]:
    return lambda: len(read_study(read_table(path), "y").X)


def with_pandas(path: Path) -> Callable[[], int]:
    return lambda: len(pd.read_csv(path))


def compare(name: str, job: Callable[[Path], Callable[[], int]], path: Path) -> dict[str, Any]:
    ours, theirs = measure(job, path, repeats=0), measure(with_pandas, path, repeats=0)
    if ours.value != theirs.value:
        raise RuntimeError("kofdp and pandas read different numbers of rows.")
    return report(
        name,
        file_mb=path.stat().st_size / 1e6,
        seconds=ours.seconds,
        cpu_seconds=ours.cpu_seconds,
        times_pandas=ours.cpu_seconds / theirs.cpu_seconds,
        peak_mb=ours.peak_mb,
    )


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="one small table of each shape")
    parser.add_argument("--out", type=Path, default=Path("results/benchmarks"))
    args = parser.parse_args(argv)
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        for m in (1000,) if args.quick else (10**6, 10**7):
            write_long(path, m)
            rows.append(compare(f"{m:,} named p-values", our_long, path))
        for p in (20,) if args.quick else (2000, 20_000):
            write_wide(path, 1000, p)
            rows.append(compare(f"1,000 samples by {p:,} features", our_wide, path))
    write_results(args.out, "tables", {"rows": rows})


if __name__ == "__main__":
    main()
