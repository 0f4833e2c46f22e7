"""What a release pickled opens whole.

Each file is named for the commit that made it. It holds pickles, each beside what that release gave for it.
"""

import io
import lzma
import pickle
import pickletools
import subprocess
import sys
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from sklearn.base import clone

from kofdp import AssociationSelector, Envelope, KnockoffSelector

STORED = {
    f"{path.name[:7]} {name}": kept
    for path in sorted(Path(__file__).parent.glob("*.pickle.xz"))
    for name, kept in pickle.loads(lzma.decompress(path.read_bytes())).items()
}
FITS = [name for name, kept in STORED.items() if "attributes" in kept]


def assert_gives(value, gave, name):
    """Tables and dicts may have gained entries."""
    if isinstance(value, Envelope):
        assert_gives([value.method, value.size, value.max_false, value.order], gave["envelope"], name)
    elif isinstance(value, pd.DataFrame):
        assert_gives({column: value[column].tolist() for column in value}, gave["frame"], name)
    elif isinstance(gave, dict):
        for key, own in gave.items():
            assert_gives(value[key], own, f"{name}, {key}")
    elif isinstance(gave, list):
        for item, own in zip(value, gave, strict=True):
            assert_gives(item, own, name)
    else:
        assert value == (pytest.approx(gave, nan_ok=True) if isinstance(gave, float) else gave), name


@pytest.mark.parametrize("stored_again", [False, True])
@pytest.mark.parametrize("name", FITS)
def test_a_fit_gives_what_it_gave(name, stored_again):
    kept = STORED[name]
    fit = pickle.loads(kept["pickle"])
    if stored_again:
        joblib.dump(fit, file := io.BytesIO())
        fit = joblib.load(io.BytesIO(file.getvalue()))
    for attribute, gave in kept["attributes"].items():
        assert_gives(getattr(fit, attribute), gave, attribute)
    for method, gave in kept["calls"].items():
        assert_gives(getattr(fit, method)(), gave, method)
    assert fit.select(alpha=0.5).tolist() == kept["at_alpha_0.5"]
    assert fit.select(max_fdp=0.5).tolist() == kept["at_max_fdp_0.5"]
    if "parameters" in kept:
        assert_gives(clone(fit).get_params(), kept["parameters"], "parameters")
    if "described" in kept:
        assert fit.diagnostics_.describe()[:2] == kept["described"][:2]


@pytest.mark.parametrize("name", FITS)
def test_a_fit_is_shown_with_any_caution_that_it_had(name):
    fit = pickle.loads(STORED[name]["pickle"])
    page = fit._repr_mimebundle_()["text/html"] if hasattr(fit, "fit") else fit._repr_html_()
    assert "selected" in page
    if name.endswith(("2575a7d caution", "mismatch", "sumstats with a caution")):
        assert "bounds may fail" in page or "cannot be trusted" in page
    assert fit.plot(Figure().subplots()).has_data()


@pytest.mark.parametrize("name", FITS)
def test_a_pickle_names_no_class_of_kofdp_or_pandas_but_its_own(name):
    fit = pickle.loads(STORED[name]["pickle"])
    texts = {text for _, text, _ in pickletools.genops(pickle.dumps(fit)) if isinstance(text, str)}
    assert {text for text in texts if text.startswith(("kofdp.", "pandas"))} == {type(fit).__module__}


@pytest.mark.parametrize("name", ["gaps", "association", "gwas"])
def test_a_pickle_opens_before_kofdp_is_imported(name):
    program = "import pickle, sys; pickle.load(sys.stdin.buffer).select()"
    subprocess.run([sys.executable, "-c", program], input=STORED[f"2575a7d {name}"]["pickle"], check=True)


def test_unfitted_selectors_keep_their_parameters():
    knockoffs, association = pickle.loads(STORED["2575a7d unfitted"]["pickle"])
    assert knockoffs.get_params() == KnockoffSelector(n_copies=3).get_params()
    assert association.get_params() == AssociationSelector(delta=0.1, normalize=False).get_params()


def test_fitted_samplers_still_draw():
    kept = STORED["2575a7d samplers"]
    for sampler in pickle.loads(kept["pickle"]):
        afresh = clone(sampler).fit(np.array(kept["X"])).sample(0)
        np.testing.assert_allclose(sampler.sample(0), afresh, atol=0.05)
        np.testing.assert_array_equal(pickle.loads(pickle.dumps(sampler)).sample(0), sampler.sample(0))
