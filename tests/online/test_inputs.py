import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kofdp.online.inputs import STREAM, Feed

A, B = np.random.default_rng(0).random((2, 40))


class History:
    """The p-values that reach the test, over several runs with one state."""

    def __init__(self):
        self.sources, self.tested = [], []

    def run(self, name, p, mode="auto", cuts=(), killed=False):
        feed, before = Feed(self.sources, name, name, mode), len(self.tested)
        pieces = (
            [*np.split(np.array(p, float), cuts), np.zeros(0)] if name == STREAM else [np.array(p, float)]
        )
        for i, piece in enumerate(pieces, 1):
            if len(new := feed.untested(piece, last=i == len(pieces) and not killed)):
                feed.record(new, len(self.tested))
                self.tested += new.tolist()
        if not killed:
            feed.close()
        assert np.array(self.tested)[feed.tests].tolist() == list(p), "each row has its own test"
        return len(self.tested) - before


@pytest.fixture
def history():
    history = History()
    assert history.run("a.csv", A[:30]) == 30
    return history


@pytest.mark.parametrize("name", ["a.csv", "copy.csv", STREAM])
def test_the_same_rows_are_not_tested_again_and_added_ones_are(history, name):
    assert [history.run(name, p) for p in (A[:30], A, A)] == [0, 10, 0]
    assert history.tested == A.tolist()


def test_two_files_may_grow_in_turn(history):
    runs = [("b.csv", B[:5]), ("a.csv", A), ("b.csv", B), ("a.csv", A), ("b.csv", B)]
    assert [history.run(*run) for run in runs] == [5, 10, 35, 0, 0]


@pytest.mark.parametrize("name", ["a.csv", "copy.csv", STREAM])
@pytest.mark.parametrize(
    "p",
    [
        np.append(A[:10], A[11:]),
        np.append(0.5, A[1:30]),
        np.append(A[:29], 0.5),
        np.append(B, A[:30]),
        A[:20],
        A[20:],
    ],
    ids=["row removed", "first edited", "last edited", "rows put in front", "head", "tail"],
)
def test_an_edited_input_is_refused_with_the_remedy(history, name, p):
    with pytest.raises(ValueError, match="--new"):
        history.run(name, p)
    assert len(history.tested) == 30
    assert history.run(name, p, "new") == len(p)


@pytest.mark.parametrize("name", ["all.csv", "a.csv", STREAM])
def test_the_whole_stream_in_one_input_is_known(history, name):
    history.run("b.csv", B[:10])
    for p in B[10:13]:
        history.run(STREAM, [p])
    assert [history.run(name, np.append(A[:30], B[:n])) for n in (13, 20, 20, 40)] == [0, 7, 0, 20]
    assert history.tested == [*A[:30], *B]


def test_inputs_that_are_joined_otherwise_are_refused(history):
    history.run("b.csv", B)
    with pytest.raises(ValueError, match=r"row 41 are those of a\.csv"):
        history.run("all.csv", np.append(B, A))
    with pytest.raises(ValueError, match=r"row 31 are those of b\.csv"):
        history.run(STREAM, np.append(A[:30], B), cuts=range(70))
    assert len(history.tested) == 70


def test_a_file_that_is_written_anew_each_day(history):
    with pytest.raises(ValueError, match="--new"):
        history.run("a.csv", B)
    assert [history.run("a.csv", B, mode) for mode in ("new", "new", "auto")] == [40, 0, 0]
    assert history.run("a.csv", A[:30]) == 0


def test_single_values_on_standard_input_are_always_new():
    history = History()
    assert [history.run(STREAM, [p]) for p in (1, 1, 1 / 1001, 1 / 1001)] == [1] * 4


def test_rows_too_alike_to_recognise_need_a_flag():
    history = History()
    assert [history.run("ones.csv", [1] * n) for n in (6, 6, 7)] == [6, 0, 1]
    for name in ("other.csv", STREAM):
        with pytest.raises(ValueError, match=r"--resume.*--new"):
            history.run(name, [1] * 9)
    assert history.run(STREAM, [1] * 9, "resume", cuts=[1, 2]) == 2
    assert history.run("other.csv", [1] * 9, "new") == 9


def test_a_short_typed_stream_that_was_cut_short_needs_a_flag():
    history = History()
    history.run(STREAM, [0.01], killed=True)
    with pytest.raises(ValueError, match=r"--resume.*--new"):
        history.run(STREAM, [0.01, 0.5])


def test_resume_refuses_an_input_that_is_not_the_earlier_one(history):
    with pytest.raises(ValueError, match="other p-values"):
        history.run(STREAM, B, "resume")


def test_a_new_stream_is_never_held_back(history):
    feed = Feed(history.sources, STREAM, "standard input")
    assert feed.untested(B[:1], last=False).tolist() == B[:1].tolist()


@given(st.lists(st.tuples(st.integers(1, 40), st.lists(st.integers(0, 40), max_size=6)), max_size=5))
def test_a_stream_that_restarts_is_tested_once_however_its_lines_arrive(runs):
    history = History()
    for length, cuts in sorted(runs):
        history.run(STREAM, A[:length], cuts=sorted(cuts), killed=True)
        assert history.tested == A[:length].tolist()
