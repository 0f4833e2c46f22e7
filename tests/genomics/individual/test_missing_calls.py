import numpy as np
from bed_reader import open_bed

from kofdp.genomics import select_loci
from kofdp.genomics.individual import missing_calls
from pipelines.genomics.cohorts import write_set
from pipelines.genomics.simulate import simulate


def test_the_neighbours_of_a_strong_cause_with_missing_calls_are_no_loci(tmp_path, monkeypatch):
    rng, causal = np.random.default_rng(0), [15, 45, 75, 105]
    calls = open_bed(simulate(tmp_path / "all.bed", 20_000, 120, 1, rng, missing=0).bed).read()
    y = (calls[:, causal] / calls[:, causal].std(axis=0)).sum(axis=1) + rng.normal(size=20_000)
    calls[rng.random(calls.shape) < 0.08] = np.nan
    bed = write_set(tmp_path / "set.bed", calls, 60)

    def true_and_false():
        loci = select_loci(bed, y, procedure="tests", trait_type="quantitative")
        true = np.isin(loci.select(max_fdp=0), loci.groups[causal])
        return int(true.sum()), int((~true).sum())

    assert true_and_false() == (4, 0)
    monkeypatch.setattr(missing_calls, "_NEGLIGIBLE", np.inf)
    assert true_and_false()[1] > 0
