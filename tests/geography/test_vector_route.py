import numpy as np
import pytest
import shapely
from shapely import LineString, MultiLineString, box

from regional._errors import InputError, InputWarning

POLYGONS = '[catchments]\nfile = "basins.gpkg"\n'
BOTH = POLYGONS + '[rivers]\nfile = "rivers.gpkg"\n'

# West (6 km²) and east (12 km²) meet at (2000, 2000) and flow south through 12 km² more.
WEST, EAST, LOW = box(0, 2000, 2000, 5000), box(2000, 2000, 6000, 5000), box(0, 0, 6000, 2000)
WHOLE = box(0, 0, 6000, 5000)
LINES = {
    "w": LineString([(1000, 4000), (2000, 2000)]),
    "e": LineString([(4000, 4000), (2000, 2000)]),
    "l": LineString([(2000, 2000), (2000, 0)]),
}
AREAS = {"w": 6, "e": 12, "l": 30}
LINKS = {"w": "l", "e": "l", "l": None}


@pytest.fixture(autouse=True)
def nested(work):
    work.layer("basins.gpkg", [WEST, EAST, WHOLE], catchment_id=[1, 2, 3])


def reaches(work, lines=LINES, text=BOTH, **fields):
    work.layer("rivers.gpkg", list(lines.values()), reach_id=list(lines), **fields)
    return work.build(text).reaches.table


def links(table):
    return {
        reach: below if isinstance(below, str) else None for reach, below in table["downstream_id"].items()
    }


@pytest.mark.parametrize("polygons", ["nested", "nested with ids", "incremental", "linked by rivers"])
@pytest.mark.parametrize(
    "fields", [{}, {"downstream_id": ["l", "l", "0"]}, {"catchment_id": [1.0, 2.0, 3.0]}]
)
def test_every_form_of_the_data_gives_the_same_tree(work, polygons, fields):
    shapes = [WEST, EAST, WHOLE if polygons.startswith("nested") else LOW]
    ids = {"downstream_id": [3, 3, None]} if polygons in ("nested with ids", "incremental") else {}
    work.layer("basins.gpkg", shapes, catchment_id=[1, 2, 3], **ids)
    found = reaches(work, **fields)
    assert found["area_km2"].to_dict() == pytest.approx(AREAS)
    assert links(found) == LINKS
    assert found["flags"].tolist() == ["", "", ""]
    assert found.loc["l", ["centroid_x", "centroid_y"]].tolist() == pytest.approx(
        [work.X + 3000, work.Y + 2500]
    )
    assert found["elongation"].tolist() == pytest.approx([3 / 2, 4 / 3, 6 / 5])
    assert found["stream_order"].tolist() == [1, 1, 2]
    assert found.loc["l", "drainage_density_km_km2"] == pytest.approx(found["length_km"].sum() / 30)


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson", "fgb", "parquet"])
@pytest.mark.filterwarnings("ignore:Column names longer", "ignore:Normalized/laundered")
def test_every_format_is_read(work, suffix):
    crs = "EPSG:4326" if suffix == "geojson" else work.CRS
    work.layer(
        f"parts.{suffix}",
        [WEST, EAST, LOW],
        crs=crs,
        catchment_id=["01", "1", "x"],
        downstream_id=["x", "x", None],
    )
    work.layer(f"lines.{suffix}", list(LINES.values()), crs="EPSG:31287", reach_id=list(LINES))
    found = work.build(
        f'[catchments]\nfile = "parts.{suffix}"\n[rivers]\nfile = "lines.{suffix}"'
    ).reaches.table
    assert found["area_km2"].to_dict() == pytest.approx(AREAS, rel=1e-3)
    assert found["catchment_id"].to_dict() == {"w": "01", "e": "1", "l": "x"}
    assert links(found) == LINKS


def test_without_rivers_each_polygon_is_a_reach(work):
    geography = work.build(
        POLYGONS, sites={"s": {"x": 3000, "y": 3000}, "t": {"x": 1990, "y": 1990, "area_km2": 6}}
    )
    assert links(geography.reaches.table) == {"1": "3", "2": "3", "3": None}
    assert (geography.strips.area / 1e6).tolist() == pytest.approx([6, 12, 12])
    assert geography.sites.table["reach_id"].tolist() == ["2", "1"]


@pytest.mark.parametrize("turned", ["w", "e", "l", "we", "wl", "wel"])
@pytest.mark.parametrize("fields", [{}, {"downstream_id": ["l", "l", None]}])
def test_lines_drawn_against_the_flow_are_turned(work, turned, fields):
    found = reaches(
        work, {name: line.reverse() if name in turned else line for name, line in LINES.items()}, **fields
    )
    assert links(found) == LINKS
    assert found["flags"].tolist() == ["reversed" if name in turned else "" for name in LINES]
    assert [line.coords[-1][1] - work.Y for line in found.geometry] == [2000, 2000, 0]


def test_small_gaps_and_slivers_do_no_harm(work):
    wobbly = shapely.Polygon([(-3, 2004), (2002, 1996), (1998, 5003), (4, 4998)])
    work.layer("basins.gpkg", [wobbly, EAST, WHOLE], catchment_id=[1, 2, 3])
    lines = {
        "w": MultiLineString([[(1000, 4000), (1500, 3000)], [(1990, 2012), (1505, 2995)]]),
        "e": LineString([(4000, 4000), (1995, 1992)]),
        "l": LINES["l"],
    }
    found = reaches(work, lines)
    assert links(found) == LINKS
    assert found["area_km2"].tolist() == pytest.approx([wobbly.area / 1e6, 12, 30])
    assert found["flags"].tolist() == ["", "", ""]


def test_a_wide_gap_is_bridged_by_the_polygons_and_flagged(work):
    found = reaches(work, LINES | {"w": LineString([(1000, 4000), (1500, 2800)])})
    assert links(found) == LINKS
    assert found["flags"].tolist() == ["gap_bridged", "", ""]


def test_a_brook_in_the_main_rivers_polygon_gets_only_its_own_land(work):
    found = reaches(work, LINES | {"brook": LineString([(5500, 1000), (2000, 1000)])})
    assert links(found) == LINKS | {"brook": "l"}
    assert found.loc["l", "area_km2"] == pytest.approx(30)
    # East of the river, all is nearer to the brook but two triangles of half a square kilometre.
    assert found.loc["brook", "area_km2"] == pytest.approx(7, rel=0.02)
    assert found["flags"].tolist() == ["", "", "", "area_estimated"]


@pytest.mark.parametrize(("names", "main"), [(["A", "A"], "short"), (["Canal", "A"], "long")])
def test_at_a_split_the_water_keeps_its_name_or_else_takes_the_shorter_way(work, names, main):
    lines = LINES | {
        "l": LineString([(2000, 2000), (2000, 1500)]),
        "short": LineString([(2000, 1500), (2000, 500)]),
        "long": LineString([(2000, 1500), (3000, 1000), (2000, 500)]),
        "end": LineString([(2000, 500), (2000, 0)]),
    }
    found = reaches(work, lines, river=["W", "A", "A", *names, "A"])
    side = ({"short", "long"} - {main}).pop()
    assert links(found) == LINKS | {"l": main, "short": "end", "long": "end", "end": None}
    assert found.loc[side, "area_km2"] < 12 < 18 < found.loc[main, "area_km2"]
    assert found.index[found["flags"].str.contains("side_channel")].tolist() == [side]
    assert found.loc["end", "area_km2"] == pytest.approx(30)


def test_a_delta_keeps_both_its_mouths(work):
    lines = LINES | {
        "l": LineString([(2000, 2000), (2000, 1000)]),
        "main": LineString([(2000, 1000), (2000, 0)]),
        "arm": LineString([(2000, 1000), (4000, 0)]),
    }
    found = reaches(work, lines)
    assert links(found) == LINKS | {"l": "main", "main": None, "arm": None}
    assert found.loc["arm", "flags"] == "area_estimated,side_channel"


def test_a_reach_below_its_polygon_is_flagged(work):
    work.layer("basins.gpkg", [EAST], catchment_id=[2])
    found = reaches(work, {"e": LINES["e"], "l": LINES["l"]}, catchment_id=[2, 2])
    assert found["flags"].tolist() == ["", "below_polygon"]
    assert found["area_km2"].tolist() == pytest.approx([12, 12])
    assert links(found) == {"e": "l", "l": None}


def test_reaches_and_polygons_that_drain_into_each_other_are_named(work):
    with pytest.raises(InputError, match=r"rivers\.gpkg.*reaches e, l drain into each other"):
        reaches(work, downstream_id=["l", "l", "e"])
    circle = {
        "l": LineString([(2000, 2000), (2000, 1000)]),
        "back": LineString([(2000, 1000), (2500, 1500), (2000, 2000)]),
    }
    with pytest.raises(InputError, match="reaches l, back drain into each other"):
        reaches(work, LINES | circle | {"end": LineString([(2000, 1000), (2000, 0)])})
    work.layer("basins.gpkg", [WEST, EAST, LOW], catchment_id=[1, 2, 3], downstream_id=[3, 3, 1])
    with pytest.raises(InputError, match=r"basins\.gpkg.*catchments 1, 3 drain into each other"):
        work.build(POLYGONS)


def test_doubtful_polygons_are_named(work):
    work.layer("basins.gpkg", [WEST, box(1000, 2000, 6000, 5000)], catchment_id=["a", "b"])
    with pytest.raises(InputError, match=r"neither lies inside the other: a and b \(50%\)"):
        work.build(POLYGONS)
    work.layer("basins.gpkg", [WEST, EAST], catchment_id=["a", "a"])
    with pytest.raises(InputError, match="same id: a"):
        work.build(POLYGONS)
    work.layer("basins.gpkg", [WEST, EAST, LOW], catchment_id=[1, 2, 3], NEXT=[3, 3, 9])
    with pytest.warns(InputWarning, match="set downstream_field to one of: catchment_id, NEXT"):
        work.build(POLYGONS)
    with pytest.warns(InputWarning, match="count as outlets: 3 to 9"):
        assert work.build(POLYGONS + 'downstream_field = "next"').reaches.table[
            "area_km2"
        ].max() == pytest.approx(30)


def test_places_go_by_catchment_id_or_by_position(work):
    reaches(work, river=["Westbach", "Große Ache", "Große Ache"])
    gauges = {
        "named": {"catchment_id": "2", "area_km2": 12.5, "river": "Grosse Ache"},
        "unknown": {"catchment_id": "02"},
        "too big": {"catchment_id": "1", "area_km2": 30},
        "at the mouth": {"x": 2010, "y": 2010, "area_km2": 6, "river": "Ache"},
        "halfway": {"x": 2030, "y": 1000},
    }
    located = work.build(BOTH, gauges).gauges
    found = located.table
    assert {gauge: flag for gauge, (flag, _) in located.left_out.items()} == {
        "unknown": "unknown_catchment",
        "too big": "no_area_match",
    }
    assert found["reach_id"].dropna().tolist() == ["e", "w", "l"]
    assert found["area_km2"][located.catchments.ids].tolist() == pytest.approx([12.5, 6, 24])
    assert found["flags"][located.catchments.ids].tolist() == [
        "",
        "other_river_name",
        "area_not_reported,area_estimated",
    ]
    assert found.loc["halfway", "river_km"] == pytest.approx(1)


def test_official_kilometres_are_kept_and_carried_on(work):
    found = reaches(
        work, river=["W", "A", "A"], river_km=[None, None, 40.0], upper_river_km=[None, None, 42.5]
    )
    assert found["river_km"].tolist() == pytest.approx([0, 42.5, 40])
    assert found["km_source"].tolist() == ["measured", "interpolated", "official"]


def test_a_dem_adds_relief_to_polygons(work):
    north = (np.arange(50)[::-1, None] + 0.5) * 100
    work.raster("dem.tif", np.tile(300 + 0.02 * north, (1, 60)))
    work.layer("basins.gpkg", [WHOLE])
    found = reaches(
        work, {"r": LineString([(3000, 4500), (3000, 10)])}, BOTH + '[terrain]\ndem = "dem.tif"'
    ).loc["r"]
    assert found[["elevation_m", "slope", "aspect_deg"]].tolist() == pytest.approx([350, 0.02, 180], rel=1e-4)
    assert found["main_stream_km"] == pytest.approx(5, abs=0.05)
    assert found["centroid_stream_km"] == pytest.approx(2.5, abs=0.06)
    assert found["channel_slope"] == pytest.approx(0.02, rel=0.03)


def test_lakes_and_an_area_of_interest_work_on_polygons(work):
    work.layer("lakes.gpkg", [box(2000, 2050, 2600, 2550), box(5000, 100, 5100, 200)])
    work.layer("area.gpkg", [box(0, 1000, 6000, 5000)])
    text = BOTH + '[lakes]\nfile = "lakes.gpkg"\n'
    lake, pond = 1 - np.sqrt(0.3 / 12), 1 - np.sqrt(0.1)
    assert reaches(work, text=text)["lake_index"].tolist() == pytest.approx(
        [1, lake, lake**0.4 * pond ** (0.1 / 30)]
    )
    assert links(reaches(work, text=text + '[area_of_interest]\nfile = "area.gpkg"')) == {
        "w": None,
        "e": None,
    }


def test_a_brook_beside_a_river_that_spans_several_polygons_gets_only_its_own_land(work):
    strips = [box(0, y, 6000, y + 2000) for y in (4000, 2000, 0)]
    lines = {
        "river": LineString([(2000, 5500), (2000, 0)]),
        "brook": LineString([(5500, 3000), (2000, 3000)]),
    }
    work.layer("basins.gpkg", strips, catchment_id=[1, 2, 3], downstream_id=[2, 3, 0])
    found = reaches(work, lines)
    assert found["area_km2"].tolist() == pytest.approx([36, 7], rel=0.02)
    assert found["flags"].tolist() == ["", "area_estimated"]
    assert (work.build(BOTH).strips.area / 1e6).tolist() == pytest.approx([29, 7], rel=0.02)
    work.layer("basins.gpkg", strips, catchment_id=[1, 2, 3])
    with pytest.warns(InputWarning) as said:
        assert "link_conflict" in reaches(work, lines).loc["river", "flags"]
    assert "reaches river" in str(said.pop(InputWarning).message)


# Four polygons in a row that say nothing of their order. The river runs south, and a brook joins it.
STRIPS = [box(0, south, 3000, south + 1000) for south in (3000, 2000, 1000, 0)]
CHAIN = {
    "top": LineString([(1000, 3500), (1000, 3000)]),
    "upper": LineString([(1000, 3000), (1000, 2000)]),
    "lower": LineString([(1000, 2000), (1000, 1000)]),
    "mouth": LineString([(1000, 1000), (1000, 0)]),
    "brook": LineString([(2500, 1500), (1000, 1000)]),
}


def turn(lines, names):
    return {name: line.reverse() if name in names else line for name, line in lines.items()}


@pytest.mark.parametrize("turned", [["top"], ["upper"], ["mouth"], ["brook", "lower"], list(CHAIN)])
def test_lines_are_turned_though_nothing_else_says_which_way_is_down(work, turned):
    work.layer("basins.gpkg", STRIPS)
    with pytest.warns(InputWarning, match="were turned"):
        found = reaches(work, turn(CHAIN, turned))
    assert found.loc[["top", "upper", "mouth"], "area_km2"].tolist() == pytest.approx([3, 6, 12])
    assert set(found.index[found["flags"].str.contains("reversed")]) == set(turned)


def test_lines_that_disagree_with_two_possible_mouths_are_named(work):
    work.layer("basins.gpkg", STRIPS)
    lines = CHAIN | {"top": LineString([(1000, 4000), (1000, 3000)])}
    with pytest.raises(InputError, match="reaches top, upper end inside the polygons"):
        reaches(work, turn(lines, ["upper"]))


def test_a_gap_that_no_polygon_can_bridge_is_named(work):
    work.layer("basins.gpkg", STRIPS)
    with pytest.warns(InputWarning, match="reaches upper end inside the polygons"):
        reaches(work, CHAIN | {"upper": LineString([(1000, 3000), (1000, 2600)])})
