import pandas as pd
import pytest

from kofdp.datasets import linear_model


@pytest.fixture
def study():
    return linear_model(300, 40, 15, 12, 0.4, 0, random_signs=True)


@pytest.fixture
def frame(study):
    return pd.DataFrame(study.X, columns=[f"f{j}" for j in range(40)])
