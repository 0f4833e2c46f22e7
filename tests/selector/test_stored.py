"""What a release pickled opens whole. Each file holds what that release gave, to compare with."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from kofdp import KnockoffSelector


def stored(name):
    return pickle.loads((Path(__file__).parent / f"{name}.pickle").read_bytes())


def assert_could_draw(sampler, drawn):
    """A seed's draws may have changed, but not their distribution."""
    draws = np.array([sampler.sample(seed) for seed in range(200)])
    squares = ((drawn - draws.mean(axis=0)) / draws.std(axis=0)) ** 2
    assert squares.mean() == pytest.approx(1, abs=3 * (2 / drawn.size) ** 0.5)


def test_a_selector_pickled_in_format_1_opens_whole():
    selector = stored("selector-format-1")
    table = selector.summary()
    assert selector.get_feature_names_out().tolist() == table.name[table.selected].tolist() != []
    assert selector.envelope_.bound(table.group[table.selected]) == selector.fdp_bound_
    assert selector.select(alpha=selector.alpha).tolist() == table.selected.tolist()
    assert selector.set_aside_ == {"one": "constant"}
    assert selector.diagnostics_.describe()


def test_groups_and_several_draws_in_format_1_give_what_they_gave():
    kept = stored("selector-format-1-draws")
    selector, table = kept["selector"], pd.DataFrame(kept["summary"])
    pd.testing.assert_frame_equal(selector.summary()[list(table)], table, check_dtype=False)
    assert selector.select(alpha=0.4).tolist() == table.selected.tolist()
    assert selector.select(alpha=0.6).tolist() == kept["at_0.6"]
    assert "9 groups of features selected" in selector._repr_mimebundle_()["text/html"]


def test_fitted_samplers_in_format_1_draw_as_they_drew():
    kept = stored("selector-format-1-draws")
    for sampler, drawn in zip(kept["samplers"], kept["samples"], strict=True):
        assert_could_draw(sampler, drawn)


def test_copies_and_effects_in_format_2_give_what_they_gave():
    kept = stored("selector-format-2")
    selector, table = kept["selector"], pd.DataFrame(kept["summary"])
    pd.testing.assert_frame_equal(selector.summary()[list(table)], table, check_dtype=False)
    assert selector.n_copies_ > 1
    assert selector.select(alpha=0.5).tolist() == kept["at_0.5"]


def test_a_selector_from_a_newer_release_is_refused():
    with pytest.raises(ValueError, match="newer kofdp"):
        KnockoffSelector().__setstate__({"_format_version": 5})


@pytest.mark.parametrize("name", ["groups", "copies"])
def test_groups_and_categories_in_format_2_give_what_they_gave(name):
    kept = stored("selector-format-2-groups")[name]
    selector, table = kept["selector"], pd.DataFrame(kept["summary"])
    pd.testing.assert_frame_equal(selector.summary()[list(table)], table, check_dtype=False)
    assert selector.select(alpha=0.5).tolist() == kept["at_0.5"]
    assert (selector.explanation_, selector.assumptions_) == (kept["explanation"], kept["assumptions"])
    assert selector.guarantee_ == kept["guarantee"]
    assert "selected" in selector._repr_mimebundle_()["text/html"]


def test_samplers_and_an_unfitted_selector_in_format_2_open():
    kept = stored("selector-format-2-groups")
    for sampler, drawn in zip(kept["samplers"], kept["samples"], strict=True):
        assert_could_draw(sampler, drawn)
    assert kept["unfitted"].get_params() == KnockoffSelector(n_copies=3).get_params()
