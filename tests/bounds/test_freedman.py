import numpy as np
import pytest

from kofdp.bounds.freedman import freedman_bound


def test_values_worked_by_hand():
    eps = np.log((1 + np.pi**2 / 6) / 0.1)
    np.testing.assert_allclose(freedman_bound([0, 0.5, 1], 0.1), 2 * np.sqrt(eps) + eps / 2)
    eps += 2 * np.log(5)
    assert freedman_bound(16, 0.1) == pytest.approx(8 * np.sqrt(eps) + eps / 2)


def test_the_bound_follows_the_units_of_the_steps():
    variance = np.array([0.2, 3, 500])
    np.testing.assert_allclose(freedman_bound(49 * variance, max_step=7), 7 * freedman_bound(variance))


@pytest.mark.simulation
@pytest.mark.parametrize("rate", [0.02, 0.5])
def test_centred_coins_stay_below_and_biased_ones_cross(rate):
    delta, runs, steps = 0.3, 2000, 1000
    walks = np.cumsum((np.random.default_rng(1).random((runs, steps)) < rate) - rate, axis=1)
    time = np.arange(1, steps + 1)
    bound = freedman_bound(time * rate * (1 - rate), delta)
    assert (walks > bound).any(axis=1).mean() <= delta
    assert (walks + 0.15 * time > bound).any(axis=1).mean() > 0.9


@pytest.mark.parametrize(
    ("arguments", "message"),
    [((-1,), "negative"), (([1, np.nan],), "NaN"), ((1, 0), "delta"), ((1, 0.1, 0), "max_step")],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        freedman_bound(*arguments)
