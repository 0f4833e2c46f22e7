import numpy as np

from kofdp.design.columns.groups import correlation_groups
from kofdp.genomics.ld import structure as ld


def test_representatives_explain_their_groups_by_least_squares(calls, imputed):
    Z = imputed(np.hstack([calls[:, :100], calls[:, :100], 2 - calls[:, :100]]))
    r = np.corrcoef(Z.T)
    groups = correlation_groups(r)
    chosen = ld.representatives(r, groups)
    assert chosen.max() < 100  # of equal variants, only the first
    for group in range(groups.max() + 1):
        members, own = Z[:, groups == group], Z[:, chosen[groups[chosen] == group]]
        explained = 1 - (members - own @ np.linalg.lstsq(own, members)[0]).var(axis=0, ddof=1)
        assert explained.mean() >= 0.95
        assert explained.min() >= ld.EXPLAINED_OF_EACH
