"""The section [map], and what a nameless stream is called."""

from dataclasses import replace

import geopandas as gpd
import pytest
import shapely

import regional
from regional import InputError
from regional._language import use_language
from regional.report import describe_place, map_page
from regional.results import place_by_id, stream_names
from regional.study._map_layers import read_map_layers, with_map_layers


def study_with(own_study, text):
    own_study.write_text(f"{own_study.read_text()}\n{text}\n")
    return regional.read_study(own_study)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('[map]\nbackground = "https://example.org/wms"', "address of tiles"),
        ('[map]\nbackground = "https://{s}.example.org/{z}/{x}/{y}.png"', "address of tiles"),
        ('[map]\nbackground = "https://example.org; img-src */{z}/{x}/{y}.png"', "address of tiles"),
        ('[map.layers.Roads]\nfile = "land_cover.gpkg"\ncolour = "red; top: 0"', "no colour"),
        ('[map.layers.Roads]\nfile = "land_cover.gpkg"\nlabel_field = "clas"', "no field 'clas'.*class"),
        ('[map.layers.Roads]\nfile = "roads.gpkg"', "roads.gpkg"),
    ],
)
def test_a_fault_in_the_section_is_named(own_study, text, cause):
    with pytest.raises(InputError, match=cause):
        read_map_layers(study_with(own_study, text))


@pytest.mark.slow
def test_a_layer_is_cut_to_the_region_and_one_elsewhere_is_refused(own_study, results):
    x, y = results.gauges.geometry["G012"].coords[0]
    shapes = [
        shapely.LineString([(x, y), (x + 2e5, y)]),
        shapely.Point(x, y + 2e5),
        None,
        shapely.Point(x, y),
    ]
    features = gpd.GeoDataFrame(
        {"NAME": ["B 1", "Far", "Lost", None]}, geometry=shapes, crs=results.gauges.crs
    )
    features.to_file(own_study.with_name("roads.gpkg"))
    study = study_with(own_study, '[map.layers.Roads]\nfile = "roads.gpkg"')
    table = with_map_layers(results, read_map_layers(study)).map_features
    assert table[["layer", "label"]].to_numpy().tolist() == [["Roads", "B 1"], ["Roads", ""]]
    assert shapely.from_wkt(table["wkt"][0]).bounds[2] == pytest.approx(
        results.catchments.total_bounds[2] + 5000
    )

    features.iloc[[1]].to_file(own_study.with_name("roads.gpkg"))
    with pytest.raises(InputError, match="misses the region"):
        with_map_layers(results, read_map_layers(study))


def test_only_the_named_service_may_be_asked_for_tiles(results):
    assert "img-src data: https://sgx.geodatenzentrum.de;" in map_page(results)
    settings = results.metadata.settings | {"map": {"background": ""}}
    page = map_page(replace(results, metadata=replace(results.metadata, settings=settings)))
    assert "default-src 'none'; img-src data: ;" in page
    assert 'id="background"' not in page


def test_a_nameless_stream_is_called_after_the_river_that_it_joins(results):
    reaches = results.reaches
    below = reaches.reindex(reaches["downstream_id"]).set_axis(reaches.index)
    key = reaches[(reaches["river"] == "") & (below["river"].fillna("") != "")].index[0]
    river = below.at[key, "river"]
    km = f"{below.at[key, 'upper_river_km']:.1f}"
    text = describe_place(results, place_by_id(results, key))
    assert text.startswith(f"Tributary of the {river} at km {km} (not official)\n")
    with use_language("de"):
        official = stream_names(reaches.assign(km_source="official"))
    assert official[key] == f"{river}-Zubringer bei km {km.replace('.', ',')}"
    assert official[reaches["river"] != ""].tolist() == reaches.loc[reaches["river"] != "", "river"].tolist()
