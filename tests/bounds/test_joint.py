import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from kofdp import preordered, topk
from kofdp.bounds.joint import joint_envelope


@given(st.integers(0, 10_000))
def test_every_set_gets_the_smaller_bound(seed):
    rng = np.random.default_rng(seed)
    strength = rng.exponential(3, 80) * (rng.random(80) < 0.7)
    tests = topk.closed_envelope(np.exp(-strength * rng.uniform(0, 3)) * rng.random(80), 0.1)
    knockoffs = preordered.knockoff_envelope(strength + rng.normal(size=80), 0.15)
    joint = joint_envelope(tests, knockoffs)
    assert joint.delta == 0.25
    assert sorted(joint.order) == list(range(80))
    on_path = [joint.order[:size] for size in joint.size[2:]]
    least = [min(tests.bound(each), knockoffs.bound(each)) for each in on_path]
    np.testing.assert_allclose(joint.fdp[2:], least)
    anywhere = rng.random(80) < 0.5
    assert joint.bound(anywhere) == min(tests.bound(anywhere), knockoffs.bound(anywhere))
    assert joint.select(0)[tests.select(0)].all()
