"""The runner that the pipelines share: seeded replicates, checkpoints, common arguments and output.

    def replicate(rng, m):                   # gives a row, or a list of rows
        return {"mean": rng.random(m).mean()}

    def main(argv=None):
        run = Run.of(parser(__doc__).parse_args(argv))
        rows = run.replicates(replicate, grid(m=[10, 100]), 3 if run.quick else 1000)
        run.save("means", rows.groupby("m", as_index=False)["mean"].median())

A replicate's random stream depends only on the seed, its setting and its number. So results are the same for
any number of jobs, and after any interruption.
"""

import argparse
import hashlib
import importlib
import inspect
import io
import itertools
import json
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

from kofdp import __version__
from kofdp._base.files import write_files
from kofdp._base.progress import progress

Row = Mapping[str, Any]
Replicate = Callable[..., Row | Iterable[Row]]

_FORMAT = 1
_CHECKPOINTS_PER_SETTING = 10


def parser(description: str | None) -> argparse.ArgumentParser:
    """A parser of the arguments that every pipeline takes. Add the pipeline's own to it."""
    result = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    result.add_argument("--quick", action="store_true", help="a small run, to check that it works")
    result.add_argument("--out", type=Path, help="the output folder (default: results, or results/quick)")
    result.add_argument("--jobs", type=int, help="processes (default: one for each core, or 1 if quick)")
    result.add_argument("--seed", type=int, default=0, help="the seed of all replicates (default: 0)")
    result.add_argument("--fresh", action="store_true", help="ignore checkpoints, as after a change to kofdp")
    return result


def run_imported(name: str) -> None:
    """Run the `main` of the module `name`. Workers cannot load the cached functions of a `__main__`."""
    importlib.import_module(name).main()


def grid(**choices: Iterable[Any]) -> list[dict[str, Any]]:
    """Every combination of the choices, as settings.

    >>> grid(m=[1, 2], alpha=[0.1])
    [{'m': 1, 'alpha': 0.1}, {'m': 2, 'alpha': 0.1}]
    """
    return [dict(zip(choices, values, strict=True)) for values in itertools.product(*choices.values())]


@dataclass(frozen=True)
class Run:
    """Where and how a pipeline runs."""

    out: Path
    quick: bool = False
    jobs: int = 1
    seed: int = 0
    fresh: bool = False

    @classmethod
    def of(cls, args: argparse.Namespace) -> "Run":
        out = args.out or Path("results/quick" if args.quick else "results")
        return cls(out, args.quick, args.jobs or (1 if args.quick else -1), args.seed, args.fresh)

    def replicates(
        self, replicate: Replicate, settings: Iterable[Row], count: int | Callable[[Row], int]
    ) -> pd.DataFrame:
        """Call `replicate(rng, **setting)` `count` times for each setting, and stack the rows.

        Settings and rows hold what JSON can: numbers, text, lists. The table has the settings' columns,
        `replicate`, and the rows' own. A checkpoint is reused only for the same setting, seed, version of
        kofdp and source of `replicate`.
        """
        code = [_FORMAT, __version__, inspect.getsource(replicate), self.seed]
        folder = self.out / "checkpoints" / replicate.__name__
        blocks = [
            (folder / f"{_digest([code, setting, numbers]):032x}.json", setting, numbers)
            for setting in settings
            for numbers in _blocks(count(setting) if callable(count) else count)
        ]
        missing = [block for block in blocks if self.fresh or _load(block[0]) is None]
        if len(missing) < len(blocks):
            print(
                f"Reusing {len(blocks) - len(missing)} of {len(blocks)} blocks in {folder}", file=sys.stderr
            )
        tasks = (delayed(_run_block)(replicate, self.seed, *block) for block in missing)
        finished = Parallel(self.jobs, return_as="generator_unordered")(tasks)
        for _ in progress(finished, replicate.__name__, show=sys.stderr.isatty(), total=len(missing)):
            pass
        return pd.DataFrame([{**setting, **row} for path, setting, _ in blocks for row in _load(path) or []])

    def save(self, name: str, table: pd.DataFrame | None = None, figure: Figure | None = None) -> None:
        """Write `name.csv` and `name.png` to the output folder, and say so."""
        files: dict[str, str | bytes] = {}
        if table is not None:
            files[f"{name}.csv"] = table.to_csv(index=False, float_format="%.6g", lineterminator="\n")
        if figure is not None:
            image = io.BytesIO()
            figure.savefig(image, format="png", dpi=110, bbox_inches="tight")
            files[f"{name}.png"] = image.getvalue()
        write_files(self.out, files)
        print("Wrote", " and ".join(str(self.out / file) for file in files), file=sys.stderr)


def _blocks(count: int) -> list[list[int]]:
    """The replicates' numbers, split into the parts that each get a checkpoint."""
    return [part.tolist() for part in np.array_split(range(count), _CHECKPOINTS_PER_SETTING) if len(part)]


def _json(value: Any, *, sort_keys: bool = False) -> str:
    return json.dumps(value, sort_keys=sort_keys, default=lambda array: array.tolist())


def _digest(value: Any) -> int:
    return int.from_bytes(hashlib.sha256(_json(value, sort_keys=True).encode()).digest()[:16])


def _run_block(replicate: Replicate, seed: int, path: Path, setting: Row, numbers: list[int]) -> None:
    rows = []
    with threadpool_limits(1):  # the number of threads can change the last digits
        for number in numbers:
            result = replicate(np.random.default_rng(_digest([seed, setting, number])), **setting)
            rows += [
                {"replicate": number, **row} for row in ([result] if isinstance(result, Mapping) else result)
            ]
    write_files(path.parent, {path.name: _json({"format": _FORMAT, "setting": setting, "rows": rows})})


def _load(path: Path) -> list[Row] | None:
    """The rows of a checkpoint, or None if it is absent or damaged."""
    try:
        return list(json.loads(path.read_bytes())["rows"])
    except (OSError, ValueError, KeyError, TypeError):
        return None
