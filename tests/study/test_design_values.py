import io
import math
import sqlite3
from contextlib import closing

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import stats

import regional
from regional import InputError, InputWarning
from regional.results._design_values import allowances_at, return_period_at
from regional.study._allowances import read_allowances, with_design_values

pytestmark = pytest.mark.usefixtures("shared_cache")
POLYGONS = 'regions = { file = "regions.gpkg", field = "NAME" }\n'


@pytest.fixture(scope="module")
def plain(small_study):
    return regional.run(small_study, method="area-factor", compare=False)


@pytest.fixture
def designed(plain, own_study):
    def apply(*entries):
        sections = "".join(f'\n[[allowance]]\nreason = "Decree"\n{entry}\n' for entry in entries)
        own_study.write_text(plain.metadata.study_text + sections, "utf-8")
        return with_design_values(plain, read_allowances(regional.read_study(own_study)))

    return apply


@pytest.fixture
def border(plain, own_study):
    """Draws West and East, which meet in the middle of a reach that runs east or west. It gives their x."""

    def draw(gap_m=0):
        ends = plain.reaches.bounds
        x = ends.loc[(ends["maxx"] - ends["minx"]).idxmax(), ["minx", "maxx"]].mean() + 1
        boxes = [shapely.box(0, 0, x, 1e7), shapely.box(x + gap_m, 0, 1e7, 1e7)]
        regions = gpd.GeoDataFrame({"NAME": ["West", "East"]}, geometry=boxes, crs=plain.reaches.crs)
        regions.to_file(own_study.with_name("regions.gpkg"))
        return x

    return draw


def factors(layer, flood="hq100"):
    return layer[f"design_{flood}"] / layer[flood]


def test_allowances_multiply_and_leave_the_expected_values_alone(plain, designed):
    results = designed('name = "A"\nfactor = 1.1', 'name = "B"\nfactor = 1.5\nreturn_periods = [100, 300]')
    for kind, layer in results.layers.items():
        pd.testing.assert_frame_equal(layer[plain.layers[kind].columns], plain.layers[kind])
        assert factors(layer).dropna().to_numpy() == pytest.approx(1.65)
        assert factors(layer, "hq30").dropna().to_numpy() == pytest.approx(1.1)


def test_a_table_gives_each_point_the_factor_of_its_side_of_the_border(designed, border, own_study, tmp_path):
    x = border()
    rows = [
        f"{name};{years};{factor}"
        for name, factor in (("West", "1,1"), ("East", "1,3"))
        for years in (2, 5, 10, 30, 100, 300)
    ]
    own_study.with_name("f.csv").write_text("\n".join(["Region;Jährlichkeit;Faktor", *rows]), "cp1252")
    designed(f'name = "Klima"\nfile = "f.csv"\n{POLYGONS}').write(tmp_path / "out", report=False)
    results = regional.read_results(tmp_path / "out")
    assert factors(results.gauges).to_numpy() == pytest.approx(
        np.where(results.gauges.geometry.x < x, 1.1, 1.3)
    )
    crossing = results.reaches[results.reaches.intersects(shapely.LineString([(x, 0), (x, 1e7)]))]
    assert len(crossing)
    for key, reach in crossing.iterrows():
        assert factors(reach) == pytest.approx(1.1 if reach.geometry.coords[-1][0] < x else 1.3)
        for share in (0.2, 0.4, 0.6, 0.8):
            point = reach.geometry.interpolate(share, normalized=True)
            name, factor = ("West", 1.1) if point.x < x else ("East", 1.3)
            assert factors(results.at((point.x, point.y))) == pytest.approx(factor)
            assert set(allowances_at(results, "reach", key, share)["region"]) == {name}
    with closing(sqlite3.connect(tmp_path / "out/results.gpkg")) as database:
        sql = "SELECT styleName, useAsDefault, styleQML FROM layer_styles WHERE f_table_name = 'reaches'"
        styles = {
            name: (default, "&quot;design_hq100&quot; &lt;" in qml)
            for name, default, qml in database.execute(sql)
        }
    assert styles == {"regional": (1, False), "design_hq100": (0, True)}


def test_a_place_in_no_region_has_no_design_value_unless_the_study_says_so(designed, border):
    x, entry = border(gap_m=1e6), f'name = "A"\nfactor = 1.2\nregion = "West"\n{POLYGONS}'
    with pytest.warns(InputWarning, match="no region of the allowance 'A' covers"):
        gauges = designed(entry).gauges
    assert gauges["design_hq100"].isna().tolist() == (gauges.geometry.x > x).tolist()
    gauges = designed(entry + "elsewhere = 1.05").gauges
    assert factors(gauges).to_numpy() == pytest.approx(np.where(gauges.geometry.x < x, 1.2, 1.05))


@pytest.mark.filterwarnings("ignore::regional.InputWarning")
def test_a_statement_can_be_made_where_hq100_has_no_allowance(designed, tmp_path):
    results = designed('name = "A"\nfactor = 1.2\nreturn_periods = 300')
    assert results.write_sheet(tmp_path / "a.pdf", "G001").read_bytes().startswith(b"%PDF")


def test_a_region_that_is_not_named_gets_no_factor(designed, border):
    x = border()
    gauges = designed(f'name = "A"\nfactor = 1.2\nregion = "East"\n{POLYGONS}').gauges
    assert factors(gauges).to_numpy() == pytest.approx(np.where(gauges.geometry.x < x, 1, 1.2))


def test_the_larger_factor_holds_where_regions_overlap(designed, border):
    x = border(gap_m=-8000)
    entries = [
        f'name = "A"\nfactor = {factor}\nregion = "{name}"\n{POLYGONS}'
        for name, factor in (("West", 1.1), ("East", 1.3))
    ]
    with pytest.warns(InputWarning, match="overlap"):
        gauges = designed(*entries).gauges
    assert factors(gauges).to_numpy() == pytest.approx(np.where(gauges.geometry.x < x - 8000, 1.1, 1.3))


def test_return_periods_that_the_table_or_the_study_lacks_are_told(designed, own_study):
    own_study.with_name("f.csv").write_text("return_period,factor\n100,1.5\n1000,1.1\n")
    with pytest.warns(InputWarning) as caught:
        designed('name = "A"\nfile = "f.csv"')
    told = " ".join(str(warning.message) for warning in caught)
    for words in (
        "no floods of 1000 years",
        "no factor for 2, 5, 10, 30, 300 years",
        "shorter return period",
    ):
        assert words in told


@pytest.mark.parametrize(
    ("entries", "cause"),
    [
        (["factor = 15"], "write 1.15"),
        (["factor = 0.15"], "write 1.15"),
        (["factor = 1.1\nreturn_periods = 200"], "no return period of 200 years"),
        (["factor = 1.1", "factor = 1.2\nreturn_periods = 100"], "two factors for 100 years"),
        (["factor = 1.1\nregion = 'West'"], "not where they lie"),
        ([f"factor = 1.1\n{POLYGONS}"], "no factor belongs to one"),
        ([f"factor = 1.1\nregion = 'Wset'\n{POLYGONS}"], "Did you mean 'West'"),
    ],
)
def test_faults_are_named(designed, border, entries, cause):
    border()
    with pytest.raises(InputError, match=cause):
        designed(*(f'name = "A"\n{entry}' for entry in entries))


@pytest.mark.parametrize("years", [1.3, 3, 17, 100, 250, 2000])
def test_a_discharge_has_the_return_period_of_its_gev_curve(plain, years):
    curve = stats.genextreme(-0.12, 50, 15)
    floods = pd.Series(
        {f"hq{period:g}": curve.isf(1 / period) for period in plain.return_periods} | {"mhq": curve.mean()}
    )
    values = pd.concat([floods, (floods / 1.2).add_suffix("_lo"), (floods * 1.2).add_suffix("_hi")])
    discharge = curve.isf(1 / years)
    found = return_period_at(plain, values, discharge)
    assert found[1:4] == pytest.approx([years, *1 / curve.sf([discharge / 1.2, discharge * 1.2])], rel=1e-5)
    assert found.extrapolated == (not 2 <= years <= 300)
    assert return_period_at(plain, values, 1e5).years == math.inf
    assert return_period_at(plain, values, 0.01).years == pytest.approx(1)


def test_check_finds_the_faults_of_allowances_and_of_the_edition(cli, own_study):
    with own_study.open("a") as study:
        study.write('\n[[allowance]]\nname = "A"\nfactor = 1.1\nreturn_periods = 7\nreason = "Decree"\n')
        study.write('[edition]\nlast = "gauges.csv"\n')
    outcome = cli("check", own_study)
    assert "no return period of 7 years" in outcome.out
    assert "Errors: 2" in outcome.out


def test_a_run_and_at_give_design_values_and_return_periods(cli, own_study, tmp_path):
    with own_study.open("a") as study:
        study.write('\n[[allowance]]\nname = "A"\nfactor = 1.15\nreason = "Decree"\n')
    results = regional.run(own_study, method="area-factor", compare=False)
    results.write(tmp_path / "out", report=False)
    asked = ("at", tmp_path / "out", "G001", "--no-sheet", "--discharge", results.gauges.at["G001", "hq30"])
    row = pd.read_csv(io.StringIO(cli(*asked, "--csv").out)).iloc[0]
    assert (factors(row), row["return_period"]) == pytest.approx((1.15, 30), rel=1e-3)
    assert row["return_period_lo"] < 30 < row["return_period_hi"]
    assert "Jährlichkeit von 30 Jahren" in cli(*asked, "--language", "de").out
    assert "Design value (m³/s)" in cli(*asked).out
    assert cli(*asked[:-1], "-3").code == 2
