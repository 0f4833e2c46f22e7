import json
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from kofdp.filter.candidates import Aim
from kofdp.findings import Guarantee, approximated, noted
from kofdp.genomics import select_loci
from kofdp.genomics.genotypes.chromosomes import browser_names
from kofdp.genomics.loci import as_loci
from kofdp.genomics.regions import Regions
from kofdp.genomics.result import bed_track, from_loci
from kofdp.genomics.tables import region_table
from kofdp.report.export import to_json
from kofdp.report.figures.manhattan import plot_associations, plot_manhattan
from kofdp.report.text.terminal import summary
from pipelines.genomics.simulate import simulate


@pytest.fixture(scope="module")
def loci(tmp_path_factory):
    bed = tmp_path_factory.mktemp("loci") / "set.bed"
    study = simulate(bed, 700, 300, 25, np.random.default_rng(3), n_chromosomes=30)
    bim = bed.with_suffix(".bim")
    bim.write_text(bim.read_text().replace("\tv", "\t<b>$v"))
    return select_loci(bed, study.y, alpha=0.3, random_state=0, procedure="knockoffs")


def test_the_track_is_zero_based_and_half_open():
    table = pd.DataFrame(
        {"chromosome": ["1", "MT"], "start": [1, 500], "end": [1, 900], "lead": ["a", "b"], "W": [0.1, 0.4]}
    )
    header, *lines = bed_track(table, browser_names(table.chromosome))
    assert header.startswith("track name=")
    assert lines == ["chr1\t0\t1\ta\t250\n", "chrM\t499\t900\tb\t1000\n"]
    assert list(bed_track(table[:0], {})) == [header]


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


def test_under_knockoffs_the_regions_are_in_the_files_and_on_no_page(loci):
    z = np.zeros(300)
    z[[11, 22, 23]] = 6, -7, 3
    regions = region_table(loci.variants.assign(z=z), [np.array([22, 23]), np.arange(10, 13)])
    assert regions[["chromosome", "start", "end", "lead", "n_variants"]].to_numpy().tolist() == [
        ["3", 15000, 20000, "<b>$v22", 2],
        ["2", 5000, 15000, "<b>$v11", 3],
    ]
    np.testing.assert_allclose(regions.p_value, [2.5596e-12, 1.9732e-9], rtol=1e-4)
    with_regions = replace(loci, _regions=regions)
    result = from_loci(with_regions)
    assert json.loads(to_json(result))["regions"][0]["lead"] == "<b>$v22"
    assert "".join(result.files["loci.track.bed"]).endswith("chr2\t4999\t15000\t<b>$v11\t1000\n")
    assert "".join(result.files["regions.csv"]).splitlines()[1].startswith("3,15000,20000,<b>$v22,")
    assert not with_regions.plot(Figure().add_subplot()).patches
    assert summary(result) == summary(from_loci(replace(loci, _regions=regions[:0])))
    assert "region" not in summary(result).lower()


def test_the_explanation_and_the_json_say_what_the_headline_does(loci):
    assert f"{len(loci.selected)} loci" in loci.explanation
    assert json.loads(to_json(from_loci(loci)))["procedure_reason"].endswith("by knockoffs, as asked.")


def without_regions(loci, z, *findings):
    return as_loci(
        loci.variants.assign(z=z),
        Regions([], np.empty(0), 0.05),
        Aim(None, 0.1, 0.05),
        lambda leads, _: np.zeros(len(leads)),
        groups=None,
        rests_on=Guarantee(approximated("sumstats.model", procedure="tests"), findings),
        extra={},
        **{name: getattr(loci, name) for name in ("summary", "samples", "dropped_samples", "trait_type")},
    )


def test_a_significant_variant_is_named_where_nothing_else_is(loci):
    assert "genome-wide" not in summary(from_loci(without_regions(loci, np.ones(300))))
    text = " ".join(summary(from_loci(without_regions(loci, np.where(np.arange(300) == 3, -6, 1)))).split())
    assert "<b>$v3, at " in text
    assert "genome-wide significance by the ordinary test (p-value 2.0e-09)" in text


def test_among_relatives_its_p_value_is_also_given_without_the_inflation(loci):
    z = np.where(np.arange(300) == 3, -6, 1)
    text = summary(from_loci(without_regions(loci, z, noted("ancestry.left_out", inflation=4.0))))
    assert "inflation of 4.00, the p-value is 2.7e-03" in " ".join(text.split())


def test_under_the_tests_the_plot_shows_p_values_and_shades_the_loci(loci):
    variants = loci.variants.query("chromosome == '2'").assign(z=[50.0, *[1.0] * 9])
    ax = plot_associations(variants, region_table(variants, [np.arange(3)]), Figure().add_subplot())
    x, y = np.asarray(ax.collections[0].get_offsets()).T
    np.testing.assert_allclose(x, variants.position)
    np.testing.assert_allclose(y, [544.665, *[0.49851] * 9], rtol=1e-4)
    assert [shade.get_width() for shade in ax.patches] == pytest.approx([10_000])


def test_one_chromosome_gets_an_axis_of_positions(loci):
    table = loci.to_frame().query("chromosome == '2'")
    table[["start", "end", "lead_position"]] *= 1000
    ax = plot_manhattan(table.assign(W=1.0, selected=False), Figure().add_subplot())
    assert ax.get_xlabel() == "Position on chromosome 2 (Mb)"
    np.testing.assert_allclose(ax.collections[0].get_offsets()[:, 0], table.lead_position)
    assert ax.xaxis.get_major_formatter()(2.5e7) == "25"


def test_loci_stored_by_the_last_release_open_whole():
    old = pickle.loads(Path(__file__).with_name("loci-0.2.0.pickle").read_bytes())
    assert old.regions.empty
    assert list(old.regions)[:7] == ["chromosome", "start", "end", "lead", "p_value", "n_variants", "members"]
    np.testing.assert_array_equal(old.select(alpha=old.alpha), old.selected)
    assert "2 loci selected" in old._repr_html_()
    assert old.plot(Figure().add_subplot()).collections
