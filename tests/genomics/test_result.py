import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from kofdp.genomics import select_loci
from kofdp.genomics.result import bed_track
from pipelines.genomics.simulate import simulate


@pytest.fixture(scope="module")
def loci(tmp_path_factory):
    bed = tmp_path_factory.mktemp("loci") / "set.bed"
    study = simulate(bed, 700, 300, 25, np.random.default_rng(3), n_chromosomes=30)
    bim = bed.with_suffix(".bim")
    bim.write_text(bim.read_text().replace("\tv", "\t<b>$v"))
    return select_loci(bed, study.y, alpha=0.3, random_state=0)


def test_the_track_is_zero_based_and_half_open():
    table = pd.DataFrame(
        {"chromosome": ["1", "MT"], "start": [1, 500], "end": [1, 900], "lead": ["a", "b"], "W": [0.1, 0.4]}
    )
    header, *lines = bed_track(table)
    assert header.startswith("track name=")
    assert lines == ["chr1\t0\t1\ta\t250\n", "chrM\t499\t900\tb\t1000\n"]
    assert list(bed_track(table[:0])) == [header]


@pytest.mark.parametrize("inches", [3.9, 8])
def test_the_plot_shows_each_statistic_in_genome_order(loci, inches):
    ax = loci.plot(Figure((inches, 3), layout="constrained").add_subplot())
    rest, selected = (np.asarray(points.get_offsets()) for points in ax.collections[:2])
    np.testing.assert_array_equal(selected[:, 1], loci.W[loci.selected])
    points = np.vstack([rest, selected])
    table = loci.to_frame().astype({"chromosome": int}).sort_values(["chromosome", "lead_position"])
    np.testing.assert_array_equal(points[np.argsort(points[:, 0]), 1], table.W[table.W != 0])
    ax.figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in ax.get_xticklabels()]
    assert len(boxes) > 8
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_names_stay_text_in_a_notebook(loci):
    page = loci._repr_html_()
    assert "&lt;b&gt;$v" in page
    assert "<b>$v" not in page
