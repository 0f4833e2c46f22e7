import subprocess
import sys
import zipfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).parents[1]


def test_a_fit_loads_neither_matplotlib_nor_the_extras():
    program = (
        "import sys, kofdp; study = kofdp.datasets.linear_model(100, 20, 15, 20, random_state=0);"
        "kofdp.KnockoffSelector().fit(study.X, study.y); kofdp.genomics; print(*sys.modules)"
    )
    loaded = set(subprocess.check_output([sys.executable, "-c", program], text=True).split())
    assert "kofdp.selector" in loaded
    assert not loaded & {
        "matplotlib",
        "cvxpy",
        "knockpy",
        "bed_reader",
        "dask",
        "distributed",
        "python_calamine",
    }


def test_the_wheel_holds_the_whole_package_and_nothing_else(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        packed = {name for name in archive.namelist() if ".dist-info/" not in name}
    files = (
        path for path in (ROOT / "kofdp").rglob("*") if path.is_file() and "__pycache__" not in path.parts
    )
    assert packed == {path.relative_to(ROOT).as_posix() for path in files}
