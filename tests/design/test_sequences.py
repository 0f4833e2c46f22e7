"""Dependence shows in the order of an index, a date or a map, and in rows that oppose their neighbours."""

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score
from sklearn.model_selection import train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from kofdp import KnockoffSelector
from kofdp.design.dependence import read_dependence
from kofdp.design.dependence.sequences import _along_a_curve
from pipelines.validity import gappy, grouped, ordinary

pytestmark = pytest.mark.filterwarnings("ignore::kofdp.KofdpWarning")


def codes(findings):
    return [each.code for each in findings]


DAYS = pd.date_range("2020-01-01", periods=500)


@pytest.mark.parametrize("where", ["index", "index of y", "dates", "text", "names", "covariate"])
def test_a_shuffled_series_gets_the_blocks_of_a_sorted_one(rng, where):
    study, rows = grouped.series(rng), rng.permutation(500)
    X, y = pd.DataFrame(study.X).add_prefix("f"), pd.Series(study.y)
    labels = {"dates": DAYS, "text": DAYS.astype(str), "names": [f"S{i}" for i in range(500)]}
    X = X.assign(when=labels[where]) if where in labels else X
    covariates = pd.DataFrame({"t": np.arange(500)}) if where == "covariate" else None
    expected = read_dependence(X, y, covariates)
    X, y = X.iloc[rows], y.iloc[rows]
    found = read_dependence(
        X if where == "index" else X.reset_index(drop=True),
        y if where == "index of y" else y.to_numpy(),
        None if covariates is None else covariates.iloc[rows],
    )
    assert codes(found.findings) == ["rows.reordered", *codes(expected.findings)]
    assert adjusted_rand_score(expected.clusters[rows], found.clusters) == 1
    for name, groups in expected.recoding.covariates.items():
        np.testing.assert_array_equal(found.recoding.covariates[name], groups[rows])


def test_visits_are_found_after_a_split_and_a_scaler(rng):
    study = grouped.cycle(rng, 120)
    rows = np.argsort(np.arange(480) % 120, kind="stable")
    X, _, y, _ = train_test_split(study.X[rows], pd.Series(study.y[rows]), test_size=0.1, random_state=0)
    fit = make_pipeline(StandardScaler(), KnockoffSelector()).fit(X, y)[-1]
    assert "in the order of their index" in str(next(e for e in fit.findings_ if e.code == "rows.reordered"))


def test_the_years_of_a_shuffled_panel_are_recovered(rng):
    study, rows = grouped.panel(rng), rng.permutation(800)
    found = read_dependence(pd.DataFrame(study.X).iloc[rows], study.y[rows], clusters=study.clusters[rows])
    assert adjusted_rand_score(rows % 20, found.recoding.covariates["wave"]) > 0.9
    assert adjusted_rand_score(rows // 20, found.clusters) == 1


@pytest.mark.parametrize("where", ["features", "covariates", "strata"])
def test_no_block_of_a_panel_follows_its_years_across_the_countries(rng, where):
    study, (year, country) = grouped.by_time(rng), np.divmod(np.arange(480), 12)
    rows = np.arange(480) if where == "strata" else rng.permutation(480)
    keys = pd.DataFrame({"country": country.astype(str), "year": 1980 + year})
    X = pd.DataFrame(study.X).add_prefix("f").join(keys if where == "features" else [])
    found = read_dependence(
        X.iloc[rows].reset_index(drop=True),
        study.y[rows],
        keys.iloc[rows] if where == "covariates" else None,
        strata=country if where == "strata" else None,
    )
    blocks = found.clusters[np.argsort(rows)].reshape(40, 12)
    assert np.mean(blocks[1:] == blocks[:-1]) > 0.8 > 0.1 > np.mean(blocks[:, 1:] == blocks[:, :-1])


def test_each_step_along_the_curve_goes_to_a_neighbouring_cell():
    cells = np.argwhere(np.ones((16, 16)))
    steps = np.diff(cells[np.argsort(_along_a_curve(cells))], axis=0)
    assert (np.abs(steps).sum(axis=1) == 1).all()


def test_places_on_a_map_are_clustered_by_region(rng):
    study = grouped.on_a_map(rng)
    clusters, places = read_dependence(study.X, study.y).clusters, study.X[["latitude", "longitude"]]
    assert places.groupby(clusters).var().to_numpy().mean() < places.var().mean() / 5


def test_opposed_neighbours_are_a_series_unless_centring_opposed_them(rng):
    study = grouped.changes(rng)
    assert codes(read_dependence(study.X, study.y).findings) == ["rows.series"]
    X, y = rng.normal(size=(500, 20)), rng.normal(size=500)
    assert not read_dependence(X, y, strata=np.arange(500) // 2).findings
    assert not read_dependence(study.X, y).findings


@pytest.mark.parametrize("y", [np.arange(200) < 15, np.cos(np.arange(200) / 5)])
def test_rare_features_whose_carriers_are_neighbours_are_no_series(rng, y):
    X = (rng.random((200, 300)) < 0.02) * 1.0
    X[:, 0] = np.isin(np.arange(200), [70, 71, 72])
    assert not read_dependence(X, y, marginal=True).findings


def test_sparse_counts_that_tie_by_chance_label_no_subjects():
    for rng in np.random.default_rng(0).spawn(10):
        X = rng.poisson(np.exp(rng.normal(1, 2, 200) + rng.normal(0, 0.5, (60, 1))))
        assert not read_dependence(X, X.sum(axis=1) > np.median(X.sum(axis=1)), marginal=True).findings


@pytest.mark.parametrize("make", [gappy.real_answers, gappy.real_zeros, ordinary.raw_abundances])
def test_independent_rows_are_put_in_no_other_order(make):
    for rng in np.random.default_rng(0).spawn(6):
        study = make(rng)
        X = pd.DataFrame(study.X, rng.permutation(len(study.y))).add_prefix("f")
        assert not read_dependence(X.rename(columns={"f0": "lat", "f1": "lon"}), study.y).findings
