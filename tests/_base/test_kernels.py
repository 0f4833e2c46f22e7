import os
import subprocess
import sys
from pathlib import Path

import kofdp

# numba tries each folder by opening a temporary file in it. Permissions would not stop root, so that call fails.
PROGRAM = """
import tempfile
def refuse(*args, **keywords):
    raise PermissionError("read-only file system")
tempfile.TemporaryFile = refuse
import kofdp
from kofdp import AssociationSelector, KnockoffSelector, genomics, online, preordered
print(preordered.knockoff_envelope(range(60, 0, -1), method="uniform").select(0.2).sum())
"""


def test_it_runs_where_numba_can_write_no_cache():
    environment = os.environ | {"PYTHONPATH": str(Path(kofdp.__file__).parents[1])}
    assert subprocess.check_output([sys.executable, "-c", PROGRAM], env=environment, text=True) == "60\n"
