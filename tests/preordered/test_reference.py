"""Results published by Li, Maathuis and Goeman, or computed by a separate implementation."""

import json

import numpy as np
import pandas as pd
import pytest

from kofdp import preordered
from kofdp.preordered.kji import kji_steps, v_vector

TRAITS = ["bmi", "cvd", "diabetes", "height", "hypothyroidism", "platelet", "respiratory", "sbp"]

# Knockoff+ at 0.1; then for KR and KJI A to D, the sizes certified at 0.2, 0.1 and 0.05.
PUBLISHED = {
    "height": (
        3284,
        [[2178, 1672, 1097], [4298, 2502, 1624], [4157, 2452, 1607], [4061, 2436, 1608], [3906, 2377, 1617]],
    ),
    "platelet": (
        1460,
        [[1076, 814, 540], [1646, 1088, 620], [1628, 1088, 594], [1530, 991, 596], [1511, 1004, 748]],
    ),
    "diabetes": (50, [[45, 0, 0], [51, 0, 0], [46, 0, 0], [51, 0, 0], [46, 0, 0]]),
}


@pytest.fixture(scope="module")
def biobank(shared):
    tables = {trait: pd.read_csv(shared / f"data/ukb/{trait}.txt", sep=" ") for trait in TRAITS}
    return {trait: table.W[~(table.R2 > 0.99)] for trait, table in tables.items()}


@pytest.fixture(scope="module")
def vectors(shared):
    return json.loads((shared / "reference/kji-published.json").read_text())


def certified(envelope):
    return [envelope.select(max_fdp).sum() for max_fdp in (0.2, 0.1, 0.05)]


@pytest.mark.parametrize("trait", PUBLISHED)
def test_published_discoveries(biobank, vectors, trait):
    W = biobank[trait]
    envelopes = [preordered.knockoff_envelope(W, method="kr")]
    envelopes += [preordered.kji_envelope(W, **vectors["v_max=1200"][kind]) for kind in "ABCD"]
    assert (preordered.barber_candes(W, 0.1).sum(), list(map(certified, envelopes))) == PUBLISHED[trait]


def test_kru_on_platelets(biobank):
    assert certified(preordered.knockoff_envelope(biobank["platelet"], method="kr-u")) == [1678, 1121, 591]


def test_totals_over_the_eight_traits(biobank, vectors):
    def total(build, **options):
        return sum(build(W, **options).select(0.1).sum() for W in biobank.values())

    assert total(preordered.knockoff_envelope, method="kr") == 3836
    assert total(preordered.knockoff_envelope, method="kr-u") == 5526
    assert max(total(preordered.kji_envelope, **pair) for pair in vectors["v_max=1200"].values()) == 5565
    assert total(preordered.knockoff_envelope) >= 6200


def test_exact_errors_of_the_published_vectors(vectors):
    errors = [
        preordered.kji_envelope([], **pair).delta for kinds in vectors.values() for pair in kinds.values()
    ]
    assert len(errors) == 8
    assert (min(errors), max(errors)) == pytest.approx((0.04959, 0.05005), abs=1e-5)


@pytest.mark.parametrize("v_max", [65, 1200])
@pytest.mark.parametrize("kind", "ABCD")
def test_our_calibration_resembles_theirs(vectors, v_max, kind):
    theirs = vectors[f"v_max={v_max}"][kind]
    assert v_vector(kind.lower(), v_max).tolist() == theirs["v"]
    k = kji_steps(kind.lower(), v_max, 1.0, 0.05).heads + 1
    assert k[:2].tolist() == theirs["k"][:2]
    assert 0.85 < np.mean(k / theirs["k"]) < 1.02


def test_estrogen(shared):
    p = pd.read_csv(shared / "data/estrogen.csv").sort_values("ord_high").pvalue
    assert preordered.lei_fithian(p, 0.2, s=0.1).sum() == 1645
    for method, expected in {"kr": 0.509089, "kr-u": 0.259618, "freedman": 0.298802}.items():
        result = preordered.envelope(p, s=0.1, method=method, interpolate=False)
        assert result.size[6028 - 1] == 1645
        assert result.fdp[6028 - 1] == pytest.approx(expected, abs=5e-7)
