"""Rasters and layers as GIS programs and agencies write them."""

import numpy as np
import pytest
import rasterio
from pyproj import CRS, Transformer
from rasterio.enums import ColorInterp
from rasterio.transform import Affine
from shapely import LineString, MultiLineString, box

from regional._errors import InputError, InputWarning, held_warnings
from regional.catchments._projection import transform_points

BOTH = '[catchments]\nfile = "basins.gpkg"\n[rivers]\nfile = "rivers.gpkg"\n'
UPPER, LOWER = box(0, 4000, 4000, 8000), box(0, 0, 4000, 4000)
GAUSS_KRUEGER = "+proj=tmerc +lon_0=12 +x_0=4500000 +ellps=bessel +units=m"


@pytest.mark.parametrize(("dtype", "nodata"), [("float32", None), ("uint8", 99), ("int16", None)])
def test_transparent_cells_are_no_data(work, terrain, dtype, nodata):
    bands = np.zeros((2, 40, 21), dtype)
    bands[:, :10] = np.array([50, 255])[:, None, None]
    place = Affine(100, 0, work.X, 0, -100, work.Y + 4000)
    with rasterio.open(
        work.folder / "a.tif", "w", "GTiff", 21, 40, 2, work.CRS, place, dtype, nodata
    ) as file:
        file.colorinterp = [ColorInterp.gray, ColorInterp.alpha]
        file.write(bands)
    found = work.build(f'{terrain}[attributes.forest]\nfile = "a.tif"').reaches.table.iloc[-1]
    assert found[["forest", "forest_coverage"]].tolist() == pytest.approx([50, 0.25])


def test_zeros_around_a_clipped_attribute_are_no_data(work, terrain):
    rain = np.tile(np.linspace(800, 1000, 21, dtype="float32"), (40, 1))
    rain[:10] = 0
    work.raster("rain.tif", rain)
    text = f'{terrain}[attributes.rain]\nfile = "rain.tif"\n'
    with pytest.warns(InputWarning, match="holds 0.*read as no data"):
        assert work.build(text).reaches.table["rain"].item() == pytest.approx(900)
    assert work.build(text + "nodata = -1").reaches.table["rain"].item() == pytest.approx(675)


def test_zeros_around_a_dem_are_not_averaged_into_coarser_cells(work, terrain):
    fine = np.pad(np.kron(work.valley(), np.ones((4, 4), "float32")), 4)
    fine[:, 4] = 0
    work.raster("dem.tif", fine, cell=25, west=-100, south=-100)
    with pytest.warns(InputWarning, match="0 m .* read as no data"):
        found = work.build(terrain + "cell_size_m = 100").reaches.table
    assert found["elevation_m"].item() == pytest.approx(work.valley().mean())


def gauss_krueger_study(work, crs):
    """A site on the stream of the valley, given in degrees."""
    work.raster("dem.tif", work.valley(), crs=crs, transform=Affine(100, 0, 4_500_000, 0, -100, 5_400_000))
    lon, lat = Transformer.from_crs(31468, 4326, always_xy=True).transform(4_501_050, 5_398_050)
    (work.folder / "sites.csv").write_text(f"site_id,lon,lat\ns,{lon},{lat}\n")
    return '[sites]\nfile = "sites.csv"\n[terrain]\ndem = "dem.tif"\nmin_area_km2 = 1\n'


def test_a_system_without_a_datum_gets_the_one_that_its_projection_has(work):
    text = gauss_krueger_study(work, GAUSS_KRUEGER)
    with pytest.warns(InputWarning, match=r"dem\.tif.*no datum.*150 m off.*DHDN"):
        guessed = work.build(text)
    with held_warnings() as messages:
        stated = work.build(text + 'crs = "EPSG:31468"')
    assert messages == []
    for geography in (guessed, stated):
        assert geography.sites.table["snap_distance_m"].item() < 3
        assert geography.sites.table["area_km2"].item() == pytest.approx(4.2)


def test_a_system_whose_datum_cannot_be_told_is_not_mixed_with_others(work):
    with pytest.raises(InputError, match=r"no datum.*150 m"):
        work.build(gauss_krueger_study(work, GAUSS_KRUEGER + " +y_0=1"))


def test_the_shift_of_a_datum_goes_on_beyond_its_border():
    x, _ = transform_points(np.arange(13, 16, 0.01), np.full(300, 48.5), CRS(4326), CRS(31468))
    assert np.abs(np.diff(x, 2)).max() < 10


@pytest.mark.parametrize("stated", ["", 'crs = "EPSG:31255"'])
def test_a_prj_file_gives_the_code_of_its_system(work, stated):
    header = "ncols 21\nnrows 40\nxllcorner 10000\nyllcorner 252000\ncellsize 100"
    np.savetxt(work.folder / "dem.asc", work.valley(), "%g", header=header, comments="")
    (work.folder / "dem.prj").write_text(CRS(31255).to_wkt("WKT1_ESRI"))
    with held_warnings() as messages:
        geography = work.build(f'[terrain]\ndem = "dem.asc"\n{stated}')
    assert (geography.crs.to_json_dict()["id"]["code"], messages) == (31255, [])


def test_the_links_of_known_data_sets_need_no_keys_and_others_get_advice(work):
    text = '[catchments]\nfile = "basins.gpkg"\n'
    work.layer("basins.gpkg", [UPPER, LOWER], HYBAS_ID=[2080000010, 2080000020], NEXT_DOWN=[2080000020, 0])
    assert work.build(text).reaches.table["area_km2"].to_dict() == {"2080000010": 16, "2080000020": 32}
    work.layer("basins.gpkg", [UPPER, LOWER], NR=[7, 8], VORFLUTER=[8, 0])
    with pytest.raises(InputError, match='id_field = "NR" and downstream_field = "VORFLUTER"'):
        work.build(text)
    found = work.build(text + 'id_field = "NR"\ndownstream_field = "VORFLUTER"').reaches.table
    assert found["area_km2"].tolist() == [16, 32]


def test_init_knows_catchments_by_their_fields(work, cli):
    work.layer("lev08.gpkg", [UPPER, LOWER], HYBAS_ID=[1, 2], NEXT_DOWN=[2, 0])
    (work.folder / "maxima.csv").write_text("gauge_id,year,discharge_m3s\nA,2000,10\nA,2001,17\n")
    assert "[catchments] file = lev08.gpkg" in cli("init", work.folder).out


def rivers(work, lower, *more, linked=True):
    """Two squares of 16 km², the lower drained by a feature of these parts."""
    work.layer("basins.gpkg", [UPPER, LOWER], catchment_id=[1, 2], downstream_id=[2, 0])
    lines = [LineString([(2000, 7000), (2000, 4000)]), MultiLineString(lower), *map(LineString, more)]
    links = {"downstream_id": ["low", "", *["low"] * len(more)]} if linked else {}
    work.layer("rivers.gpkg", lines, reach_id=["up", "low", "brook"][: len(lines)], **links)
    with held_warnings():
        return work.build(BOTH).reaches.table


TOP, FORK, MOUTH = (2000, 4000), (2000, 3950), (2000, 0)


@pytest.mark.parametrize("linked", [True, False])
@pytest.mark.parametrize(
    "parts",
    [
        [[TOP, FORK], [(2040, 3990), FORK], [FORK, MOUTH]],
        [[TOP, FORK], [FORK, (2100, 3950)], [FORK, MOUTH]],
        [[TOP, MOUTH], [(2200, 2000), (2000, 2000)]],
        [[FORK, TOP], [FORK, MOUTH], [(2000, 900), (2100, 900)]],
        [[TOP, (2000, 2200)], [(2000, 1800), MOUTH]],
    ],
    ids=["spur at the top", "spur drawn outwards", "spur between vertices", "turned part", "culvert"],
)
def test_spurs_and_gaps_change_nothing(work, parts, linked):
    found = rivers(work, parts, linked=linked)
    assert found["area_km2"].to_dict() == {"up": 16, "low": 32}
    assert found.loc["low", "length_km"] == pytest.approx(4)
    assert (found.loc["up", "downstream_id"], found["flags"].sum()) == ("low", "")


@pytest.mark.parametrize("linked", [True, False])
def test_a_long_branch_is_a_reach_and_keeps_its_tributaries(work, linked):
    parts = [[TOP, (2000, 1000)], [(3500, 3000), (2000, 1000)], [(2000, 1000), MOUTH]]
    found = rivers(work, parts, [(3900, 3900), (3500, 3000)], linked=linked)
    assert found["downstream_id"].dropna().to_dict() == {
        "up": "low",
        "brook": "low-branch1",
        "low-branch1": "low",
    }
    assert found.loc["low", "area_km2"] == pytest.approx(32)
    assert found.loc["low-branch1", "area_km2"] < 8


def test_all_faults_of_the_lines_are_listed_at_once(work):
    work.layer("basins.gpkg", [UPPER, LOWER], catchment_id=[1, 2], downstream_id=[2, 0])
    lines = [MultiLineString([[(x, 3900), (x, 3000)], [(x, 2000), (x, 100)]]) for x in range(100, 1300, 100)]
    below = [2, 1, 4, 3, *[0] * 8]
    work.layer("rivers.gpkg", lines, reach_id=range(1, 13), downstream_id=below, catchment_id=[2] * 11 + [9])
    with pytest.raises(InputError) as refusal:
        work.build(BOTH)
    for fault in (
        "12 (1000 m)",
        "gap_m = 1000",
        "1, 2 drain into each other, as do 3, 4",
        "12 name catchments",
    ):
        assert fault in str(refusal.value)


def test_a_gap_between_lines_is_closed_where_no_ids_link_the_polygons(work):
    work.layer("basins.gpkg", [UPPER, LOWER, box(0, -4000, 4000, 0)])
    ends = [(7000, 4200), (3900, 0), (0, -4000)]
    work.layer("rivers.gpkg", [LineString([(2000, top), (2000, end)]) for top, end in ends])
    found = work.build(BOTH).reaches.table
    assert found["area_km2"].tolist() == [16, 32, 48]
    assert found["flags"].iloc[0] == "gap_bridged"
