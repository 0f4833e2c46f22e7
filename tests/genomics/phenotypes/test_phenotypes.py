import numpy as np
import pandas as pd
import pytest

from kofdp.genomics.genotypes.genome import Genome
from kofdp.genomics.phenotypes import traits
from kofdp.genomics.phenotypes.reading import match_phenotypes

NAN = np.nan


def matched(bed, y, covariates=None):
    return match_phenotypes(Genome(bed), y, covariates, "auto")


def code_trait(column, trait_type, findings):
    variables = traits.as_variables(column.to_frame(), "phenotypes", findings)
    return traits.code_trait(variables.iloc[:, 0], trait_type, findings)


def code_covariates(frame):
    return traits.code_covariates(traits.as_variables(frame, "covariates", []))


def by_iid(phenotypes):
    return dict(zip(phenotypes.samples.get_level_values("IID"), phenotypes.y, strict=True))


@pytest.mark.parametrize(
    "form",
    [
        lambda y: y.sample(frac=1, random_state=0),
        lambda y: y.set_axis(pd.MultiIndex.from_arrays([y.index, y.index], names=["FID", "IID"]))[::-1],
        lambda y: y[::-1].reset_index().assign(**{"#FID": y.index[::-1]}),
        lambda y: y.rename(str.upper),
        lambda y: y.rename("data/{}.bam".format),
        lambda y: y.to_numpy(),
        lambda y: y.tolist(),
    ],
)
def test_each_sample_gets_its_own_value(study, form):
    assert by_iid(matched(study.bed, form(study.y))) == study.y.to_dict()


def test_families_tell_equal_iids_apart(study, rewrite):
    fid, iid = np.arange(700) // 2, np.arange(700) % 2
    bed = rewrite(fid=fid.astype(str), iid=iid.astype(str))
    y = study.y.set_axis(pd.MultiIndex.from_arrays([iid, fid], names=["IID", "FID"]))
    result = matched(bed, y[::-1])
    assert result.y.tolist() == [y[int(i), int(f)] for f, i in result.samples]
    with pytest.raises(ValueError, match="both FID and IID"):
        matched(bed, pd.Series([1.5, 2.5], ["0", "1"]))


def test_row_numbers_are_not_taken_for_identifiers(study, rewrite):
    bed = rewrite(iid=np.arange(1, 701).astype(str))
    with pytest.raises(ValueError, match="does not look like one"):
        matched(bed, study.y.reset_index(drop=True))
    numbered = study.y.set_axis(pd.Index(np.arange(1.0, 701), name="IID"))
    assert by_iid(matched(bed, numbered))["1"] == study.y.iloc[0]


def test_every_dropped_sample_is_counted_once(study, rewrite):
    sets = [rewrite("a", columns=slice(150)), rewrite("b", rows=slice(2, None), columns=slice(150, None))]
    y = pd.concat([study.y.drop(["s2", "s3", "s4"]), pd.Series([1.0], ["stranger"])])
    y[["s0", "s5", "s6", "s7", "s8"]] = NAN, NAN, -9, -9, NAN
    age = pd.DataFrame({"age": np.arange(700.0)}, study.y.index).drop([f"s{i}" for i in range(8, 14)])
    age.iloc[-6:, 0] = -9
    result = matched(sets, y, age)
    assert result.dropped == {
        "no genotypes": 1,
        "not in every file set": 2,
        "not among the phenotypes": 3,
        "trait missing": 4,
        "not among the covariates": 5,
        "covariate missing": 6,
    }
    assert len(result.y) == 701 - 21
    assert [f"s{age:.0f}" for age in result.covariates[:, 0]] == list(by_iid(result))


@pytest.mark.parametrize(
    ("form", "message"),
    [
        (lambda y: y.rename(lambda iid: f"x{iid}"), "no shared identifiers.*'xs0'.*'s0'"),
        (lambda y: y.reset_index().assign(FID="0"), "IIDs agree, but their FIDs do not"),
        (lambda y: pd.concat([y, y.iloc[[3]]]), "repeated identifiers.*'s3'"),
        (lambda y: y.to_numpy()[1:], "each of the 700 lines of the .fam"),
        (lambda y: y.to_frame().assign(other=1), "one trait"),
        (lambda y: y.iloc[:15], "Only 15 samples.*not among the phenotypes: 685"),
        (lambda y: y * 0 + 5, "the same in all"),
        (lambda y: y.rank() <= 4, "4 cases and 696 controls"),
        (lambda y: y.where(y < 2, np.inf), "infinite"),
        (lambda y: y.astype(object).where(y < 2, "<0.1"), "row .*'<0.1'"),
        (lambda y: y.map(lambda x: "red" if x > 0 else "blue"), "'blue', 'red'"),
        (lambda y: None, "holds no phenotype"),
    ],
)
def test_unusable_traits_are_explained(study, form, message):
    with pytest.raises(ValueError, match=message):
        matched(study.bed, form(study.y)).adjustment()


def test_unusable_covariates_are_explained(study):
    with pytest.raises(ValueError, match="'age' is missing in every genotyped sample"):
        matched(study.bed, study.y, (study.y * np.nan).rename("age"))
    with pytest.raises(ValueError, match="explain all of the trait"):
        matched(study.bed, study.y, 3 * study.y + 20).adjustment()
    with pytest.raises(ValueError, match="700 categories"):
        matched(study.bed, study.y, study.y.index.to_numpy())
    with pytest.raises(ValueError, match="too many for 700 samples"):
        matched(study.bed, study.y, np.eye(700)[:, :690]).adjustment()


def test_sets_of_different_samples_are_refused(study, rewrite):
    sets = [
        rewrite("a", None, slice(300), slice(150)),
        rewrite("b", None, slice(300, None), slice(150, None)),
    ]
    with pytest.raises(ValueError, match=r"b\.bed has no shared identifiers"):
        matched(sets, study.y)


@pytest.mark.parametrize(
    ("given", "asked", "values", "kind"),
    [
        ([1, 2, -9, NAN], "auto", [0, 1, NAN, NAN], "case-control"),
        ([0, 1, -9], "auto", [0, 1, NAN], "case-control"),
        ([1, 2, 0], "case-control", [0, 1, NAN], "case-control"),
        ([True, False], "auto", [1, 0], "case-control"),
        (["Case", "control", "NA", None], "auto", [1, 0, NAN, NAN], "case-control"),
        (pd.array([1, 2, None], dtype="Int64"), "auto", [0, 1, NAN], "case-control"),
        ([1, 2, 0], "quantitative", [1, 2, 0], "quantitative"),
        (["0", "1.5", "-9.0", "NA"], "auto", [0, 1.5, NAN, NAN], "quantitative"),
    ],
)
def test_plink_conventions(given, asked, values, kind):
    coded, found = code_trait(pd.Series(given), asked, [])
    np.testing.assert_array_equal(coded, values)
    assert found == kind


def test_ambiguous_codes_are_announced():
    found = []
    np.testing.assert_array_equal(code_trait(pd.Series([0, 1, 2]), "auto", found)[0], [NAN, 0, 1])
    np.testing.assert_array_equal(code_trait(pd.Series([-10, -9, 3]), "auto", found)[0], [-10, NAN, 3])
    assert [finding.action for finding in found] == ["warned", "warned"]
    assert "0 missing" in str(found[0])
    assert "If -9 is a real value" in str(found[1])
    with pytest.raises(ValueError, match="values 1, 2, 3"):
        code_trait(pd.Series([1, 2, 3]), "case-control", [])


def test_categories_become_indicators():
    frame = pd.DataFrame(
        {"site": ["b", "a", "-9", "a", "b", "a"], "code": pd.Categorical([7, 9, 7, -9, 7, 9])}
    )
    expected = [[0, 1, 1, 0], [1, 0, 0, 1], [NAN, NAN, 1, 0], [1, 0, NAN, NAN], [0, 1, 1, 0], [1, 0, 0, 1]]
    np.testing.assert_array_equal(code_covariates(frame), expected)


def test_none_and_a_dash_are_levels_but_not_numbers():
    frame = pd.DataFrame(
        {
            "drug": ["None"] * 5 + ["statin"],
            "rhesus": list("+-+---"),
            "age": ["None", "-", "3", "4", "5", "6"],
        }
    )
    coded = code_covariates(frame)
    np.testing.assert_array_equal(coded[:, [0, 3]].T, [[1, 1, 1, 1, 1, 0], [0, 1, 0, 1, 1, 1]])
    np.testing.assert_array_equal(coded[:, 4], [NAN, NAN, 3, 4, 5, 6])


def test_a_pile_of_a_code_is_missing(study):
    piled = study.y.where(np.arange(700) % 50 > 0, -99)
    result = matched(study.bed, piled)
    assert result.dropped == {"trait missing": 14}
    assert "The trait is -99 in 14 of the samples" in str(*result.findings)
    result = matched(study.bed, study.y, piled.replace(-99, -999).rename("age"))
    assert result.dropped == {"covariate missing": 14}
    assert "'age' is -999 in 14 of the samples" in str(*result.findings)


@pytest.mark.parametrize("library", ["polars", "pyarrow", "arrow-backed"])
def test_other_tables_are_read_as_those_of_pandas(study, library):
    frame = study.y.reset_index().assign(site=pd.Categorical(list("1234") * 175), age=np.arange(700.0))[::-1]
    if library == "polars":
        polars = pytest.importorskip("polars")
        table = polars.DataFrame(frame.to_dict("list"), schema_overrides={"site": polars.Categorical})
    else:
        table = pytest.importorskip("pyarrow").Table.from_pandas(frame, preserve_index=False)
    columns = table.select if library != "arrow-backed" else table.to_pandas(types_mapper=pd.ArrowDtype).get
    result = matched(study.bed, columns(["IID", "trait"]), columns(["site", "IID", "age"]))
    expected = matched(study.bed, study.y, frame.drop(columns="trait"))
    assert (by_iid(result), result.name, result.covariates.shape) == (by_iid(expected), "trait", (700, 5))
    np.testing.assert_array_equal(result.covariates, expected.covariates)


def test_a_polars_table_without_identifiers_follows_the_fam(study):
    polars = pytest.importorskip("polars")
    assert by_iid(matched(study.bed, polars.Series(study.y.to_numpy()))) == study.y.to_dict()
    with pytest.raises(ValueError, match=r"column 'eid'.*IID"):
        matched(study.bed, study.y, polars.DataFrame({"eid": range(700), "age": range(700)}))
