"""Mutations of HIV-1 that confer resistance to a drug: what the default finds, and what one draw of knockoffs or 50 do.

The data are from Rhee et al. (2006). The positions that treatment selects for (Rhee et al., 2005) stand in for
the truth.
"""

import warnings
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from kofdp import KnockoffSelector
from pipelines.harness import Run, parser

ALPHA = 0.2
_CLASSES = {"PI": "APV ATV IDV LPV NFV RTV SQV", "NRTI": "3TC ABC AZT D4T DDI TDF", "NNRTI": "DLV EFV NVP"}
TABLE_OF = {drug: table for table, drugs in _CLASSES.items() for drug in drugs.split()}


def resistance(folder: Path, drug: str) -> tuple[pd.DataFrame, pd.Series, set[int]]:
    """The mutations that at least three isolates have, the log fold resistance, and the known positions."""
    table = pd.read_csv(folder / f"{TABLE_OF[drug]}.csv").dropna(subset=drug)
    known = set(pd.read_csv(folder / f"{TABLE_OF[drug]}_tsm.csv")["position"])
    X = table.filter(regex=r"^P\d")
    return X.loc[:, X.sum() >= 3], np.log(table[drug]), known


def across_seeds(folder: Path, drug: str, seeds: range, **options: Any) -> dict[str, Any]:
    """Medians over the seeds. Two selections' disagreement is the share of their union that only one holds."""
    X, y, known = resistance(folder, drug)
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        fits = [KnockoffSelector(ALPHA, random_state=seed, **options).fit(X, y) for seed in seeds]
    chosen = [frozenset(fit.get_feature_names_out()) for fit in fits]
    positions = [{int(name[1:].split(".")[0]) for name in names} for names in chosen]
    return {
        "drug": drug,
        **options,
        "different_lists": len(set(chosen)),
        "mutations": np.median([len(names) for names in chosen]),
        "fewest": min(map(len, chosen)),
        "most": max(map(len, chosen)),
        "positions": np.median([len(found) for found in positions]),
        "known_positions": np.median([len(found & known) for found in positions]),
        "fdp_bound": np.median([fit.fdp_bound_ for fit in fits]),
        "disagreement": np.mean([len(a ^ b) / max(len(a | b), 1) for a, b in combinations(chosen, 2)]),
    }


def main(argv: list[str] | None = None) -> None:
    arguments = parser(__doc__)
    arguments.add_argument("folder", type=Path, help="the folder with PI.csv, PI_tsm.csv and the like")
    arguments.add_argument("--part", choices=["default", "draws"], help="run only this part")
    arguments.add_argument("--seeds", type=int, default=10, help="at least 2 (default: 10)")
    args = arguments.parse_args(argv)
    if args.seeds < 2:
        arguments.error("--seeds must be at least 2, to compare their lists.")
    run = Run.of(args)
    seeds = range(run.seed, run.seed + (2 if run.quick else args.seeds))
    parts: dict[str, list[dict[str, Any]]] = {
        "default": [{"drug": drug} for drug in (["APV"] if run.quick else TABLE_OF)],
        "draws": [{"drug": "APV", "procedure": "knockoffs", "n_draws": n_draws} for n_draws in (1, 50)],
    }
    for part in [args.part] if args.part else parts:
        table = pd.DataFrame(across_seeds(args.folder, seeds=seeds, **setting) for setting in parts[part])
        run.save(f"hiv-{part}", table)
        print(table.round(3).to_string(index=False))


if __name__ == "__main__":
    main()
