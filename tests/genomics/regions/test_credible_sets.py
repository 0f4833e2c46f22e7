import numpy as np
from scipy.stats import multivariate_normal

from kofdp.genomics.regions import Stretch, single_effects
from kofdp.genomics.regions.credible_sets import credible_sets, fit_effects

LD = 0.9 ** np.abs(np.subtract.outer(np.arange(60), np.arange(60)))
ALL = np.arange(60)


def sets_of(z, region=ALL, correlation=LD, certain=True, **panel):
    effects = fit_effects(Stretch(ALL, correlation, z, **panel))
    return [sorted(found.variants.tolist()) for found in credible_sets(region, effects, certain=certain)]


def test_one_single_effect_is_bayes_rule(monkeypatch):
    monkeypatch.setattr(single_effects, "_MOST_EFFECTS", 1)
    correlation, z, variants = LD[:5, :5], np.array([1.0, 3.1, 3.4, 2.0, -0.5]), np.array([1, 4, 1, 2, 1])
    mixture = list(zip(single_effects._VARIANCES[:, 0], single_effects._CHANCES[:, 0], strict=True))
    likelihoods = [
        sum(
            chance * multivariate_normal.pdf(z, cov=correlation + v * np.outer(r, r)) for v, chance in mixture
        )
        for r in correlation
    ]
    odds = single_effects._ODDS * variants * likelihoods / multivariate_normal.pdf(z, cov=correlation)
    fit = single_effects.SingleEffects(correlation, z, variants, n_faint=1, sweeps=2)
    np.testing.assert_allclose(fit.chances, [odds / (1 + odds.sum())], rtol=1e-5)


def test_each_signal_of_the_region_gets_a_set_and_its_neighbours_do_not():
    z = 15 * LD[10] - 12 * LD[25] + 20 * LD[45]
    assert sorted(sets_of(z)) == [[10], [25], [45]]
    assert sets_of(z, region=np.arange(20, 35)) == [[25]]


def test_variants_in_perfect_ld_share_a_set_though_rounding_parts_their_z_scores():
    twins = np.where(ALL == 11, 10, ALL)
    correlation = LD[np.ix_(twins, twins)]
    z = 80 * correlation[10] + 0.1 * (ALL == 11)
    assert sets_of(z, correlation=correlation, scatter=0.001) == [[10, 11]]


def test_a_weak_signal_gets_a_set_only_if_the_tests_vouch_for_it():
    assert 30 in sets_of(3.7 * LD[30])[0]
    assert not sets_of(3.7 * LD[30], certain=False)


def test_a_panels_errors_beside_a_strong_signal_make_no_further_signals():
    rng = np.random.default_rng(0)
    panel = np.corrcoef(rng.multivariate_normal(np.zeros(60), LD, 300).T)
    assert len(sets_of(100 * LD[30], correlation=panel)) > 1
    assert sets_of(100 * LD[30], correlation=panel, n_panel=300) == [[30]]


def test_a_set_holds_only_variants_in_ld_with_its_likeliest():
    (members,) = sets_of(2.5 * LD[30])
    assert len(members) > 5
    assert LD[30, members].min() >= 0.5


def test_the_odds_beside_faint_effects_are_those_of_the_gaussian_model(monkeypatch):
    monkeypatch.setattr(single_effects, "_MOST_EFFECTS", 1)
    z = LD @ np.random.default_rng(0).standard_normal(60) + 9 * LD[30]
    fit = single_effects.SingleEffects(LD, z, np.ones(60), n_faint=1, sweeps=2)
    (effect,) = fit._effects
    left = LD - np.outer(LD @ effect, LD @ effect) / (effect @ LD @ effect)
    residual = z - LD @ effect * (effect @ z) / (effect @ LD @ effect)
    faint = (residual @ residual - np.trace(left)) / np.sum(left**2)
    assert faint > 0.02
    null, noise = LD + faint * LD @ LD, np.mean(fit._left**2)
    mixture = list(zip(single_effects._VARIANCES[:, 0], single_effects._CHANCES[:, 0], strict=True))
    seen = z / noise**0.5
    likelihoods = [
        sum(chance * multivariate_normal.pdf(seen, cov=null + v * np.outer(r, r)) for v, chance in mixture)
        for r in LD
    ]
    odds = single_effects._ODDS * np.array(likelihoods) / multivariate_normal.pdf(seen, cov=null)
    np.testing.assert_allclose(fit.log_odds()[0], np.log(odds), atol=0.02)
