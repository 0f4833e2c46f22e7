import itertools

import numpy as np
import pytest
from scipy.stats import binom

from kofdp import preordered
from kofdp.preordered import step_down
from pipelines.step_down import error, luo_count
from pipelines.ukb import read_statistics


def certify(W, max_fdp=0.1, **keywords):
    return preordered.knockoff_envelope(W, method="step-down", max_fdp=max_fdp, **keywords)


def falling(won):
    return np.arange(len(won), 0, -1) * np.where(won, 1.0, -1.0)


def outcomes(m, n_copies, max_fdp, delta):
    """Every list of `m` wins and losses, and the set that is certified on each."""
    won = np.array(list(itertools.product([False, True], repeat=m)))
    risks = step_down._Risks.of(m, 1 / n_copies, 1 / (n_copies + 1), delta, n_copies > 1)
    counts = np.array([step_down._certified(row, risks, max_fdp) for row in won])
    return won, won & (won.cumsum(axis=1) <= counts[:, None])


@pytest.mark.parametrize(
    ("m", "n_copies", "forgiven", "max_fdp", "delta"),
    [(12, 1, 1, 0.4, 0.3), (12, 1, 3, 0.6, 0.35), (11, 2, 1, 0.3, 0.25), (11, 3, 1, 0.5, 0.1)],
)
def test_no_arrangement_of_nulls_wins_and_losses_errs_too_often(
    monkeypatch, m, n_copies, forgiven, max_fdp, delta
):
    monkeypatch.setattr(step_down, "_FORGIVEN", forgiven)
    step_down._Risks.of.cache_clear()
    won, chosen = outcomes(m, n_copies, max_fdp, delta)
    step_down._Risks.of.cache_clear()
    q, worst, bits = 1 / (n_copies + 1), 0.0, 2 ** np.arange(m)[::-1]
    nulls_won, nulls_chosen, size = won.astype(float), chosen.astype(float), chosen.sum(axis=1)
    for null in won:
        heads = nulls_won @ null
        chance = q**heads * (1 - q) ** (null.sum() - heads) * (nulls_chosen @ null > max_fdp * size + 1e-9)
        worst = max(worst, np.bincount(np.arange(2**m) & (bits @ ~null), chance).max())
    assert delta / 2 < worst <= delta


@pytest.mark.parametrize("n_copies", [1, 4])
def test_the_level_is_that_of_a_direct_sum_over_the_flips(n_copies):
    """The start passes if the first `n` flips hold at most `d` tails. The run then errs with over `b` heads."""
    risks = step_down._Risks.of(1000, 1 / n_copies, 1 / (n_copies + 1), 0.05, n_copies > 1)
    early, q, tails = risks.early, 1 / (n_copies + 1), len(risks.early) + 2
    b = int(step_down._boundary(risks, tails, tails + 1)[0])

    def worst(b):
        errors = []
        for n, d in itertools.product(range(b + tails + 2), range(len(early) + 1)):
            states = {(0, False, True): 1.0}  # tails, crossed early, passed the start
            for flip in range(1, b + tails + 2):
                after = {}
                for ((t, crossed, passed), chance), tail in itertools.product(states.items(), (0, 1)):
                    t += tail
                    key = (
                        t,
                        crossed or (t < len(early) and flip - t > early[t]),
                        passed and (flip > n or t <= d),
                    )
                    after[key] = after.get(key, 0) + chance * (1 - q if tail else q)
                states = after
            errors.append(
                sum(p for (t, crossed, passed), p in states.items() if (t <= tails if passed else crossed))
            )
        return max(errors)

    assert risks.error(np.array([tails]), np.array([b]))[0] - 1e-9 <= worst(b) <= 0.05
    assert b == early[-1] or worst(b - 1) > 0.05


def test_far_from_the_start_the_boundary_is_that_of_luo_et_al():
    risks = step_down._Risks.of(5000, 1.0, 0.5, 0.05, False)
    tails = np.arange(10, 300)
    b = step_down._boundary(risks, 10, 300)
    assert (binom.cdf(tails, b + 1 + tails, 0.5) <= 0.05).all()
    assert (binom.cdf(tails, b + tails, 0.5) > 0.0499).all()


@pytest.mark.simulation
@pytest.mark.parametrize(
    ("n_copies", "first_null", "false_share"), [(1, 0, 0.15), (1, 100, 0.3), (9, 100, 0.3)]
)
def test_the_error_is_within_delta_where_lists_are_on_the_edge(n_copies, first_null, false_share):
    rng, runs = np.random.default_rng(0), 2000
    rate = np.mean([error(rng, n_copies, first_null, false_share)["error"] for _ in range(runs)])
    assert 0 < rate <= 0.05 + 2 * np.sqrt(0.05 * 0.95 / runs)


def test_an_early_loss_does_not_end_the_list():
    won = np.arange(1000) % 25 != 5
    won[:100] = np.arange(100) != 5
    assert luo_count(falling(won), 0.1) == 0
    assert certify(falling(won)).select(0.1).sum() == won.sum()


def test_other_sets_get_only_what_follows_from_the_list():
    W = falling(np.concatenate([np.ones(205, dtype=bool), np.arange(300) % 8 == 7]))
    envelope = certify(W)
    chosen = envelope.select(0.1)
    false = int(0.1 * chosen.sum())
    rng = np.random.default_rng(0)
    for subset in (rng.random(len(W)) < share for share in (0.02, 0.3, 0.9)):
        implied = min(false, (subset & chosen).sum()) + (subset & ~chosen).sum()
        assert envelope.bound(subset) == pytest.approx(implied / subset.sum())
    assert not envelope.select(0.09).any()
    assert preordered.knockoff_envelope(W).select(0.09).any()


def test_ties_sorted_by_sign_gain_nothing():
    wins = np.random.default_rng(0).binomial(1000, 0.5, 400)
    wrong = [
        certify(np.repeat([1.0, -1.0], [won, 1000 - won]) * (1 + k)).select(0.1).any()
        for k, won in enumerate(wins)
    ]
    assert np.mean(wrong) <= 0.05 + 3 * (0.05 * 0.95 / 400) ** 0.5
    envelope = certify(np.repeat([2.0, 1.0, -1.0], [200, 100, 100]))
    assert 200 < envelope.select(0.1).sum() < 250
    assert sorted(envelope.order) == list(range(300))


def test_p_values_in_order_give_the_same_list():
    W = falling(np.random.default_rng(0).random(2000) > np.linspace(0, 0.5, 2000))
    p = np.insert(np.where(W > 0, 0.1, 0.95), 7, [0.5] * 9)
    envelope = preordered.envelope(p, s=0.25, lam=0.75, method="step-down", max_fdp=0.1)
    assert envelope.select(0.1).sum() == certify(W).select(0.1).sum() > 300


@pytest.mark.parametrize("W", [[], [0.0], [-1.0], [3.0, 2.0]])
def test_a_short_list_is_certified_as_by_the_default(W):
    for n_copies in (1, 39, 999):
        default = preordered.knockoff_envelope(W, n_copies=n_copies).select(0)
        assert certify(W, 0, n_copies=n_copies).select(0).tolist() == default.tolist()


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"method": "step-down"}, "needs max_fdp"),
        ({"max_fdp": 0.1}, "applies only to 'step-down'"),
        ({"method": "step-down", "max_fdp": 2}, "max_fdp"),
        ({"method": "step-down", "max_fdp": 0.1, "v_max": 5}, "v_max applies only"),
        ({"method": "step-down", "max_fdp": 0.1, "delta": 1e-20}, "delta >= 1e-12"),
    ],
)
def test_refusals(keywords, message):
    with pytest.raises(ValueError, match=message):
        preordered.knockoff_envelope([1.0], **keywords)


def test_the_uk_biobank_traits(shared):
    traits = [read_statistics(path) for path in (shared / "data/ukb").glob("*.txt")]
    assert sum(luo_count(W, 0.1) for W in traits) == 6613
    assert sum(certify(W).select(0.1).sum() for W in traits) > 7000
