"""Write example.csv beside this file: 400 samples, a response, and 100 features of which 50 affect it."""

from pathlib import Path

import pandas as pd

from kofdp.datasets import linear_model

study = linear_model(n=400, p=100, n_signals=50, amplitude=8, rho=0.3, random_state=0, random_signs=True)
table = pd.DataFrame(study.X, columns=[f"x{j + 1}" for j in range(study.X.shape[1])])
table.insert(0, "y", study.y)
table.insert(0, "sample", [f"S{i + 1:03}" for i in range(len(table))])

if __name__ == "__main__":
    table.to_csv(
        Path(__file__).with_name("example.csv"), index=False, float_format="%.2f", lineterminator="\n"
    )
    print("Features with an effect:", *table.columns[2:][~study.is_null])
