"""Input beyond a limit or beyond the memory is refused before any cell is read."""

import re
from types import SimpleNamespace

import psutil
import pytest
import rasterio
from rasterio.transform import Affine
from shapely import LineString, box

from regional._errors import InputError
from regional._runtime import _limits
from regional._runtime._limits import LIMITS
from regional.formats.gis import vectors
from regional.formats.gis.rasters import RasterFile
from regional.geography import _capacity as capacity
from regional.settings._geography import GeographySections
from regional.settings._study import read_sections

GB = 10**9
AUSTRIA = 11_800, 23_700


@pytest.fixture
def memory(monkeypatch, tmp_path):
    """Set the machine's memory, in no control group."""
    monkeypatch.setattr(_limits, "_OWN_GROUPS", tmp_path / "cgroup")
    monkeypatch.setattr(_limits, "_GROUPS", tmp_path / "groups")
    return lambda size: monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(total=size))


@pytest.fixture
def unread(monkeypatch):
    def fail(*_):
        raise AssertionError("only the header may be read")

    monkeypatch.setattr(RasterFile, "read", fail)
    monkeypatch.setattr(vectors, "_read_gdal", fail)


def header_only(work, name, shape, cell=25, block=4096):
    place = Affine(cell, 0, work.X, 0, -cell, work.Y + 4000)
    layout = {"tiled": True, "blockxsize": block, "blockysize": block, "sparse_ok": True, "bigtiff": "yes"}
    rasterio.open(
        work.folder / name, "w", "GTiff", *shape[::-1], 1, work.CRS, place, "float32", **layout
    ).close()


def whole_study(work, text, gauges=1):
    (work.folder / "maxima.csv").write_text("gauge_id,year,discharge_m3s\n0,2000,1\n")
    file = work.study(text, {str(number): {"x": 1050, "y": 2050} for number in range(gauges)})
    file.write_text(file.read_text() + 'maxima = "maxima.csv"\n')
    return file


@pytest.fixture(params=["run", "check"])
def refusal(request, cli, work):
    """What each command says as it refuses a study."""

    def refuse(text, **options):
        out = ["--out", work.folder / "results"] if request.param == "run" else []
        outcome = cli(request.param, whole_study(work, text, **options), *out)
        assert outcome.code == 2
        assert not (work.folder / "results" / "results.gpkg").exists()
        return " ".join((outcome.out + outcome.err).split())

    return refuse


@pytest.mark.usefixtures("unread")
class TestFromTheHeader:
    @pytest.mark.parametrize(("key", "advice"), [("dem", "Set cell_size_m"), ("flow_directions", "Clip it")])
    def test_too_many_cells(self, work, refusal, memory, key, advice):
        memory(1000 * GB)
        header_only(work, "huge.tif", (50_000, 50_000), cell=5)
        said = refusal(f'[terrain]\n{key} = "huge.tif"\n')
        assert (
            f"huge.tif: there are 2,500,000,000 cells to route, and the limit is 2,000,000,000. {advice}"
            in said
        )

    @pytest.mark.usefixtures("cache_folder")
    def test_too_little_memory_and_the_advice_helps(self, work, refusal, memory):
        memory(4 * GB)
        header_only(work, "dem.tif", AUSTRIA)
        said = refusal(terrain := '[terrain]\ndem = "dem.tif"\n')
        assert "279,660,000 cells need about 11.2 GB of memory, and there are 3.5 GB" in said
        advice = re.search(r"Set (cell_size_m = (\d+))", said)
        assert 40 < int(advice[2]) < 50
        capacity.require_capacity(read_sections(work.study(terrain + advice[1]), GeographySections))

    def test_austria_at_25_m_fits_into_16_gb(self, work, memory):
        memory(16 * GB)
        header_only(work, "dem.tif", AUSTRIA)
        with pytest.raises(AssertionError, match="only the header"):
            work.build('[terrain]\ndem = "dem.tif"\n')

    def test_an_attribute_with_far_too_many_cells_over_the_region(self, work, terrain, refusal, monkeypatch):
        monkeypatch.setitem(LIMITS, "cells to read", 10**6)
        header_only(work, "fine.tif", (5000, 5000), cell=1)
        said = refusal(f'{terrain}[attributes.fine]\nfile = "fine.tif"\n')
        assert "cells to read, and the limit is 1,000,000. Average it" in said

    def test_blocks_that_cannot_be_decoded(self, work, refusal, memory):
        memory(GB)
        header_only(work, "dem.tif", (100, 100), block=16384)
        assert "Save it as a tiled GeoTIFF" in refusal('[terrain]\ndem = "dem.tif"\n')

    @pytest.mark.parametrize("suffix", ["gpkg", "parquet"])
    def test_too_many_river_lines(self, work, refusal, monkeypatch, suffix):
        monkeypatch.setitem(LIMITS, "reaches", 2)
        work.layer("basins.gpkg", [box(0, 0, 2100, 4000)])
        work.layer(f"rivers.{suffix}", [LineString([(9, y + 1), (9, y)]) for y in range(3)])
        said = refusal(f'[catchments]\nfile = "basins.gpkg"\n[rivers]\nfile = "rivers.{suffix}"\n')
        assert f"rivers.{suffix}: there are 3 reaches, and the limit is 2. Clip it" in said

    def test_too_many_gauges(self, terrain, refusal, monkeypatch):
        monkeypatch.setitem(LIMITS, "gauges", 2)
        assert "gauges.csv: there are 3 gauges, and the limit is 2" in refusal(terrain, gauges=3)


@pytest.mark.parametrize(
    ("more", "advice"), [("", "Raise min_area_km2 in"), ("max_reach_length_km = 0.2", "max_reach_length_km")]
)
def test_too_many_reaches_of_a_grid_are_refused_once_they_are_counted(
    work, terrain, monkeypatch, more, advice
):
    monkeypatch.setitem(LIMITS, "reaches", 10)
    with pytest.raises(InputError, match=f"dem.tif: there are .* reaches, and the limit is 10. .*{advice}"):
        work.build(terrain + more if more else terrain.replace("km2 = 1", "km2 = 0.05"))


@pytest.mark.parametrize(
    ("groups", "files", "limit"),
    [
        ("0::/a/b\n", {"a/b/memory.max": "max", "a/memory.max": 3 * GB}, 3 * GB),
        ("0::/hidden\n", {"memory.max": 2 * GB}, 2 * GB),
        ("3:cpu:/x\n2:memory:/a\n", {"memory/a/memory.limit_in_bytes": 5 * GB}, 5 * GB),
        ("2:memory:/\n", {"memory/memory.limit_in_bytes": 2**63 - 4096}, 8 * GB),
        ("unreadable", {}, 8 * GB),
    ],
)
def test_a_container_has_less_memory_than_its_machine(memory, tmp_path, groups, files, limit):
    memory(8 * GB)
    (tmp_path / "cgroup").write_text(groups)
    for name, content in files.items():
        (file := tmp_path / "groups" / name).parent.mkdir(parents=True, exist_ok=True)
        file.write_text(f"{content}\n")
    assert _limits.spare_memory_bytes() == limit - GB // 2
