"""The first run compiles on a second core."""

import os
import subprocess
import sys

import pytest

from regional.cli._compile_ahead import KERNELS
from tests.kernels import kernels_of_a_run

pytestmark = pytest.mark.slow
SCRIPT = """
import sys, time, numpy as np, pathlib
from regional.cli._app import progress_display
from regional.catchments import headwaters_first
from regional.catchments._grid_land import _rings_of_groups
with progress_display(jobs=2):
    headwaters_first(np.array([-1]))
    while not list(pathlib.Path(sys.argv[1]).rglob("*._rings_of_groups-*.nbc")):
        time.sleep(0.1)
_rings_of_groups(np.array([[0, 0, 1]], np.int32), np.array([0, 1]))
stats = _rings_of_groups._dispatcher.stats
print(len(stats.cache_hits), len(stats.cache_misses))
"""


def test_the_list_has_the_kernels_of_a_run(small_study):
    listed = KERNELS.read_text("utf-8").splitlines()
    assert sorted(listed) == sorted(kernels_of_a_run(small_study)), "Run python -m tests.kernels."


@pytest.mark.skipif(os.cpu_count() == 1, reason="needs a second core")
def test_a_command_finds_the_code_that_the_other_process_made(tmp_path):
    command = [sys.executable, "-c", SCRIPT, tmp_path]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "LOKY_MAX_CPU_COUNT": "2"}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=60, check=True)
    assert done.stdout == "1 0\n"
    assert done.stderr.count("The first run compiles") == 1
