import math

import numpy as np
import pytest

from kofdp.filter.candidates import Aim, Pilot, choose_candidates

P = 300


def candidates(
    k, strength=5.0, separation=0.6, room=math.inf, sizes=1, n_copies=None, alpha=0.1, delta=0.05, **aim
):
    z = np.concatenate([np.linspace(0.1, 0, P - k), np.full(k, strength)])
    return choose_candidates(
        Pilot(z, np.full(P, separation), np.full(P, sizes), room), Aim(n_copies, alpha, delta, **aim)
    )


@pytest.mark.parametrize("alpha", [0.02, 0.05, 0.1, 0.2])
@pytest.mark.parametrize("k", [0, 1, 3, 8, 16, 40, 100])
def test_the_clear_signals_compete_and_are_enough_to_be_selected(k, alpha):
    chosen = candidates(k, alpha=alpha)
    assert max(k, 1) * chosen.n_copies * alpha >= 1 - 1e-9
    assert set(range(P - k, P)) <= set(chosen.groups)
    assert (chosen.n_copies == 1) == (k * alpha >= 1.7)
    assert chosen.n_copies > 1 or len(chosen.groups) == P


@pytest.mark.parametrize(("delta", "m"), [(0.05, 39), (0.1, 19), (1e-6, 7)])
def test_strong_signals_get_the_copies_that_certify_them(delta, m):
    assert candidates(3, 12, delta=delta).n_copies == m


def test_several_draws_and_a_certified_level_call_for_more_copies():
    assert [candidates(20, **aim).n_copies for aim in ({}, {"n_draws": 25}, {"max_fdp": 0.1})] == [1, 2, 3]


def test_signals_that_can_hardly_beat_a_copy_get_enough_for_one_win_to_count():
    assert [candidates(8, separation=separation).n_copies for separation in (0.6, 0.15)] == [3, 10]


def test_with_signals_nearly_enough_for_one_knockoff_the_copies_stay_few():
    assert [candidates(k, separation=0.15).n_copies for k in (10, 11, 16, 17)] == [10, 3, 3, 1]


def test_many_faint_signals_keep_one_knockoff():
    assert candidates(60, 2.0).n_copies == 1


@pytest.mark.parametrize("room", [0, 5, 11, 100, 1000])
@pytest.mark.parametrize("sizes", [1, 4])
def test_the_copies_never_take_more_room_than_there_is(room, sizes):
    chosen = candidates(3, room=room, sizes=sizes, n_copies=39)
    assert chosen.n_copies == 1 or chosen.n_copies * sizes * len(chosen.groups) <= room
    assert ("room for no more" in str(chosen.reason)) == (chosen.n_copies < 39) == (room < 1000)


def test_every_feature_of_a_small_table_competes():
    chosen = choose_candidates(
        Pilot(np.r_[np.zeros(38), 5, 5], np.full(40, 0.6), np.ones(40, int)), Aim(None, 0.1, 0.05)
    )
    assert (chosen.n_copies, len(chosen.groups)) == (10, 40)


def test_two_wins_are_enough_in_a_small_table():
    z, aim = np.r_[np.zeros(9), np.full(8, 5.0)], Aim(None, 0.1, 0.05)
    assert choose_candidates(Pilot(z, np.full(17, 0.6), np.ones(17, int)), aim).n_copies == 5


@pytest.mark.parametrize("alpha", [0.02, 0.05, 0.1, 0.2])
def test_without_a_clear_signal_fair_nulls_leave_a_margin_below_alpha(alpha):
    m = candidates(0, alpha=alpha).n_copies
    wins = np.random.default_rng(0).random((200_000, 20)) < 1 / (m + 1)
    selects = (wins.cumsum(axis=1) * m * alpha >= 1 + (~wins).cumsum(axis=1)).any(axis=1)
    assert selects.mean() + 3 * selects.std() / len(wins) ** 0.5 < 0.8 * alpha
