import numpy as np
import pytest

from kofdp.genomics import select_loci
from kofdp.genomics.ld import structure as ld


def test_blocks_cover_each_chromosome_and_are_cut_at_weak_ld(study, calls, prepared, imputed):
    result = prepared(study.bed, study.y, block_size=60)
    parts = [block.piece.variants for block in result.blocks]
    assert np.concatenate(parts).tolist() == list(range(300))
    assert max(map(len, parts)) <= 60
    assert 150 in [part[0] for part in parts]
    assert len({block.key for block in result.blocks}) == len(parts)
    r = np.abs(np.corrcoef(imputed(calls).T))
    across = np.array([r[max(k - 6, 0) : k, k : k + 6].max(initial=0) for k in range(300)])
    assert across[[part[0] for part in parts if part[0] % 150]].mean() < np.quantile(across, 0.25)


def test_the_cut_is_the_best_by_brute_force(calls, imputed):
    r = np.corrcoef(imputed(calls[:, :80]).T)
    best = min(range(10, 71), key=lambda k: np.sum(r[k - 10 : k, k : k + 10] ** 4))
    assert ld.weakest_cut(r, 10) == (best, np.abs(r[:best, best:]).max())


def test_ld_longer_than_a_block_is_announced(study, calls, rewrite):
    calls[:, :150] = calls[:, :1]
    with pytest.warns(UserWarning, match="Raise the block size"):
        select_loci(rewrite(calls=calls), study.y, block_size=60)
