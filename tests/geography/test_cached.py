"""Whatever happened to the files or to the cache, the result is that of a run without a cache."""

import os
import pickle
import shutil
import warnings
import zipfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import rasterio
from shapely import LineString, box

import regional
from regional._errors import held_warnings
from regional._runtime import _cache as store
from regional._runtime._cache import caching
from regional.catchments._grid_land import GridLand
from regional.formats.gis.rasters import RasterFile
from regional.formats.gis.vectors import VectorLayer
from regional.geography._build import build_geography
from regional.geography._places import read_gauges_and_sites
from regional.settings._study import read_sections
from regional.workflows._catchments import _Sections

pytestmark = pytest.mark.usefixtures("cache_folder")

RAIN = '[attributes.rain]\nfile = "rain.tif"\n'
TERRAIN = f'{RAIN}[terrain]\ndem = "dem.tif"\nmin_area_km2 = 1\n'
POLYGONS = f'{RAIN}[catchments]\nfile = "basins.shp"\n[rivers]\nfile = "rivers.gpkg"\n'
GAUGE = {"x": 1050, "y": 2050, "river": "Ach"}


@pytest.fixture
def study(work):
    ground = work.valley()
    ground[5, 3] = np.nan
    work.raster("dem.tif", ground)
    work.raster("rain.tif", np.arange(800, 812, dtype="float32").reshape(4, 3), 1000)
    work.layer("basins.shp", [box(0, 2000, 2100, 4000), box(0, 0, 2100, 4000)], id=["upper", "whole"])
    work.layer("rivers.gpkg", [LineString([(1050, y + 2000), (1050, y)]) for y in (2000, 0)])
    return work.study(TERRAIN, {"g": GAUGE})


def outcome(study):
    """All that the geography gives, its warnings too, in a form that compares exactly."""
    with held_warnings() as messages:
        settings = read_sections(study, _Sections)
        found = build_geography(settings, *read_gauges_and_sites(settings), progress=lambda step: None)
        tables = found.reaches.table, found.gauges.table, found.strips.to_frame("geometry")
        pieces = found.reaches.catchments.tree.land.pieces(500)
    return (
        [(table.to_wkb().to_csv(), table.dtypes.tolist(), table.crs.to_wkt()) for table in tables],
        [values.tolist() for values in vars(pieces).values()],
        messages,
    )


def without_cache(study):
    with caching(False):
        return outcome(study)


def forbid_geography(monkeypatch):
    def fail(*_):
        raise AssertionError("this should have come from the cache")

    for owner, name in (
        (RasterFile, "read"),
        (VectorLayer, "shapes_in"),
        *((GridLand, name) for name in ("overlay", "outlines", "pieces")),
    ):
        monkeypatch.setattr(owner, name, fail)


@pytest.mark.parametrize("route", [TERRAIN, POLYGONS], ids=["terrain", "polygons"])
def test_warm_equals_cold(work, study, route, monkeypatch):
    work.study(route, {"g": GAUGE})
    expected = without_cache(study)
    assert outcome(study) == expected
    forbid_geography(monkeypatch)
    assert outcome(study) == expected


def test_a_moved_study_and_a_renamed_river_are_served_from_the_cache(
    work, study, tmp_path_factory, monkeypatch
):
    outcome(study)
    work.study(TERRAIN, {"g": GAUGE | {"river": "Alm"}})
    moved = shutil.copytree(work.folder, tmp_path_factory.mktemp("moved") / "study")
    expected = without_cache(moved)
    assert expected[2][0].startswith(f"{moved / 'dem.tif'}: it has voids")
    forbid_geography(monkeypatch)
    assert outcome(moved) == expected


def rewritten_unnoticed(name, change):
    """Change a raster's values, but neither its size nor its time."""

    def rewrite(work):
        before = (work.folder / name).stat()
        with rasterio.open(work.folder / name, "r+") as raster:
            raster.write(change(raster.read()))
        os.utime(work.folder / name, ns=(before.st_atime_ns, before.st_mtime_ns))
        assert (work.folder / name).stat().st_size == before.st_size

    return rewrite


CHANGES = {
    "dem": rewritten_unnoticed("dem.tif", lambda ground: ground[:, ::-1]),
    "attribute": rewritten_unnoticed("rain.tif", lambda rain: rain + 1),
    "sidecar": lambda work: (work.folder / "rain.tif.aux.xml").write_text(
        '<PAMDataset><PAMRasterBand band="1"><NoDataValue>800</NoDataValue></PAMRasterBand></PAMDataset>'
    ),
    "terrain setting": lambda work: work.study(TERRAIN.replace("km2 = 1", "km2 = 2"), {"g": GAUGE}),
    "layer setting": lambda work: work.study(TERRAIN.replace(RAIN, f"{RAIN}nodata = 800\n"), {"g": GAUGE}),
    "moved gauge": lambda work: work.study(TERRAIN, {"g": GAUGE | {"y": 1050}}),
    "reported area": lambda work: work.study(TERRAIN, {"g": GAUGE | {"area_km2": 5}}),
    "gauge id": lambda work: work.study(TERRAIN, {"h": GAUGE}),
    "new site": lambda work: work.study(TERRAIN, {"g": GAUGE}, {"s": GAUGE | {"y": 1050}}),
}


@pytest.mark.parametrize("change", CHANGES)
def test_no_change_goes_unnoticed(work, study, change):
    before = outcome(study)
    CHANGES[change](work)
    assert outcome(study) == without_cache(study) != before


def flip_a_byte(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 0xFF]) + content[middle + 1 :]


@pytest.mark.parametrize(
    "damage",
    [
        lambda own, other: own[: len(own) // 2],
        lambda own, other: flip_a_byte(own),
        lambda own, other: other,
        lambda own, other: pickle.dumps({"written by": "another program"}),
    ],
    ids=["truncated", "flipped", "swapped", "foreign"],
)
def test_damaged_entries_are_replaced(study, cache_folder, damage, monkeypatch):
    expected = outcome(study)
    files = sorted(cache_folder.iterdir())
    contents = [file.read_bytes() for file in files]
    assert len(files) == 4
    for number, file in enumerate(files):
        file.write_bytes(damage(contents[number], contents[number - 1]))
    assert outcome(study) == expected
    forbid_geography(monkeypatch)
    assert outcome(study) == expected


@pytest.mark.parametrize("error", [PermissionError(13, "read-only"), OSError(28, "No space left on device")])
def test_a_folder_that_takes_nothing(study, cache_folder, error, monkeypatch):
    def refuse(*_, **__):
        raise error

    monkeypatch.setattr(zipfile.ZipFile, "writestr", refuse)
    assert outcome(study) == without_cache(study)
    assert not list(cache_folder.iterdir())


def test_runs_at_once_that_evict_each_others_entries(study, monkeypatch):
    expected = without_cache(study)
    monkeypatch.setattr(store, "MOST_BYTES", 20_000)
    with warnings.catch_warnings(), ThreadPoolExecutor(3) as pool:
        assert list(pool.map(outcome, [study] * 4)) == [expected] * 4


def test_a_tree_that_is_sent_away_leaves_the_cache_behind(work, terrain, cache_folder):
    tree = pickle.loads(pickle.dumps(work.build(terrain).reaches.catchments.tree))
    entries = set(cache_folder.iterdir())
    assert tree.land.pieces(500).area_km2.sum() == pytest.approx(8.4)
    assert set(cache_folder.iterdir()) == entries


@pytest.mark.slow
def test_a_run_with_new_flood_values_repeats_nothing_of_the_geography(own_study, monkeypatch):
    first = regional.run(own_study, compare=False)
    maxima = pd.read_csv(file := own_study.with_name("annual_maxima.csv"), dtype={"gauge_id": str})
    maxima.loc[maxima["gauge_id"] == maxima["gauge_id"][0], "discharge_m3s"] *= 1.5
    maxima.to_csv(file, index=False)
    expected = regional.run(own_study, compare=False, cache=False)
    forbid_geography(monkeypatch)
    second = regional.run(own_study, compare=False)

    for layer in ("reaches", "catchments", "gauges", "sites"):
        pd.testing.assert_frame_equal(getattr(second, layer), getattr(expected, layer), check_exact=True)
    assert second.messages == expected.messages
    assert not second.reaches["hq100"].equals(first.reaches["hq100"])
