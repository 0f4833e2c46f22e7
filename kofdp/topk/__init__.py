"""The top-k setting: p-values taken from the smallest up. The null p-values should be independent.

>>> from kofdp import datasets, topk
>>> p = datasets.gaussian_location(2000, pi0=0.7, mu=3, random_state=0).p
>>> selected = topk.benjamini_hochberg(p, alpha=0.1)
>>> int(selected.sum()), round(topk.envelope(p).bound(selected), 3)
(551, 0.147)
"""

from kofdp.topk.bh import benjamini_hochberg, bh_bound
from kofdp.topk.closed import CLOSED_METHODS, closed_envelope
from kofdp.topk.envelopes import envelope, null_count
from kofdp.topk.inequalities import METHODS
from kofdp.topk.permutation import permutation_envelope

__all__ = [
    "CLOSED_METHODS",
    "METHODS",
    "benjamini_hochberg",
    "bh_bound",
    "closed_envelope",
    "envelope",
    "null_count",
    "permutation_envelope",
]
