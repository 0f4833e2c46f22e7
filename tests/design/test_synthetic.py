"""Rows that an oversampler made."""

import numpy as np
import pytest
from sklearn.neighbors import NearestNeighbors
from sklearn.preprocessing import StandardScaler

from kofdp import AssociationSelector, KnockoffSelector, Refusal

pytestmark = pytest.mark.filterwarnings("ignore::kofdp.KofdpWarning")


def with_smote(rng, X, y):
    rare = X[y]
    near = NearestNeighbors(n_neighbors=5).fit(rare).kneighbors(return_distance=False)
    first = rng.integers(len(rare), size=len(y) - 2 * len(rare))
    other, share = near[first, rng.integers(5, size=len(first))], rng.random((len(first), 1))
    return np.vstack([X, share * rare[first] + (1 - share) * rare[other]]), np.r_[y, first >= 0]


@pytest.mark.parametrize("selector", [KnockoffSelector, AssociationSelector])
@pytest.mark.parametrize(("width", "share"), [(6, 0.1), (300, 0.35)])
def test_rows_that_an_oversampler_made_are_refused(rng, selector, width, share):
    X, y = rng.lognormal(size=(200, width)), rng.random(200) < share
    assert selector(random_state=0).fit(X, y).guarantee_ != "void"
    X, y = with_smote(rng, X, y)
    with pytest.raises(Refusal, match="oversample afterwards"):
        selector().fit(StandardScaler().fit_transform(X), y)
    assert selector(insist=True, random_state=0).fit(X, y).guarantee_ == "void"
