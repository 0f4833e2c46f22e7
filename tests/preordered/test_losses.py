import warnings

import numpy as np
import pandas as pd
import pytest

from kofdp import KofdpWarning
from kofdp.preordered import knockoff_envelope
from kofdp.preordered.losses import check_losses

Z = np.random.default_rng(0).standard_normal(1000)


@pytest.mark.parametrize(
    ("W", "code"),
    [
        (abs(Z[:6]), "no_losses"),
        (np.r_[abs(Z[:12]), np.zeros(90)], "no_losses"),
        (np.r_[abs(Z[:6]) / 3, 5 + Z[6:18], np.zeros(90)], "no_losses"),
        (np.r_[5 + Z[:30], np.zeros(90)], "no_losses"),  # a list of discoveries
        (np.maximum(Z[:200], 0), "no_losses"),
        (np.r_[abs(Z[:200]), -0.001], "few_losses"),
        (np.r_[abs(Z[:60]), -2], "few_losses"),
        (np.r_[np.maximum(Z[:200], 0), -0.5, -0.001], "few_losses"),
        (Z[Z > -0.5], "cut_losses"),
    ],
)
def test_lists_that_lost_their_negative_values_are_refused(W, code):
    (finding,) = check_losses(W)
    assert (finding.code, finding.action) == (f"pvalues.{code}", "refused")
    with pytest.warns(KofdpWarning, match="guarantee is void"):
        knockoff_envelope(W)


@pytest.mark.parametrize(
    "W",
    [
        Z,
        np.r_[Z[:5], Z[5:200] + 8],  # nearly all are strong signals
        np.r_[Z[:300] + 3, Z[300:][abs(Z[300:]) > 2.5]],
        np.r_[abs(Z[:60]), -0.1, np.zeros(900)],  # a strict lasso
        np.arange(1000.0, 0, -1) * np.r_[np.ones(500), np.sign(Z[:500])],  # ranks, with the signals first
    ],
)
def test_valid_lists_pass(W):
    assert check_losses(W) == []


def test_a_few_strong_signals_alone_pass_and_so_does_a_list_that_certifies_nothing():
    W = np.r_[5 + Z[:12], np.zeros(90)]
    assert [finding.action for finding in check_losses(W)] == ["noted"]
    with warnings.catch_warnings(action="error"):
        assert knockoff_envelope(W).max_false[-1] == 4
        assert knockoff_envelope(abs(Z[:4])).max_false[-1] == 4
    with pytest.warns(KofdpWarning, match="guarantee is void"):
        knockoff_envelope(abs(Z[:4]), n_copies=9)


@pytest.mark.simulation
@pytest.mark.parametrize("spoil", [np.abs, lambda W: np.maximum(W, 0)])
@pytest.mark.parametrize("signals", [0, 8])
def test_short_lists_that_lost_their_signs_seldom_get_a_false_bound(spoil, signals, rng):
    own, copy = np.maximum(
        abs(rng.normal(np.outer([4, 0], np.arange(100) < signals), size=(400, 2, 100))) - 2, 0
    ).swapaxes(0, 1)
    wrong = [W for W in spoil(own - copy) if np.count_nonzero(W[signals:]) > 4]  # 4 are allowed before a loss
    assert len(wrong) > 120
    assert sum(check_losses(W)[0].action != "refused" for W in wrong) < 0.05 * 400


def test_so_do_those_of_the_biobank(shared):
    lists = [pd.read_csv(path, sep=" ").W.to_numpy() for path in (shared / "data" / "ukb").glob("*.txt")]
    assert [check_losses(W) for W in lists] == [[]] * 8
