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


def test_the_clocks_of_a_subjects_periods_are_no_oversampling(rng):
    who, period = np.divmod(np.arange(600), 6)
    X = rng.normal(size=(100, 6))[who] + np.outer(period, [1, 1, 1, 12, 0, 0])
    event = (period == 5) & (rng.random(100) < 0.6)[who]
    assert KnockoffSelector().fit(X, event, clusters=who).guarantee_ == "approximate"
