import errno
import os
import warnings
import zipfile
from concurrent.futures import ThreadPoolExecutor

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from geopandas.testing import assert_geodataframe_equal, assert_geoseries_equal
from pyproj import CRS

from regional._errors import InputError, InputWarning, warn
from regional._runtime import _cache as store
from regional._runtime._cache import cached, caching
from regional.formats import _cache_keys as keys
from regional.formats._cache_keys import key_of

pytestmark = pytest.mark.usefixtures("cache_folder")


def never():
    raise AssertionError("this should have come from the cache")


def through_the_cache(value):
    cached(key_of("value"), lambda: value)
    return cached(key_of("value"), never)


def test_tables_come_back_with_their_types():
    table = gpd.GeoDataFrame(
        {
            "number": [0.1, np.nan, -np.inf],
            "count": np.array([1, 2, 3], np.int32),
            "flag": [True, False, True],
            "text": ["Möll", "", "a"],
            "nullable": pd.array(["a", None, ""], "string"),
            "objects": pd.Series(["a", None, ""], dtype=object),
            "date": np.array(["2002-08-12", "NaT", "2013-06-02"], "datetime64[s]"),
        },
        geometry=[shapely.Point(0.1, 1 / 3), None, shapely.Polygon()],
        crs=31287,
    ).set_axis(pd.Index(["1", "02", "x"], name="id"))
    nowhere = gpd.GeoSeries([None, None], crs=4326)
    value = {"table": table, "nowhere": nowhere, 3: (None, [1.5, "a"], np.float32(0.1), CRS(25832))}
    found = through_the_cache(value | {"empty": pd.DataFrame(table.iloc[:0, :5])})
    assert_geodataframe_equal(found["table"], table)
    pd.testing.assert_frame_equal(found["table"], table, check_exact=True)
    pd.testing.assert_frame_equal(found["empty"], pd.DataFrame(table.iloc[:0, :5]))
    assert_geoseries_equal(found["nowhere"], nowhere)
    assert found[3] == value[3]


def test_arrays_come_back_writable_and_in_their_order():
    found = through_the_cache(np.asfortranarray(np.arange(6.0).reshape(2, 3)))
    assert found.tolist() == [[0, 1, 2], [3, 4, 5]]
    assert (found.flags.writeable, found.flags.f_contiguous) == (True, True)


def test_damaged_bytes_and_cuts_change_no_value(cache_folder):
    key, value = key_of("damage"), [np.arange(700.0), "text"]
    cached(key, lambda: value)
    (file,) = cache_folder.iterdir()
    whole = file.read_bytes()
    # Every field of the headers, and some of the numbers.
    places = [*range(0, 450, 2), *range(450, len(whole) - 200, 197), *range(len(whole) - 200, len(whole), 2)]
    flipped = [whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :] for at in places]
    for content in [*flipped, *(whole[:at] for at in places[::20]), bytes(len(whole))]:
        file.write_bytes(content)
        if (found := store.load(cache_folder, key.digest)) is not None:
            assert (found[0][0].tolist(), found[0][1]) == (list(range(700)), "text")
    assert cached(key, lambda: "afresh") == "afresh"
    assert cached(key, never) == "afresh"


def test_an_entry_under_the_wrong_name_is_not_used(cache_folder):
    cached(key_of("one"), lambda: 1)
    (file,) = cache_folder.iterdir()
    file.rename(file.with_stem(key_of("two").digest))
    assert cached(key_of("two"), lambda: 2) == 2


@pytest.mark.skipif(os.name != "posix", reason="Windows has no such modes")
def test_an_entry_that_others_could_have_written_is_not_used(cache_folder, monkeypatch):
    cached(key_of("one"), lambda: 1)
    (file,) = cache_folder.iterdir()
    assert file.stat().st_mode & 0o777 == 0o600
    file.chmod(0o660)
    assert cached(key_of("one"), lambda: 2) == 2
    assert cached(key_of("one"), never) == 2
    monkeypatch.setattr(os, "geteuid", lambda: file.stat().st_uid + 1)
    assert cached(key_of("one"), lambda: 3) == 3


def test_a_full_disk_or_a_file_in_the_way_stops_nothing(cache_folder, monkeypatch, tmp_path):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(zipfile.ZipFile, "writestr", full)
        assert cached(key_of("a"), lambda: 1) == 1
    assert not list(cache_folder.iterdir())
    (tmp_path / "file").write_text("mine")
    monkeypatch.setenv("REGIONAL_CACHE", str(tmp_path / "file" / "cache"))
    assert cached(key_of("a"), lambda: 2) == 2


def test_the_least_recently_used_entries_go_and_other_files_stay(cache_folder, monkeypatch):
    foreign = [cache_folder / name for name in ("notes.txt", "a" * 64, "x.regional-cache")]
    abandoned = cache_folder / f"{'a' * 64}.regional-cache.{'b' * 32}"
    for file in [*foreign, abandoned]:
        file.write_bytes(bytes(50_000))
        os.utime(file, (0, 0))
    monkeypatch.setattr(store, "MOST_BYTES", 20_000)
    for age, name in enumerate("ab"):
        cached(key_of(name), lambda: np.zeros(1000))
        os.utime(next(cache_folder.glob(f"{key_of(name).digest}*")), (age, age))
    cached(key_of("a"), never)
    cached(key_of("c"), lambda: np.zeros(1000))
    cached(key_of("too large"), lambda: np.zeros(10_000))
    kept = {cache_folder / f"{key_of(name).digest}.regional-cache" for name in "ac"}
    assert set(cache_folder.iterdir()) == kept | set(foreign)


def test_writers_and_readers_at_once():
    key = key_of("shared")

    def work(_):
        store.save(key.folder, key.digest, np.arange(50_000))
        return store.load(key.folder, key.digest).sum()

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(work, range(24))) == {49_999 * 25_000}


def test_the_switches(monkeypatch):
    with caching(False), caching(True):
        assert key_of("a") is None
    assert key_of("a") is not None
    monkeypatch.setenv("REGIONAL_CACHE", "OFF")
    assert key_of("a") is None


def test_warnings_name_todays_files_even_if_they_were_ignored_at_first(tmp_path):
    old, new = (tmp_path / name / "dem.tif" for name in ("old", "new"))
    for file in (old, new):
        file.parent.mkdir()
        file.write_text("same")

    def compute():
        warn("it has voids", file=old, place="row 2")
        warn("no file is named")

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        cached(key_of(old), compute)
    with pytest.warns(InputWarning) as caught:
        cached(key_of(new), never)
    assert [str(each.message) for each in caught] == [f"{new}, row 2: it has voids.", "no file is named."]


def test_nothing_is_kept_of_a_file_that_changed_while_it_was_read(tmp_path, cache_folder):
    (file := tmp_path / "dem.tif").write_text("old")
    cached(key_of(file), lambda: file.write_text("newer"))
    assert not list(cache_folder.iterdir())


def test_nothing_is_taken_for_a_file_that_changed_after_it_was_hashed(tmp_path):
    (file := tmp_path / "dem.tif").write_text("old")
    cached(key := key_of(file), file.read_text)
    file.write_text("newer")
    assert cached(key, file.read_text) == "newer"


def test_warnings_before_an_error_are_given():
    def compute():
        warn("it has voids")
        raise InputError("it holds no land")

    with pytest.warns(InputWarning, match="voids"), pytest.raises(InputError, match="no land"):
        cached(key_of("faulty"), compute)


@pytest.mark.parametrize(
    ("named", "changed"),
    [
        *(("a.tif", name) for name in ("a.tif", "a.tfw", "a.tif.aux.xml", "a.tif.msk", "A.PRJ")),
        *(("b.shp", name) for name in ("b.dbf", "b.prj", "b.cpg")),
        ("c.gpkg", "c.gpkg-wal"),
        ("t/*.tif", "t/1.tif"),
        ("t/*.tif", "t/new.tif"),
        ("outer.vrt", "t/1.tif"),
        ("outer.vrt", "t/1.tfw"),
        ("d.gdb", "d.gdb/a1.gdbtable"),
    ],
)
def test_the_key_follows_the_content_and_not_the_time(tmp_path, named, changed):
    for name in ("a.tif", "b.shp", "b.dbf", "c.gpkg", "t/1.tif", "d.gdb/gdb", "d.gdb/a1.gdbtable"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("old")
        os.utime(tmp_path / name, (9, 9))
    for name, source in (("outer.vrt", "t/inner.vrt"), ("t/inner.vrt", "1.tif")):
        (tmp_path / name).write_text(vrt(source))
    before = key_of(tmp_path / named).digest
    (tmp_path / "a.tif").touch()
    for name in ("unrelated.tif", "a.csv", "a.qml"):
        (tmp_path / name).write_text("new")
    assert key_of(tmp_path / named).digest == before
    (tmp_path / changed).write_text("new")
    os.utime(tmp_path / changed, (9, 9))
    assert key_of(tmp_path / named).digest != before


def vrt(source):
    return f'<VRTDataset><SourceFilename relativeToVRT="1">{source}</SourceFilename></VRTDataset>'


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.vrt", vrt("absent.tif")),
        ("a.vrt", vrt("NETCDF:rain.nc:mm")),
        ("a.tif", vrt("absent.tif")),
        ("a.vrt", "<VRTDataset><"),
        ("a.gti.gpkg", ""),
        ("a.unknown", ""),
    ],
)
def test_unknown_sources_are_not_cached(tmp_path, name, content):
    (tmp_path / name).write_text(content)
    assert key_of(tmp_path / name) is None


def test_a_geotiff_with_metadata_in_its_header_is_cached(tmp_path, cache_folder):
    (tmp_path / "rain.tif").write_bytes(b'II*\0<GDALMetadata><Item name="unit">mm</Item></GDALMetadata>')
    assert key_of(tmp_path / "rain.tif") is not None


def test_the_key_follows_values_code_and_libraries(monkeypatch):
    values = [1, 1.0, "1", np.array([1]), np.array([[1]]), np.array([1], np.uint64), pd.Series([1], ["a"])]
    values += [{"a": 1, "b": 2}, {"b": 2, "a": 1}]
    digests = [key_of(value).digest for value in values]
    monkeypatch.setenv("GTIFF_POINT_GEO_IGNORE", "YES")
    digests.append(key_of(1).digest)
    monkeypatch.setattr(keys, "_source_digest", lambda: "another version")
    digests.append(key_of(1).digest)
    assert len(set(digests)) == len(digests)
