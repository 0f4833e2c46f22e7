"""How many UK Biobank loci each envelope certifies, from the KnockoffZoom statistics of Sesia et al.

DATA is a folder with a file TRAIT.txt for each trait: a table separated by spaces, with columns W and R2.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import NDArray

from kofdp import preordered
from kofdp.report.figures.plots import plot_envelopes
from pipelines.contenders import DELTA, add_vectors_argument, contenders
from pipelines.harness import Run, parser

MAX_FDPS = (0.2, 0.1, 0.05)
V_MAX = 1200
_DRAWN = ("Calibrated", "KR", "KR-U", "Uniform", "KJI-A")


def read_statistics(path: Path) -> NDArray[np.float64]:
    """The statistics of one trait. As in the published analyses, rows with R2 above 0.99 are dropped."""
    table = pd.read_csv(path, sep=" ", usecols=["W", "R2"])
    return table.W[~(table.R2 > 0.99)].to_numpy()


def main(argv: list[str] | None = None) -> None:
    arguments = parser(__doc__)
    arguments.add_argument("data", type=Path, metavar="DATA")
    add_vectors_argument(arguments)
    args = arguments.parse_args(argv)
    run = Run.of(args)
    files = sorted(args.data.glob("*.txt"))[: 2 if run.quick else None]
    if not files:
        arguments.error(f"{args.data} holds no file TRAIT.txt")

    methods, rows = contenders(args.vectors, V_MAX), []
    n_rows = (len(files) + 3) // 4
    figure = Figure((12, 3 * n_rows), layout="constrained")
    for i, path in enumerate(files, start=1):
        W = read_statistics(path)
        envelopes = {name: build(W) for name, build in methods.items()}
        for max_fdp in MAX_FDPS:
            selected = preordered.barber_candes(W, max_fdp).sum()
            counts = {name: envelope.select(max_fdp).sum() for name, envelope in envelopes.items()}
            fixed = preordered.knockoff_envelope(W, DELTA, "step-down", max_fdp=max_fdp)
            counts["step-down"] = fixed.select(max_fdp).sum()
            rows.append({"max_fdp": max_fdp, "trait": path.stem, "knockoff+": selected, **counts})
        ax = plot_envelopes(
            {label: envelopes[label.lower()] for label in _DRAWN}, figure.add_subplot(n_rows, 4, i)
        )
        ax.set(
            title=path.stem,
            xscale="linear",
            xlim=(0, max(10, 1.3 * envelopes["calibrated"].select(0.3).sum())),
            ylim=(0, 0.4),
        )
        if legend := ax.get_legend():
            legend.remove()
    figure.legend(
        *ax.get_legend_handles_labels(), loc="outside lower center", ncols=len(_DRAWN), frameon=False
    )
    figure.suptitle("UK Biobank statistics of Sesia et al. (KnockoffZoom)")

    table = pd.DataFrame(rows)
    totals = table.groupby("max_fdp", as_index=False).sum().assign(trait="all")
    table = pd.concat([table, totals]).sort_values("max_fdp", ascending=False, kind="stable")
    run.save("ukb", table, figure)
    print(table.to_string(index=False))


if __name__ == "__main__":
    main()
