"""The classical methods from a study file: their sections, and the commands that lay them open."""

import io

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from numpy.testing import assert_allclose

import regional
from regional.synthetic import make_region
from tests.methods.synthetic_gauges import random_catchments, synthetic_gauged

pytestmark = pytest.mark.usefixtures("shared_cache")

STUDY = """
[gauges]
file = "gauges.csv"
crs = "EPSG:31287"
maxima = "maxima.csv"
descriptors = ["rain", "forest"]
[sites]
file = "sites.csv"
[at_site]
repetitions = 100
"""
GAUGED = synthetic_gauged(30)
ODD_SITE = "../$x^$"


def place_table(catchments):
    table = catchments.table.rename(columns={"centroid_x": "x", "centroid_y": "y"})
    return table.assign(basin=np.where(table["x"] > 150e3, "east", "west"))


@pytest.fixture
def study(tmp_path):
    """Writes a synthetic study with more lines, and gives its file."""
    place_table(GAUGED.catchments).to_csv(tmp_path / "gauges.csv", index_label="gauge_id")
    sites = place_table(random_catchments(4, seed=7, prefix="s")).rename(index={"s3": ODD_SITE})
    sites.to_csv(tmp_path / "sites.csv", index_label="site_id")
    maxima = GAUGED.maxima.rename(columns=lambda year: 1980 + year).stack().rename("discharge_m3s")
    maxima.to_csv(tmp_path / "maxima.csv", index_label=["gauge_id", "year"])

    def write(lines=""):
        (tmp_path / "study.toml").write_text(STUDY + lines, encoding="utf-8")
        return tmp_path / "study.toml"

    return write


def table(outcome):
    assert outcome.code == 0, outcome.err
    return pd.read_csv(io.StringIO(outcome.out))


@pytest.mark.slow
def test_group_explains_the_floods_of_a_run(cli, study):
    sites = regional.run(study(), method="index-flood", compare=False).sites
    growth = table(cli("pooling", study(), "--site", "s1", "--table", "growth")).set_index("return_period")
    assert_allclose(
        growth.loc[100, ["hq_m3s", "hq_hi_m3s"]], sites.loc["s1", ["hq100", "hq100_hi"]].astype(float)
    )
    members = table(cli("pooling", study(), "--site", "s1", "--csv"))
    assert members["years"].sum() == 520
    text = cli("pooling", study(), "--site", "s1").out
    for words in ("13 gauges, 520 station-years", "H1 =", "Goodness of fit Z", "from these donors"):
        assert words in text
    everyone = table(cli("pooling", study(), "--csv"))
    assert everyone.groupby("kind")["target_id"].nunique().to_dict() == {"gauge": 30, "site": 4}
    assert list(everyone.query("target_id == 's1'")["gauge_id"]) == list(members["gauge_id"])


@pytest.mark.slow
@pytest.mark.parametrize("own_record", ["weighted", "member"])
def test_huge_regions_are_listed_once_and_every_weight_can_be_rebuilt(cli, study, monkeypatch, own_record):
    file = study(
        f'[index_flood]\ngroups = "fixed"\nregions = {{ column = "basin" }}\nown_record = "{own_record}"\n'
        'exclusions = [{ gauge = "g1", group = "s0", reason = "karst" },'
        '{ gauge = "g2", group = "g3", reason = "dam" }]'
    )
    whole = table(cli("pooling", file, "--csv"))
    monkeypatch.setattr("regional.workflows._reviews._MOST_MEMBER_ROWS", 10)
    outcome = cli("pooling", file, "--csv")
    short = table(outcome)
    assert "listed once" in outcome.err
    assert len(short) < len(whole) / 3
    assert list(short) == list(whole)
    lists = short[short["target_id"].isna()].set_index("gauge_id")
    for (kind, place), expected in whole.groupby(["kind", "target_id"]):
        rows = short[(short["kind"] == kind) & (short["target_id"] == place)]
        for weight in ("weight_l_cv", "weight_t3"):
            own = rows.dropna(subset="gauge_id").set_index("gauge_id")[weight]
            group = lists[(lists["kind"] == kind) & (lists["group"] == rows["group"].iloc[0])][weight]
            group = group.drop(own.index, errors="ignore")
            group *= rows.loc[rows["gauge_id"].isna(), weight].sum() / group.sum()
            rebuilt = {**own[own > 0], **group}
            assert rebuilt == pytest.approx(dict(zip(expected["gauge_id"], expected[weight], strict=True)))


def test_a_place_that_lacks_an_attribute_has_the_model_of_a_run(cli, study, tmp_path):
    sites = pd.read_csv(tmp_path / "sites.csv", index_col="site_id")
    sites.loc["s1", "rain"] = np.nan
    sites.to_csv(tmp_path / "sites.csv")
    results = regional.run(study(), method="index-flood", compare=False)
    growth = table(cli("pooling", study(), "--site", "s1", "--table", "growth")).set_index("return_period")
    assert growth.loc[100, "hq_m3s"] == pytest.approx(results.sites.loc["s1", "hq100"])
    members = table(cli("pooling", study(), "--site", "s1", "--csv"))["weight_l_cv"]
    assert_allclose(results.pooling_groups.query("place_id == 's1'")["weight_l_cv"], members)
    assert_allclose(
        table(cli("pooling", study(), "--csv")).query("target_id == 's1'")["weight_l_cv"], members
    )

    hq100 = regional.run(study(), method="regression", compare=False).sites.loc["s1", "hq100"]
    donors = table(cli("regression", study(), "--site", "s1", "--csv")).query("quantity == 'HQ100'")
    assert donors["equation_m3s"].iloc[0] * donors["factor"].prod() == pytest.approx(hq100)
    assert "fitted without rain" in cli("regression", study(), "--site", "s1").out


def test_files_stay_in_their_folder_whatever_the_id(cli, study, tmp_path):
    assert cli("pooling", study(), "--site", ODD_SITE, "--out", tmp_path / "out").code == 0
    assert sorted(path.suffix for path in (tmp_path / "out").glob("[!.]*")) == 4 * [".csv"] + 2 * [".png"] + [
        ".txt"
    ]


@pytest.mark.slow
def test_every_reach_has_a_group(cli, tmp_path):
    file = make_region(width_km=30, height_km=24, gauges=12).write(tmp_path / "region")
    reaches = regional.run(file, method="index-flood", compare=False).reaches
    assert (reaches["hq100"] > reaches["hq10"]).all()
    growth = table(cli("pooling", file, "--reach", reaches.index[5], "--table", "growth"))
    assert growth.set_index("return_period").loc[100, "hq_m3s"] == pytest.approx(reaches["hq100"].iloc[5])
    cut = reaches.index[reaches["flags"].str.contains("cut_by_edge")][0]
    for command in ("pooling", "regression"):
        words = cli(command, file, "--reach", cut).out
        assert "balances them along the rivers" in words
        assert "cut_by_edge" in words


def test_users_exclusions_reach_the_results(cli, study):
    file = study("""
        [excluded_gauges]
        g1 = "below a dam"
        [index_flood_only]
        g2 = "bypassed in large floods"
        [index_flood]
        groups = "fixed"
        exclusions = [{ gauge = "g3", group = "s0", reason = "karst" }]
    """)
    gauges = regional.run(file, method="index-flood", compare=False).gauges
    assert list(gauges.loc["g1", ["used", "left_out", "left_out_because"]]) == [
        False,
        "excluded",
        "below a dam",
    ]
    assert gauges.loc["g1", "mhq"] != pytest.approx(gauges.loc["g1", "local_mhq"])
    assert gauges.loc["g2", "mhq"] == pytest.approx(gauges.loc["g2", "local_mhq"])
    assert "index_flood_only" in gauges.loc["g2", "flags"]
    members = table(cli("pooling", file, "--site", "s0", "--csv"))
    assert set(GAUGED.catchments.ids) - set(members["gauge_id"]) == {"g1", "g2", "g3"}
    assert "Excluded: gauge g3 (karst)" in cli("pooling", file, "--site", "s0").out
    assert "g1" not in set(table(cli("envelope", file, "--csv"))["gauge_id"])


def test_polygons_in_another_system_give_the_regions_of_the_column(cli, study, tmp_path):
    halves = shapely.segmentize(
        [shapely.box(-1e3, -1e3, 150e3, 4e5), shapely.box(150e3, -1e3, 4e5, 4e5)], 1e3
    )
    polygons = gpd.GeoDataFrame({"Region": ["west", "east"]}, geometry=halves, crs=31287)
    polygons.to_crs(4326).to_file(tmp_path / "regions.gpkg")
    by_column, by_polygon = (
        table(cli("pooling", study(f'[index_flood]\ngroups = "fixed"\nregions = {{ {source} }}'), "--csv"))
        for source in ('column = "basin"', 'file = "regions.gpkg"')
    )
    pd.testing.assert_frame_equal(by_column, by_polygon)
    assert set(by_column["group"]) == {"east", "west"}


def test_feh_preset_brings_its_scheme(cli, study):
    columns = '{ saar = "rain", farl = "forest", fpext = "centroid_x" }'
    text = cli("pooling", study(f'[index_flood]\npreset = "feh"\nfeh_columns = {columns}')).out
    for words in ("median annual flood", "generalized logistic", "ln(rain) (weight 0.5, scale 0.37)"):
        assert words in text


def test_historical_floods_enter_the_group_and_the_envelope(cli, study, tmp_path):
    before = table(cli("pooling", study(), "--gauge", "g0", "--csv")).iloc[0]
    flood = 3 * GAUGED.maxima.loc["g0"].max()
    (tmp_path / "old.csv").write_text(f"gauge_id,year,discharge_m3s\ng0,1900,{flood}\n")
    file = study('historical_floods = "old.csv"')
    assert table(cli("pooling", file, "--gauge", "g0", "--csv")).iloc[0]["t3"] > before["t3"] + 0.05
    largest = table(cli("envelope", file, "--csv")).set_index("gauge_id").loc["g0"]
    assert (largest["year"], largest["historical"]) == (1900, True)


def test_regression_shows_equation_influence_and_donors(cli, study):
    file = study('[regression]\nterms = ["log(rain)"]\nleast_squares = "weighted"\ndonors = 3')
    text = cli("regression", file, "--site", "s1").out
    for words in ("by weighted least squares", "ln HQ100 = ", "cooks_distance", "Estimate for site s1"):
        assert words in text
    donors = table(cli("regression", file, "--site", "s1", "--csv")).query("quantity == 'HQ100'")
    hq100 = regional.run(file, method="regression", compare=False).sites.loc["s1", "hq100"]
    assert donors["equation_m3s"].iloc[0] * donors["factor"].prod() == pytest.approx(hq100)
    assert len(donors) == 3


def test_envelope_lies_above_all_floods(cli, study, tmp_path):
    file = study('[envelope]\nexponent = "fitted"\nhofbauer_alpha = 0.4')
    floods = table(cli("envelope", file, "--csv", "--out", tmp_path / "out")).set_index("gauge_id")
    assert_allclose(floods["discharge_m3s"], GAUGED.maxima.max(axis=1)[floods.index])
    assert_allclose((floods["discharge_m3s"] / floods["envelope_m3s"]).nlargest(2), 1)
    assert_allclose(floods["hofbauer_m3s"], 24 * floods["area_km2"] ** 0.6)
    assert (tmp_path / "out/envelope_curve.png").exists()
    assert "no return period" in cli("envelope", file).out


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ('[excluded_gauges]\ng99x = "canal"', "there is no gauge 'g99x'"),
        ('[excluded_gauges]\ng1 = " "', "a reason is needed"),
        ("[index_flood_only]\ng1 = true", "a reason is needed"),
        ("[index_flood]\nclusters = 3", 'Set groups = "ward" or "k-means"'),
        ('[index_flood]\ndistribution = "kreps"', "cannot be fitted to given L-moments"),
        ('[index_flood]\npreset = "feh"', "one attribute for SAAR, but has none"),
        ("[index_flood]\nattributes = { rain = -1 }", "attributes.rain.weight"),
        ("[index_flood]\nattributes = { rain = { wieght = 1 } }", "Did you mean 'weight'"),
        ('[index_flood]\ngroups = "fixed"\nregions = { column = "basn" }', "Did you mean 'basin'"),
        ('[index_flood]\ngroups = "fixed"\nregions = { file = "none.gpkg" }', "none.gpkg"),
        ('[index_flood]\nexclusions = [{ gauge = "g1", group = "s9", reason = "x" }]', "or reach 's9'"),
        ('[regression]\nterms = ["ln(rain)"]', "no transformation 'ln'"),
        ('[area_factor]\nexponent = "fit"', "exponent cannot be"),
    ],
)
def test_bad_sections_exit_with_a_message(cli, study, lines, words):
    outcome = cli("pooling", study(lines))
    assert outcome.code == 2
    assert words in outcome.err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--site", "s11"], "Did you mean 's1'"),
        (["--reach", "1"], "Reaches need [terrain] or [catchments]"),
        (["--site", "s1", "--gauge", "g1"], "more than one place"),
        (["--site", "s1", "--table", "member"], "Did you mean 'members'"),
    ],
)
def test_bad_arguments_exit_with_a_message(cli, study, arguments, words):
    outcome = cli("pooling", study(), *arguments)
    assert outcome.code == 2
    assert words in outcome.err
