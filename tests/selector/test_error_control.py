import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest

from kofdp import KnockoffSelector
from kofdp.preordered import knockoff_envelope
from pipelines.validity.envelopes import misses
from pipelines.validity.selector import ALPHA, DELTA, selector_errors

REPLICATES, BATCH = 120, 40

pytestmark = pytest.mark.usefixtures("without_signal_sets", "independent_rows")


def margins(rows, least_power):
    """How far the FDR, the misses and the power are within their limits, in standard errors of these `rows`.

    Each limit is three standard errors of all the replicates beyond its level.
    """
    most_missed = DELTA + 3 * np.sqrt(DELTA * (1 - DELTA) / REPLICATES)
    fdp, power = (max(rows[name].std(), 1e-9) for name in ("fdp", "power"))
    return np.sqrt(len(rows)) * np.array(
        [
            (ALPHA - rows.fdp.mean()) / fdp + 3 / np.sqrt(REPLICATES),
            (most_missed - rows.miss.mean()) / np.sqrt(most_missed * (1 - most_missed)),
            (rows.power.mean() - least_power) / power + 3 / np.sqrt(REPLICATES),
        ]
    )


@pytest.mark.simulation
@pytest.mark.parametrize(
    ("scenario", "least_power"),
    [
        ("fixed-X", 0.7),
        ("fixed-X, no signal", 0),
        ("fixed-X, n = 2p + 1", 0.6),
        ("fixed-X, SDP, signed maximum", 0.2),
        ("fixed-X, confounder as covariate", 0.7),
        ("fixed-X, groups", 0.7),
        ("fixed-X, 10 draws", 0.5),
        ("row augmentation", 0.5),
        ("known covariance, p > n", 0.7),
        ("known covariance, confounder as covariate", 0.7),
        ("known covariance, groups", 0.7),
        ("known covariance, two classes", 0.4),
        ("estimated covariance, p > n", 0.6),
        ("exponentiated y, very rare features", 0.6),
    ],
)
def test_fdr_coverage_and_power(scenario, least_power):
    """It stops early once each figure is well within its limit, which a fault at the limit seldom lets happen."""
    rows = []
    for count, rng in enumerate(np.random.default_rng(0).spawn(REPLICATES), 1):
        rows.append(selector_errors(rng, scenario))
        if count % BATCH == 0 and margins(pd.DataFrame(rows), least_power).min() > 2:
            return
    assert margins(pd.DataFrame(rows), least_power).min() >= 0


@pytest.mark.simulation
@pytest.mark.filterwarnings("ignore:Nothing is selected")
@pytest.mark.parametrize("seed", [0, 1])
def test_with_the_same_seed_for_every_study_each_null_has_a_fair_sign(seed):
    rng, selector = np.random.default_rng(2), KnockoffSelector(n_copies=1, random_state=seed)
    W = np.array([selector.fit(rng.normal(size=(60, 10)), rng.normal(size=60)).W_ for _ in range(150)])
    assert min(binomtest(int(np.sum(w > 0)), int(np.count_nonzero(w))).pvalue for w in W.T) > 1e-3 / 10


class FreshCoins:
    """Exactly valid knockoffs of independent rare indicators."""

    def fit(self, X):
        self.shape = X.shape

    def sample(self, random_state):
        return np.random.default_rng(random_state).random(self.shape) < 0.003


@pytest.mark.simulation
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("knockoffs", "share"), [("model-x", 0.015), (FreshCoins(), 0.003)])
def test_rare_null_features_have_fair_signs_against_a_skewed_y(knockoffs, share):
    largest = []
    for rng in np.random.default_rng(0).spawn(40):
        X, y = rng.random((500, 100)) < share, rng.lognormal(sigma=1.5, size=500)
        options = {"statistic": "lasso-signed-max", "response": "continuous"}  # y itself, not its ranks
        W = KnockoffSelector(knockoffs=knockoffs, **options, random_state=rng).fit(X, y).W_
        largest += list(W[np.argsort(-np.abs(W))[: 3 if knockoffs == "model-x" else 100]])
    assert binomtest(int(np.sum(np.array(largest) > 0)), np.count_nonzero(largest)).pvalue > 1e-3


def test_a_miss_is_seen():
    envelope = knockoff_envelope(np.arange(20.0, 0, -1))
    assert misses(envelope, np.arange(20) < envelope.max_false[-1] + 1)
    assert not misses(envelope, np.arange(20) < envelope.max_false[-1])
