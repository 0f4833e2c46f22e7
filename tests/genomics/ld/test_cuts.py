import numpy as np
import pytest

from kofdp.genomics.ld import structure as ld


def test_blocks_cover_each_chromosome_and_are_cut_at_weak_ld(study, calls, prepared, imputed):
    result = prepared(study.bed, study.y, block_size=60)
    parts = [block.piece.variants for block in result.blocks]
    assert np.concatenate(parts).tolist() == list(range(300))
    assert np.median(list(map(len, parts))) <= 60
    assert 150 in [part[0] for part in parts]
    assert len({block.key for block in result.blocks}) == len(parts)
    r = np.abs(np.corrcoef(imputed(calls).T))
    across = np.array([r[max(k - 6, 0) : k, k : k + 6].max(initial=0) for k in range(300)])
    assert across[[part[0] for part in parts if part[0] % 150]].mean() < np.quantile(across, 0.25)


def test_the_cut_is_the_best_by_brute_force(calls, imputed):
    r = np.corrcoef(imputed(calls[:, :80]).T)
    best = min(range(10, 71), key=lambda k: np.sum(r[k - 10 : k, k : k + 10] ** 4))
    assert ld.weakest_cut(r, 10) == (best, np.abs(r[:best, best:]).max())


@pytest.mark.parametrize(("copies", "strong"), [(100, 0), (150, 1)])
def test_blocks_join_across_strong_ld_up_to_twice_their_size(study, calls, rewrite, prepared, copies, strong):
    calls[:, :150] = np.random.default_rng(0).binomial(2, 0.3, (700, 150))
    calls[:, :copies] = calls[:, :1]
    result = prepared(rewrite(calls=calls, columns=slice(150)), study.y, block_size=60)
    parts = [block.piece.variants for block in result.blocks]
    assert np.concatenate(parts).tolist() == list(range(150))
    assert 60 < max(map(len, parts)) <= 120
    assert len(result.crossings) == len(parts) - 1
    assert np.sum(result.crossings > 0.8) == sum(0 < part[0] < copies for part in parts) == strong
