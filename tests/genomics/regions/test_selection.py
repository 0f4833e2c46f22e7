import numpy as np
import pytest
from scipy.stats import norm

from kofdp.genomics.regions import Interval, Lead, Stretch, find_candidates, null_peaks, select_regions
from kofdp.genomics.regions.candidates import nested_intervals
from kofdp.genomics.regions.selection import peak_envelope, thresholds
from kofdp.topk import benjamini_hochberg

INDEPENDENT = 10 * null_peaks(np.eye(100), 1000)


@pytest.mark.parametrize("delta", [0.01, 0.05, 0.3])
def test_a_poisson_process_crosses_the_thresholds_with_the_chance_delta(delta):
    points = np.random.default_rng(0).exponential(size=(40_000, 150)).cumsum(axis=1)
    crossed = (points <= thresholds(150, delta)).any(axis=1).mean()
    assert crossed == pytest.approx(delta, abs=3 * np.sqrt(delta / 40_000) + delta / 100)


def test_the_envelope_counts_the_thresholds_below_each_region():
    first, second, third = thresholds(3, 0.05)
    envelope = peak_envelope(np.array([third * 1.01, 0, first, 0, second, first * 1.01, 50]), 0.05)
    assert envelope.size.tolist() == [2, 2, 3, 4, 5, 6, 7]
    assert envelope.max_false.tolist() == [0, 0, 0, 1, 1, 2, 3]


def test_on_independent_variants_the_selection_is_benjamini_hochbergs():
    z = np.abs(np.random.default_rng(0).standard_normal(1000) + 3.5 * (np.arange(1000) < 40))
    regions = select_regions(
        [Interval(np.array([j]), own, None) for j, own in enumerate(z)], INDEPENDENT, 0.05
    )
    selected = np.concatenate(regions.variants)[regions.procedure().select(0.1, None)]
    assert sorted(selected) == np.flatnonzero(benjamini_hochberg(2 * norm.sf(z), 0.1)).tolist()


def test_certain_intervals_come_first_and_then_narrow_ones():
    spans = {
        (0, 100): 20,
        (10, 20): 5,
        (30, 40): 6,
        (200, 300): 5,
        (210, 212): 3.9,
        (400, 800): 3.6,
        (500, 520): 3.5,
    }
    candidates = [Interval(np.arange(*span), strength, None) for span, strength in spans.items()]
    kept = select_regions(candidates, INDEPENDENT, 0.05).variants
    assert sorted((region[0], region[-1] + 1) for region in kept) == [
        (10, 20),
        (30, 40),
        (200, 300),
        (500, 520),
    ]


R2 = np.array([0.0, 0.3, 0.1, 1.0, 1.0, 0.6, 0.0, 0.9])


def test_intervals_span_the_variants_that_reach_each_level():
    lead = Lead(3, 5.0, slice(0, 7))
    assert [(s.start, s.stop) for s in nested_intervals(R2, lead)] == [(0, 7), (1, 6), (3, 6), (3, 5)]
    assert [(s.start, s.stop) for s in nested_intervals(R2, lead, [0.5])] == [(0, 7), (3, 6)]


def test_an_interval_is_no_stronger_than_a_wider_one_or_its_lead():
    correlation = np.outer(R2**0.5, R2**0.5) + np.diag(1 - R2)
    stretch = Stretch(np.arange(8), correlation, 6 * correlation[3])
    found = find_candidates(stretch, [Lead(3, 5.0, slice(0, 7))], lambda *_: [9.0, -4.0, 8.0, 2.0], 3, 4)
    assert [(len(each.variants), each.strength) for each in found] == [(7, 5.0), (3, 4.0)]
