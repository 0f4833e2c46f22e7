"""What the commands select, with their defaults, from real tables: scikit-learn's own, and the public data sets."""

import json
import shlex
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
from click.testing import CliRunner
from sklearn import datasets

from kofdp import cli
from pipelines.harness import Run, parser

_BOTH = ("select", "associate")
_BUNDLED = ("diabetes", "linnerud", "iris", "wine", "breast_cancer", "digits")
_DRUGS = {"PI": "APV ATV IDV LPV NFV RTV SQV", "NRTI": "3TC ABC AZT D4T DDI TDF", "NNRTI": "DLV EFV NVP"}
_COPD = "age_enroll,ats_packyears,bmi,gender,parentalcopd,smokcignow"
_MICE = "@mice/mice.bed --pheno @mice/mice_pheno.tsv --covariates GENDER --trait"

# Name -> the commands, and the flags that say what the table holds. "@" stands for the folder of public data.
PUBLIC: dict[str, tuple[tuple[str, ...], str]] = {
    "Alzheimer's": (_BOTH, "@clinical/alzheimers.csv --target Class"),
    "PBC, death": (_BOTH, "@clinical/pbc.csv --target time --event status=2 --missing drop-rows"),
    "PBC visits, bilirubin": (
        _BOTH,
        "@clinical/pbc_visits.csv --target bili --cluster id --drop futime,status,chol --missing drop-rows",
    ),
    "Breast cancer survival": (
        _BOTH,
        "@clinical/breast_survival.csv.gz --target time --event status --covariates treat --drop-negative-times",
    ),
    "Leukemia": (_BOTH, "@omics/leukemia.csv.gz --target target"),
    "COPD": (
        _BOTH,
        "@omics/copd_expression.csv.gz --transpose --samples @omics/copd_samples.csv --target fev1_fvc_utah "
        f"--covariates {_COPD} --missing drop-rows",
    ),
    "Labour": (
        _BOTH,
        "@omics/labour_proteins.csv.gz --samples @omics/labour_outcome.csv --samples @omics/labour_women.csv "
        "--target DOS --cluster Id",
    ),
    **{
        f"HIV, {drug}": (
            _BOTH,
            f"@hiv/{table}.csv --target {drug} --features P*.* --log-target --min-count 3",
        )
        for table, drugs in _DRUGS.items()
        for drug in drugs.split()
    },
    "Mice, HDL": (("gwas",), f"{_MICE} Biochem.HDL --kinship"),
    "Mice, BMI": (("gwas",), f"{_MICE} Obesity.BMI --kinship"),
    "Height": (("sumstats",), "@height/ukb_height_chr22.fastGWA.gz --ld @height/1000G_eur_chr22.bed"),
    "Hedenfalk": (("topk",), "@hedenfalk.csv --column pvalue"),
    "Estrogen": (("preordered",), "@estrogen.csv --column pvalue --order ord_high"),
}


def _bundled(name: str, folder: Path) -> str:
    """Write one of scikit-learn's tables, and return its flags. Of several targets, the second is kept."""
    X, y = getattr(datasets, f"load_{name}")(return_X_y=True, as_frame=True)
    X.assign(target=y if y.ndim == 1 else y.iloc[:, 1]).to_csv(folder / f"{name}.csv", index=False)
    return f"@{name}.csv --target target"


def outcome(command: str, flags: str, folder: Path) -> dict[str, Any]:
    arguments = [word.replace("@", f"{folder}/") for word in shlex.split(flags)]
    done = CliRunner().invoke(cli.main, [command, *arguments, "--json"], catch_exceptions=False)
    if done.exit_code:
        raise RuntimeError(f"kofdp {command} {flags} failed: {done.stderr}")
    record = json.loads(done.stdout)
    keys = ("n_hypotheses", "n_selected", "max_false", "n_copies", "guarantee", "caution")
    return {key: record.get(key) for key in keys} | {
        "certified": record["certified"][record["method"]]["0.1"]
    }


def main(argv: list[str] | None = None) -> None:
    arguments = parser(__doc__)
    arguments.add_argument(
        "folder", type=Path, nargs="?", help="the public data sets (default: leave them out)"
    )
    args = arguments.parse_args(argv)
    run, rows = Run.of(args), []
    with TemporaryDirectory() as scratch:
        tables: list[tuple[str, tuple[str, ...], str, Path]] = [
            (name, _BOTH, _bundled(name, Path(scratch)), Path(scratch)) for name in _BUNDLED
        ]
        if args.folder:
            tables += [(name, *study, args.folder) for name, study in PUBLIC.items()]
        for name, commands, flags, folder in tables[: 2 if run.quick else None]:
            rows += [{"table": name, "command": c, **outcome(c, flags, folder)} for c in commands]
    table = pd.DataFrame(rows)
    run.save("real-tables", table)
    print(table.to_string(index=False))


if __name__ == "__main__":
    main()
