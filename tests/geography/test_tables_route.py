import numpy as np
import pytest

from regional._errors import InputError, InputWarning


def test_places_bring_their_areas_descriptors_and_centroids(work):
    gauges = {
        "full": {"x": 0, "y": 0, "area_km2": 50, "centroid_x": 3000, "centroid_y": 4000, "rain": 900},
        "karst": {"x": 100, "y": 200, "area_km2": 50, "effective_area_km2": 20},
        "nowhere": {"area_km2": 7, "rain": 700},
        "canal": {"x": 5, "y": 5},
    }
    geography = work.build(work.places("gauge", gauges) + 'descriptors = ["rain"]')
    catchments = geography.gauges.catchments
    assert (geography.reaches, geography.strips, catchments.tree) == (None, None, None)
    assert catchments.area_km2.tolist() == [50, 20, 7]
    assert catchments.attributes == ("rain",)
    np.testing.assert_array_equal(catchments.column("centroid_y") - work.Y, [4000, 200, np.nan])
    assert geography.gauges.table["flags"].tolist() == ["", "", "no_position", "no_area"]
    assert list(geography.gauges.left_out) == ["canal"]


def test_degrees_become_metres(work):
    (work.folder / "g.csv").write_text("gauge_id,lon,lat,area_km2\na,15,47,10\nb,15,47.1,10\n")
    centroids = work.build('[gauges]\nfile = "g.csv"').gauges.catchments.centroids_km
    assert np.hypot(*(centroids[1] - centroids[0])) == pytest.approx(11.117, rel=1e-3)


def test_centroids_in_another_system_are_noticed(work):
    good = {"x": 0, "y": 0, "area_km2": 50, "centroid_x": 10, "centroid_y": 10}
    bad = good | {"centroid_x": -399_600}
    with pytest.raises(InputError, match="centroids of b lie far"):
        work.build("", {"b": bad})
    with pytest.warns(InputWarning, match="centroids of b lie far"):
        found = work.build("", {"a": good, "b": bad}).gauges.table.loc["b"]
    assert (found["flags"], found["centroid_x"]) == ("centroid_astray", work.X)


def test_layers_need_catchments(work):
    with pytest.raises(InputError, match=r"\[attributes\] needs catchments"):
        work.build('[attributes.rain]\nfile = "rain.tif"')


def test_a_code_for_no_data_is_no_descriptor(work):
    gauges = {name: {"area_km2": 50, "rain": rain} for name, rain in {"a": 900, "b": -9999, "c": 700}.items()}
    with pytest.warns(InputWarning, match="'rain' of b is -9999, which is read as missing"):
        found = work.build(work.places("gauge", gauges) + 'descriptors = ["rain"]').gauges.catchments
    np.testing.assert_array_equal(found.column("rain"), [900, np.nan, 700])
