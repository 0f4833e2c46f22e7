import pytest
from scipy import linalg


def test_components_agree_with_a_full_svd(study, calls, prepared, imputed):
    result = prepared(study.bed, study.y, n_pcs=4)
    exact = linalg.svd(imputed(calls, result.phenotypes.samples), full_matrices=False)[0][:, :4]
    assert linalg.subspace_angles(result.adjustment.basis[:, 1:], exact).max() < 0.02
    with pytest.raises(ValueError, match="too many"):
        prepared(study.bed, study.y, n_pcs=300)
