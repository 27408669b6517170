import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import regional
from regional.results._river_lines import match_lines

pytestmark = pytest.mark.usefixtures("shared_cache")


@pytest.fixture(scope="module")
def results(small_study):
    return regional.run(small_study, method="area-factor", compare=False)


@pytest.fixture(scope="module")
def confluence(results):
    """The reaches above and below a mouth that adds much to the river, all of some length."""
    long = results.reaches[results.reaches.length > 1200]
    for key, inflows in long[long["downstream_id"].isin(long.index)].groupby("downstream_id"):
        if len(inflows) == 2 and inflows["area_km2"].min() > 0.4 * inflows["area_km2"].max():
            return inflows.loc[inflows["area_km2"].idxmax()], long.loc[key]
    raise AssertionError


def matched(results, *lines, **options):
    return match_lines(results, gpd.GeoSeries(lines, crs=results.reaches.crs), **options)


def test_the_reaches_themselves_get_their_own_values_whichever_way_they_are_drawn(results):
    reaches = results.reaches.iloc[::4]
    found = match_lines(results, reaches.geometry.reverse().to_crs(4326))
    good = found["match"] == "good"
    assert good.mean() > 0.9
    assert found.loc[good, "hq100"].to_numpy() == pytest.approx(
        reaches.loc[good, "hq100"].to_numpy(), rel=1e-4
    )


def test_no_shifted_line_gets_another_rivers_value_without_a_doubt(results):
    found = match_lines(results, results.reaches.geometry.translate(40, -30))
    trusted = found["match"].isin(["good", "likely"])
    assert trusted.mean() > 0.5
    assert np.abs(np.log(found["hq100"] / results.reaches["hq100"]))[trusted].max() < 0.1


def test_a_line_that_ends_inside_a_reach_gets_what_at_gives_there(results, confluence):
    line = shapely.ops.substring(confluence[0].geometry, 0, 0.6, normalized=True)
    fields = ["area_km2", "mhq", "hq100", "hq100_hi"]
    assert matched(results, line).loc[0, fields].tolist() == pytest.approx(
        results.at(line.coords[-1])[fields].tolist()
    )


def test_a_line_that_overshoots_its_mouth_keeps_the_tributarys_value(results, confluence):
    upper, lower = confluence
    line = shapely.LineString([*upper.geometry.coords, lower.geometry.interpolate(70).coords[0]])
    assert matched(results, line).at[0, "hq100"] == pytest.approx(upper["hq100"])


def test_a_line_across_a_confluence_says_so_and_can_be_cut(results, confluence):
    line = shapely.LineString([point for reach in confluence for point in reach.geometry.coords])
    assert matched(results, line).loc[0, ["match", "reach_id"]].tolist() == ["confluence", confluence[1].name]
    pieces = matched(results, line, cut=True)
    assert pieces["hq100"].tolist() == pytest.approx([reach["hq100"] for reach in confluence], rel=0.01)
    assert pieces.length.sum() == pytest.approx(line.length)


def test_a_mill_race_is_never_a_good_match(results, confluence):
    river = confluence[1]
    race = river.geometry.offset_curve(20)
    assert matched(results, race).at[0, "match"] == "likely"
    assert matched(results, race, river.geometry).at[0, "match"] == "ambiguous"
    found = matched(results, race, river.geometry, areas_km2=pd.Series([0.5, river["area_km2"]]))
    assert found["match"].tolist() == ["area_differs", "good"]
    assert found["hq100"].isna().tolist() == [True, False]
    named = regional.Results(**vars(results) | {"reaches": results.reaches.assign(river="Große Au")})
    for name, word in (("Mühlbach", "name_differs"), ("GROSSE AU", "good")):
        assert matched(named, race, names=pd.Series([name])).at[0, "match"] == word


def test_lines_across_and_beyond_the_reaches_get_no_values(results):
    outlet = max(results.reaches[results.reaches["downstream_id"].isna()].geometry, key=shapely.length)
    before, end = shapely.get_coordinates([outlet.interpolate(-300), outlet.interpolate(1, normalized=True)])
    middle, across = (before + end) / 2, (end - before)[::-1] * [1, -1]
    beyond = shapely.LineString([*outlet.coords, end + (end - before) * 2])
    crossing = shapely.LineString([middle - across, middle + across])
    found = matched(results, beyond, crossing, shapely.affinity.translate(outlet, 1e5, 0))
    assert found["match"].tolist() == ["partial", "none", "none"]
    assert found["hq100"].isna().all()


def test_the_command_keeps_the_users_lines_and_fields_apart(cli, results, tmp_path):
    results.write(tmp_path / "run", report=False)
    reaches = results.reaches[results.reaches.length > 1000].head(12)
    fields = {
        "code": "007",
        "HQ100": 1.5,
        "river": "=Au",
        "km2": reaches["area_km2"].astype(str).str.replace(".", ",").tolist(),
    }
    gpd.GeoDataFrame(fields, geometry=reaches.translate(20, 20).to_numpy(), crs=reaches.crs).to_crs(
        4326
    ).to_file(tmp_path / "own.gpkg")
    asked = ("match", tmp_path / "run", tmp_path / "own.gpkg", "--out", tmp_path / "out")
    outcome = cli(*asked, "--area-field", "km2", "--language", "de")
    assert "12 good: entlang eines Gewässers" in outcome.out, outcome.err
    found = gpd.read_file(tmp_path / "out/results_river_lines.gpkg", layer="river_lines")
    assert found.crs == "EPSG:4326"
    assert found.loc[0, ["code", "line_HQ100", "line_river"]].tolist() == ["007", 1.5, "=Au"]
    assert found["hq100"].to_numpy() == pytest.approx(reaches["hq100"].to_numpy(), rel=0.03)
    assert "Did you mean 'km2'" in cli(*asked, "--area-field", "km").err
