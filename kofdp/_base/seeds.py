"""Random streams that are independent of the caller's."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral

import numpy as np

RandomState = int | np.random.Generator | np.random.RandomState | np.random.SeedSequence | None

# Users often seed their data and the knockoffs with one number. If both read the same stream, the knockoffs'
# noise is the data itself. This key moves ours away from that stream and from its spawned children.
_OWN_STREAM = 0x6B6F6664

_GLOBAL_GENERATOR = threading.RLock()


def seed_sequence(random_state: RandomState) -> np.random.SeedSequence:
    """The root of kofdp's streams for `random_state`. A generator is advanced; no global one is touched."""
    if isinstance(random_state, np.random.SeedSequence):
        return np.random.SeedSequence(random_state.entropy, spawn_key=(*random_state.spawn_key, _OWN_STREAM))
    if isinstance(random_state, np.random.Generator | np.random.RandomState):
        entropy = int.from_bytes(random_state.bytes(16), "little")
    elif random_state is None:
        return np.random.SeedSequence()
    elif isinstance(random_state, Integral) and int(random_state) >= 0:
        entropy = int(random_state)
    else:
        raise ValueError(
            f"random_state must be None, a non-negative integer or a NumPy generator, got {random_state!r}."
        )
    return np.random.SeedSequence(entropy, spawn_key=(_OWN_STREAM,))


def generator(random_state: RandomState) -> np.random.Generator:
    """A generator on kofdp's own stream for `random_state`."""
    return np.random.default_rng(seed_sequence(random_state))


@contextmanager
def seeded_numpy(seed: int) -> Iterator[None]:
    """For others' code that draws from NumPy's global generator: seed it, one thread at a time, and restore it."""
    with _GLOBAL_GENERATOR:
        state = np.random.get_state()  # noqa: NPY002
        np.random.seed(seed)  # noqa: NPY002
        try:
            yield
        finally:
            np.random.set_state(state)  # noqa: NPY002
