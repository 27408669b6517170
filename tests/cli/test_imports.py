"""A quick command imports only what it needs, since imports are most of its time."""

import subprocess
import sys
from pathlib import Path

import pytest

import regional

STORED = Path(__file__).parents[1] / "format_1/results.gpkg"
FOR_OTHER_WORK = {
    *("distributed", "jinja2", "matplotlib", "openpyxl", "pykrige", "rich", "scipy.stats", "sklearn"),
    *("typst", "xlsxwriter"),
}
SCRIPT = """
import sys, regional.cli
try:
    regional.cli.main()
finally:
    print(*sys.modules)
"""


def imported(*arguments):
    command = [sys.executable, "-c", SCRIPT, *map(str, arguments)]
    return set(subprocess.check_output(command, encoding="utf-8").splitlines()[-1].split())


@pytest.mark.parametrize("by_id", [True, False])
def test_printing_a_place(by_id):
    place = ["G001"] if by_id else regional.read_results(STORED).gauges.geometry["G001"].coords[0]
    modules = imported("at", STORED, *place, "--no-sheet")
    assert "pandas" in modules
    assert not modules & {*FOR_OTHER_WORK, "numba", "rasterio", "scipy", "regional.settings"}


@pytest.mark.slow
def test_a_second_run_without_the_report(small_study, cache_folder, tmp_path):
    first, second = (imported("run", small_study, "--no-report", "--out", tmp_path / "out") for _ in range(2))
    assert not first & FOR_OTHER_WORK
    assert "rasterio" in first - second
