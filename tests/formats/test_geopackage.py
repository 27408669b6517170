import sqlite3
from contextlib import closing

import geopandas as gpd
import numpy as np
import pandas as pd
import psutil
import pyogrio
import pytest
from hypothesis import given
from hypothesis import strategies as st
from shapely import LineString, MultiLineString, Point

from regional import InputError
from regional.formats._places import typed_column
from regional.formats.gis.geopackage import read_geopackage, unused_names, write_geopackage


def points(**columns):
    return gpd.GeoDataFrame(columns, geometry=[Point(1, 2), None, Point(3, 4)], crs=31287)


def test_values_types_and_gaps_come_back(tmp_path):
    layer = points(
        fid=[7, 7, 3],
        geom=["a", "", "=1+1"],
        big=pd.array([2192502720, None, 999_999_999_999_999], "Int64"),
        code=pd.array(["2192502720", None, "01594440"], "string"),
        checked=pd.array([True, None, False], "boolean"),
        used=[True, False, True],
        hq100=[0.1 + 0.2, np.nan, 1e-300],
        **{'Größe "m²"; --': ["Mühl/Bach", "two\nlines", "河"]},
    )
    table = pd.DataFrame({"gauge_id": ["007"], "year": [1999]})
    write_geopackage(tmp_path / "a.gpkg", {"gauges": layer, "maxima": table})
    found = read_geopackage(tmp_path / "a.gpkg")
    pd.testing.assert_frame_equal(found["gauges"], layer, check_exact=True)
    pd.testing.assert_frame_equal(found["maxima"], table)
    assert found["gauges"].crs.to_epsg() == 31287


def test_the_file_has_version_1_2_and_none_of_the_layers_of_the_one_before(tmp_path):
    write_geopackage(tmp_path / "a.gpkg", {"old": points()})
    write_geopackage(tmp_path / "a.gpkg", {"new": points().set_axis(pd.Index([*"abc"], name="site_id"))})
    found = read_geopackage(tmp_path / "a.gpkg")
    assert list(found) == ["new"]
    assert found["new"]["site_id"].tolist() == [*"abc"]
    with closing(sqlite3.connect(tmp_path / "a.gpkg")) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (10200,)


def test_each_layer_declares_one_geometry_type(tmp_path):
    line = LineString([(0, 0), (1, 1)])
    layers = {
        "mixed": gpd.GeoDataFrame(geometry=[line, MultiLineString([line, line])], crs=31287),
        "undrawn": gpd.GeoDataFrame({"id": ["a"]}, geometry=[None], crs=31287),
    }
    write_geopackage(tmp_path / "a.gpkg", layers, shapes={"undrawn": "LineString"})
    assert dict(pyogrio.list_layers(tmp_path / "a.gpkg")) == {
        "mixed": "MultiLineString",
        "undrawn": "LineString",
    }


def test_another_file_is_refused_with_its_name(tmp_path):
    (tmp_path / "a.gpkg").write_text("text")
    with pytest.raises(InputError, match=r"a\.gpkg: this is no readable GeoPackage"):
        read_geopackage(tmp_path / "a.gpkg")


@given(st.lists(st.text("aA_2", min_size=1, max_size=3), unique=True))
def test_names_differ_in_any_letter_case(names):
    fields = unused_names(names, ["a"])
    assert len({field.lower() for field in ["a", *fields]}) == len(names) + 1
    assert all(field.startswith(name) for field, name in zip(fields, names, strict=True))


@pytest.mark.parametrize(
    "cells",
    [["01594440", "1"], ["1.10", "1.1"], ["1234567890123456"], ["1e3"], ["null", "NA"], ["1,5"], ["+1"]],
)
def test_a_users_column_stays_text_if_a_number_would_change_it(cells):
    assert typed_column(pd.Series(cells)).tolist() == cells


def test_a_small_table_takes_little_memory(tmp_path):
    write_geopackage(tmp_path / "a.gpkg", {"wide": pd.DataFrame(np.ones((2, 1000))).add_prefix("c")})
    before = psutil.Process().memory_info().rss
    found = read_geopackage(tmp_path / "a.gpkg")
    assert psutil.Process().memory_info().rss - before < 100e6
    assert found["wide"].shape == (2, 1000)
