import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from kofdp import KnockoffSelector
from kofdp.selector.result import from_selector


@pytest.fixture(scope="module")
def cohort():
    """Each of the first six features has a log hazard ratio of 0.25, in units of half a standard deviation."""
    rng = np.random.default_rng(0)
    X = 2 * rng.normal(size=(500, 20))
    times, ends = rng.exponential(np.exp(-0.25 * X[:, :6].sum(axis=1))), rng.exponential(2, 500)
    return X, np.minimum(times, ends), times <= ends


def test_every_form_of_y_gives_one_result_in_log_hazard_ratios(cohort):
    X, time, event = cohort
    first = KnockoffSelector(random_state=0).fit(X, np.rec.fromarrays([event, time], names="status,days"))
    assert first.knockoffs_ == "model-x"
    np.testing.assert_allclose(first.summary().effect[:6], 0.25, atol=3 * 0.5 / np.sqrt(event.sum()))
    assert "log hazard ratio" in from_selector(first).effect_label
    for y in (
        np.c_[time, event],
        pd.DataFrame({"time": pd.to_timedelta(time, unit="D"), "event": event}),
        np.rec.fromarrays([time, event.astype(int)]),
    ):
        np.testing.assert_array_equal(
            KnockoffSelector(response="survival", random_state=0).fit(X, y).W_, first.W_
        )


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda t, e: np.c_[t, 0 * e], "no events.*Code an event as 1"),
        (lambda t, e: np.c_[t - 1, e], "time is negative.*start of follow-up"),
        (
            lambda t, e: np.c_[t, e * (1 + (t > 1))],
            r"3 values \(0 in 187 rows, 1 in 262 rows, 2 in 51 rows\)",
        ),
        (lambda t, e: np.c_[t, e + 1], "holds 1 in 187 rows, 2 in 313 rows. Code an event as 1"),
        (lambda t, e: np.c_[e, t], "Give the time first"),
        (lambda t, e: np.c_[np.r_[np.nan, t[1:]], e], "time is NaN"),
        (lambda t, e: np.c_[t, e][1:], "inconsistent numbers"),
        (lambda t, e: t, r"two columns \(time, event\)"),
    ],
)
def test_a_bad_y_gets_its_remedy(cohort, spoil, message):
    with pytest.raises(ValueError, match=message):
        KnockoffSelector(response="survival").fit(cohort[0], spoil(*cohort[1:]))


def test_two_columns_need_declaring_and_model_x(cohort):
    X, y = cohort[0], np.column_stack(cohort[1:])
    with pytest.raises(ValueError, match="response='survival'"):
        KnockoffSelector().fit(X, y)
    with pytest.raises(ValueError, match=r"censored times\. Use model-X"):
        KnockoffSelector(knockoffs="fixed-x", response="survival").fit(X, y)


def test_many_covariates_do_not_inflate_a_hazard_ratio(rng):
    X, covariates = rng.normal(size=(200, 2)), rng.integers(0, 2, (200, 40)).astype(float)
    times = rng.exponential(np.exp(-X[:, 0]))
    fit = KnockoffSelector(response="survival").fit(X, np.c_[times, np.ones(200)], covariates)
    plain, effect = sm.PHReg(times, np.c_[X, covariates]).fit(), np.log(fit.effects().estimate[0])
    assert 1.1 < plain.params[0] / effect < 1.35  # about 200 / (200 - 40)
    assert abs(effect - 1) < 2 * plain.bse[0]
    assert [each.action for each in fit.findings_ if each.code == "matching.deflated"] == ["noted"]
