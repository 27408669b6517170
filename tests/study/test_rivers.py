"""Whole runs with the balance, adopted values and retention, judged by the delivered fields alone."""

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import stats

import regional
from regional import InputError
from regional.results._lookup import find_place

pytestmark = pytest.mark.usefixtures("shared_cache")
FLOODS = ["mhq", "hq2", "hq5", "hq10", "hq30", "hq100", "hq300"]


def run(study, more="", **options):
    changed = study.with_name("changed.toml")
    changed.write_text(f"{study.read_text('utf-8')}\n{more}\n", "utf-8")
    return regional.run(changed, compare=False, **options)


def flagged(layer, word):
    return layer["flags"].str.split(",").map(lambda words: bool({*words} & {*word.split("|")})).astype(bool)


def out_of_balance(reaches, prefix=""):
    """The reaches that are below an inflow, and those that inflows and a very wet strip cannot supply."""
    reaches = reaches.dropna(subset="hq100")
    floods = reaches[[prefix + name for name in FLOODS]]
    below = reaches["downstream_id"].where(reaches["downstream_id"].isin(reaches.index))
    inflows = floods.groupby(below)
    strip = (reaches["area_km2"] - reaches["area_km2"].groupby(below).sum()).dropna().clip(lower=0)
    own = floods.loc[strip.index]
    raw = reaches.loc[strip.index, [f"raw_{name}" for name in FLOODS]].to_numpy()
    # Twice the specific discharge of 1 km2, since the limit was set before the reach was mended.
    most = inflows.sum() + np.maximum(own, raw).mul(
        2 * strip / reaches.loc[strip.index, "area_km2"] ** 0.6, axis=0
    )
    return (
        set(own.index[wrong.any(axis=1)])
        for wrong in (own < inflows.max() * (1 - 1e-8), own > most * (1 + 1e-5))
    )


def unrefuted(results):
    """Whether the reach of each long record has its MHQ, and an HQ10 that suits its floods."""
    gauges = results.gauges.query("used and record_years >= 30").drop_duplicates("reach_id", keep=False)
    gauges = gauges[
        np.isclose(gauges["network_area_km2"], results.reaches.loc[gauges["reach_id"], "area_km2"])
    ]
    river = results.reaches.loc[gauges["reach_id"], ["mhq", "hq10"]].set_axis(gauges.index)
    maxima = results.annual_maxima.join(river, on="gauge_id", how="inner")
    above = (maxima["used_m3s"] > maxima["hq10"]).groupby(maxima["gauge_id"]).sum()[gauges.index]
    tails = [
        side(above - shift, gauges["record_years"].to_numpy(int), 0.1)
        for side, shift in ((stats.binom.cdf, 0), (stats.binom.sf, 1))
    ]
    return (np.abs(np.log(river["mhq"] / gauges["local_mhq"])) < 0.25) & (np.minimum(*tails) > 1e-4)


def assert_sound(results):
    reaches = results.reaches
    falling, unsupplied = out_of_balance(reaches)
    assert falling <= set(reaches.index[flagged(reaches, "retention")])
    assert unsupplied <= set(reaches.index[flagged(reaches, "conflict")])
    used = results.gauges[results.gauges["used"] & ~flagged(results.gauges, "adopted|own_values")]
    assert (used["hq100"] == used["raw_hq100"]).all()
    assert (flagged(reaches, "retention") == reaches["retention_because"].ne("")).all()
    for layer in (reaches, results.gauges, results.sites):
        if layer is not None:
            layer = layer.dropna(subset="hq100")
            lower, floods, upper = (layer[[n + end for n in FLOODS]].to_numpy() for end in ("_lo", "", "_hi"))
            assert ((lower < floods) & (floods < upper)).all()
            assert all((np.diff(part[:, 1:]) >= 0).all() for part in (lower, floods, upper))


@pytest.fixture(scope="module")
def plain(small_study):
    return regional.run(small_study, compare=False)


@pytest.fixture(scope="module")
def nested(plain):
    """The largest gauge that has another below it, the next such, and the reaches between them."""
    at = pd.Series(plain.gauges.index, plain.gauges["reach_id"])
    for upper in plain.gauges.sort_values("area_km2", ascending=False).index:
        way = [plain.gauges.loc[upper, "reach_id"]]
        while not pd.isna(below := plain.reaches.loc[way[-1], "downstream_id"]):
            way.append(below)
            if below in at.index:
                return upper, at[below], way[1:]
    raise AssertionError("the region has no nested gauges")


@pytest.mark.parametrize("method", ["combined", "area-factor", "index-flood"])
def test_the_delivered_values_are_balanced_and_the_raw_ones_are_kept(own_study, method):
    results, off = (run(own_study, more, method=method) for more in ("", "[balance]\nenabled = false"))
    assert_sound(results)
    assert any(out_of_balance(results.reaches, "raw_"))
    assert results.reaches["raw_hq100"].to_numpy() == pytest.approx(off.reaches["hq100"])
    assert results.validation.summary["as_delivered"].all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "reaches"), [("wales_severn", 20_000), ("austria", 4000), ("upper_austria", 306)]
)
def test_real_studies_run_unchanged_and_are_balanced_with_little_retention(shared, name, reaches):
    results = regional.run(shared / "studies" / name, compare=False)
    assert len(results.reaches) >= reaches
    assert (results.reaches["hq100"] > 0).equals(~flagged(results.reaches, "river_from_outside"))
    assert results.reaches["hq100"].isna().mean() < 0.02
    assert_sound(results)
    assert flagged(results.reaches, "retention").mean() < 0.08
    assert unrefuted(results).all()


def test_a_gauge_and_the_reach_that_ends_there_agree(plain):
    gauges = plain.gauges[plain.gauges["used"]]
    assert gauges["hq100"].to_numpy() == pytest.approx(plain.reaches.loc[gauges["reach_id"], "hq100"])
    apart = [
        (gauges[f"{name}_lo"] > gauges[f"local_{name}_hi"])
        | (gauges[f"{name}_hi"] < gauges[f"local_{name}_lo"])
        for name in FLOODS
    ]
    assert (flagged(gauges, "local_disagrees") == np.any(apart, axis=0)).all()


def test_sites_lie_between_the_ends_of_their_reach_and_agree_with_the_look_up(own_study, plain):
    reaches = plain.reaches[plain.reaches["length_km"] > 1].iloc[::4]
    x, y = shapely.get_coordinates(reaches.interpolate(0.5, normalized=True)).T
    gauge = plain.gauges.iloc[0]
    twin = {"x": gauge.geometry.x, "y": gauge.geometry.y, "area_km2": gauge["area_km2"]}
    sites = pd.concat([pd.DataFrame({"x": x, "y": y}), pd.DataFrame(twin, ["twin"])])
    sites.rename_axis("site_id").to_csv(own_study.with_name("sites.csv"))
    results = run(own_study)
    assert results.sites.loc["twin", "hq100"] == pytest.approx(results.gauges["hq100"].iloc[0])
    for _, site in results.sites.drop("twin").iterrows():
        reach = results.reaches.loc[site["reach_id"]]
        inflow = results.reaches.loc[results.reaches["downstream_id"] == reach.name, "hq100"].max()
        assert not inflow > site["hq100"] * (1 + 1e-9)
        assert site["hq100"] <= reach["hq100"] * (1 + 1e-9)
        share = (site["area_km2"] - reach["upper_area_km2"]) / (reach["area_km2"] - reach["upper_area_km2"])
        if 0.02 < share < 0.98:
            point = reach.geometry.interpolate(share, normalized=True)
            found = find_place(results, point.x, point.y).values
            assert found[FLOODS].to_list() == pytest.approx(site[FLOODS].to_list())


def test_an_adopted_value_is_met_and_fades_out(own_study, plain, nested):
    upper, _, way = nested
    value = round(1.2 * plain.gauges.loc[upper, "hq100"], 1)
    results = run(own_study, f'[[adopted]]\ngauge = "{upper}"\nHQ100 = {value}\nreason = "Published"')
    assert_sound(results)
    gauge = results.gauges.loc[upper]
    for row in (gauge, results.reaches.loc[gauge["reach_id"]]):
        assert (row["hq100"], row["adopted_because"]) == (value, "Published")
        assert "adopted" in row["flags"].split(",")
    ratio = results.reaches["hq100"] / plain.reaches["hq100"]
    assert 1.1 < ratio[way[0]] < 1.21
    assert (ratio[results.reaches["area_km2"] < gauge["area_km2"] / 20] - 1).abs().median() < 1e-9
    assert flagged(results.reaches, "near_adopted")[way[0]]
    assert results.conflicts.query("kind == 'adopted'").empty
    assert results.reaches["mhq"].to_numpy() == pytest.approx(plain.reaches["mhq"])
    others = plain.gauges.index.drop(upper)
    assert (results.gauges.loc[others, FLOODS] == plain.gauges.loc[others, FLOODS]).all(axis=None)
    assert results.departures.query("gauge_id == @upper and quantity == 'hq100'")["cause"].item() == "adopted"


@pytest.mark.parametrize(
    ("old", "new", "tolerance"),
    [
        ("[terrain]", "[terrain]\nmax_reach_length_km = 0.7", 1e-3),
        ("min_area_km2 = 2", "min_area_km2 = 0.7", 0.02),
        ("[terrain]", '[area_of_interest]\nfile = "area.gpkg"\n[terrain]', 1e-3),
    ],
)
@pytest.mark.slow
def test_sites_do_not_depend_on_how_the_rivers_are_cut(own_study, plain, old, new, tolerance):
    reaches = plain.reaches.query("length_km > 1 and area_km2 > 4").iloc[::2]
    points = reaches.interpolate(0.5, normalized=True)
    pd.DataFrame({"x": points.x, "y": points.y}).rename_axis("site_id").to_csv(
        own_study.with_name("sites.csv")
    )
    points.buffer(1500).iloc[:3].to_file(own_study.with_name("area.gpkg"))
    before, text = run(own_study), own_study.read_text("utf-8")
    assert old in text
    own_study.write_text(text.replace(old, new), "utf-8")
    after = run(own_study)
    assert len(after.reaches) != len(before.reaches)
    # A point half a cell from a new mouth may change sides.
    same = np.isclose(after.sites["area_km2"], before.sites["area_km2"])
    assert same.mean() > 0.9
    assert after.sites[FLOODS].to_numpy()[same] == pytest.approx(before.sites[FLOODS][same], rel=tolerance)
    assert before.reaches["hq100"].to_numpy() == pytest.approx(plain.reaches["hq100"], rel=1e-3)


def test_a_descriptor_leaves_the_reaches_a_model_without_it_and_helps_a_site_that_has_it(own_study, plain):
    file = own_study.with_name("gauges.csv")
    gauges = pd.read_csv(file, dtype={"gauge_id": str}).set_index("gauge_id")
    # It tells all that the area does not.
    gauges["wetness"] = np.log(plain.gauges["local_mhq"] / plain.gauges["area_km2"] ** 0.75)
    gauges.to_csv(file)
    reach = plain.reaches.query("downstream_id.isna() and area_km2 > 4").nsmallest(1, "area_km2")
    x, y = shapely.get_coordinates(reach.interpolate(0.5, normalized=True))[0]
    wetness = {"dry": gauges["wetness"].min(), "wet": gauges["wetness"].max(), "unknown": np.nan}
    sites = pd.DataFrame({"x": x, "y": y, "wetness": wetness}).rename_axis("site_id")
    sites.to_csv(own_study.with_name("sites.csv"))
    text = own_study.read_text("utf-8").replace("[gauges]", '[gauges]\ndescriptors = ["wetness"]')
    own_study.write_text(text, "utf-8")
    results = run(own_study)
    assert_sound(results)
    assert results.reaches["raw_hq100"].to_numpy() == pytest.approx(plain.reaches["raw_hq100"], rel=1e-3)
    assert not flagged(results.reaches, "missing_attribute").any()
    mhq = results.sites["mhq"]
    assert np.log(mhq["wet"] / mhq["dry"]) == pytest.approx(wetness["wet"] - wetness["dry"], rel=0.25)
    assert mhq["unknown"] < reach["mhq"].item()


def test_a_value_adopted_at_a_point_splits_its_reach(own_study, plain):
    reach = plain.reaches.nlargest(1, "length_km").iloc[0]
    point, value = reach.geometry.interpolate(0.5, normalized=True), round(reach["hq100"] * 0.7, 2)
    results = run(own_study, f'[[adopted]]\nx = {point.x}\ny = {point.y}\nhq100 = {value}\nreason = "Study"')
    assert_sound(results)
    site = results.sites.loc["adopted-1"]
    assert len(results.reaches) == len(plain.reaches) + 1
    assert site["hq100"] == results.reaches.loc[site["reach_id"], "hq100"] == value


@pytest.mark.slow
def test_a_value_adopted_inside_an_official_reach_is_met_there(shared, tmp_path):
    folder = shared / "studies/upper_austria"
    reaches = regional.load(folder)._inputs.geography.reaches.table
    reach = reaches.loc[
        (reaches["area_km2"] - reaches["upper_area_km2"]).where(reaches["upper_area_km2"] > 20).idxmax()
    ]
    point = reach.geometry.interpolate(0.5, normalized=True)
    text = (folder / "study.toml").read_text("utf-8")
    for key in ("file", "maxima"):
        text = text.replace(f'{key} = "', f'{key} = "{folder.as_posix()}/')
    (tmp_path / "study.toml").write_text(text, "utf-8")
    results = run(
        tmp_path / "study.toml", f'[[adopted]]\nx = {point.x}\ny = {point.y}\nhq100 = 77\nreason = "R"'
    )
    assert_sound(results)
    assert len(results.reaches) == len(reaches)
    assert results.sites["hq100"].tolist() == [77]
    assert find_place(results, point.x, point.y).values["hq100"] == pytest.approx(77, rel=1e-4)


@pytest.mark.slow
def test_adopted_values_that_fall_are_a_conflict_unless_a_reservoir_lies_between(own_study, plain, nested):
    upper, lower, way = nested
    value = plain.gauges.loc[upper, "hq100"]
    adopted = "".join(
        f'[[adopted]]\ngauge = "{gauge}"\nhq100 = {share * value}\nreason = "Published"\n'
        for gauge, share in ((upper, 1), (lower, 0.7))
    )
    results = run(own_study, adopted)
    assert_sound(results)
    assert (
        results.conflicts.query("kind == 'adopted'")["description"]
        .str.contains(f"{upper} to .*{lower}")
        .any()
    )
    assert set(way) <= set(results.reaches.index[flagged(results.reaches, "retention")])
    assert flagged(results.reaches, "conflict")[way].all()
    assert (results.reaches.loc[way[:-1], "hq100_hi"] >= value).all()

    point = plain.reaches.geometry[way[0]].interpolate(0.5, normalized=True)
    plain.reaches.geometry[[way[0]]].interpolate(0.5, normalized=True).buffer(10).to_file(
        own_study.with_name("dam.gpkg")
    )
    for place, expected in (
        (f'reaches = ["{way[0]}"]', way[:1]),
        (f"x = {point.x}\ny = {point.y}", way[:1]),
        ('file = "dam.gpkg"', way[:1]),
        (f'between = ["{lower}", "{upper}"]', way),
    ):
        results = run(own_study, f'{adopted}[[retention]]\nkind = "reservoir"\nname = "Dam"\n{place}')
        assert_sound(results)
        assert results.conflicts.query("kind == 'adopted'").empty
        assert set(results.reaches.query("retention_because == 'reservoir: Dam'").index) == set(expected)


def with_maxima_of(study, source, target, factor):
    file = study.with_name("annual_maxima.csv")
    maxima = pd.read_csv(file, dtype={"gauge_id": str})
    copied = maxima[maxima["gauge_id"] == source].assign(gauge_id=target)
    copied["discharge_m3s"] *= factor
    pd.concat([maxima[maxima["gauge_id"] != target], copied]).to_csv(file, index=False)


def test_floods_may_fall_between_gauges_whose_records_show_it(own_study, nested):
    upper, lower, way = nested
    with_maxima_of(own_study, upper, lower, 0.8)
    results = run(own_study)
    assert_sound(results)
    reasons = results.reaches.loc[way, "retention_because"]
    assert reasons.str.contains(f"falls from .* at gauge {upper} to .* at gauge {lower}").all()
    assert results.gauges.loc[lower, "mhq"] < results.gauges.loc[upper, "mhq"]


def test_an_outlier_keeps_its_value_and_does_not_drag_the_river(own_study, plain, nested):
    upper, _, way = nested
    with_maxima_of(own_study, upper, upper, 0.05)
    results = run(own_study)
    assert_sound(results)
    gauge = results.gauges.loc[upper]
    assert gauge["hq100"] < 0.1 * plain.gauges.loc[upper, "hq100"]
    assert results.reaches.loc[way[-1], "hq100"] > 0.75 * plain.reaches.loc[way[-1], "hq100"]
    reach = results.reaches.loc[gauge["reach_id"]]
    assert reach["hq100"] == gauge["hq100"]
    assert f"gauge {upper}" in reach["conflict_because"]
    assert results.conflicts["description"].str.contains(f"gauge {upper} ").any()
    far_above = (results.reaches["area_km2"] < gauge["area_km2"] / 3) & (results.reaches["area_km2"] > 5)
    assert (results.reaches["hq100"] / results.reaches["raw_hq100"])[far_above].min() > 0.6


def test_validation_scores_what_a_run_delivers_without_the_gauge(own_study, nested):
    upper, lower, _ = nested
    with_maxima_of(own_study, upper, lower, 0.8)
    adopting = own_study.with_name("adopting.toml")
    adopted = f'\n[[adopted]]\ngauge = "{lower}"\nhq100 = 1\nreason = "Would leak"\n'
    adopting.write_text(own_study.read_text("utf-8") + adopted, "utf-8")
    options = {"methods": ["area-factor"], "schemes": ["leave-one-out"], "refit": True}
    scored = regional.validate(adopting, **options).gauges.set_index("gauge_id").loc[lower, "estimate_m3s"]
    hidden = run(own_study, f'[excluded_gauges]\n"{lower}" = "hidden"', method="area-factor").gauges.loc[
        lower
    ]
    assert scored == pytest.approx(hidden["hq100"], rel=0.02)


def test_the_closed_form_agrees_with_refitting_where_nothing_is_fitted(own_study):
    fixed = "\n[kriging]\narea_exponent = 0.7\nsampling_errors = false\n"
    fixed += "variogram = { sill = 0.2, scale_km = 8, site_nugget = 0.02 }\n"
    own_study.write_text(own_study.read_text("utf-8") + fixed, "utf-8")
    closed, refitted = (
        regional.validate(own_study, methods=["kriging"], schemes=["leave-one-out"], refit=refit).gauges
        for refit in (False, True)
    )
    assert closed["estimate_m3s"].to_numpy() == pytest.approx(refitted["estimate_m3s"], rel=0.002)


def test_the_extreme_scenario_has_the_return_period_of_the_delivered_curve(own_study):
    reaches = run(own_study, "[extreme]\nfactor = 1.3").reaches
    assert reaches["hq_extreme"].to_numpy() == pytest.approx(1.3 * reaches["hq100"])
    beyond = reaches["hq_extreme"] > reaches["hq300"]
    assert ((reaches["extreme_return_period"] > 300) == beyond).all()
    assert (reaches["extreme_return_period"] > 100).all()


@pytest.mark.parametrize("shape", [-0.3, -0.1, 0.05, 0.4])
@pytest.mark.parametrize("periods", [(2, 5, 10, 30, 100, 300), (10, 30, 100), (1, 100, 1000, 10_000)])
def test_return_periods_are_those_of_a_known_gev(shape, periods):
    from regional.rivers._along import return_period_of

    truth = stats.genextreme(shape, 50, 20)
    floods = np.array([[truth.mean(), *truth.isf(np.minimum(1 / np.array(periods), 0.63))]])
    discharge = 1.3 * truth.isf([0.01])
    expected = 1 / truth.sf(discharge) if truth.sf(discharge) else [np.nan]
    assert return_period_of(discharge, floods, periods) == pytest.approx(expected, rel=1e-5, nan_ok=True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[[adopted]]\ngauge = "{gauge}"\nhq100 = 5', "'adopted.reason' is missing"),
        ('[[adopted]]\ngauge = "{gauge}"\nreason = "R"', "at least one value"),
        ('[[adopted]]\nhq100 = 5\nreason = "R"', "exactly one of"),
        ('[[adopted]]\nx = 1\nhq100 = 5\nreason = "R"', "both x and y"),
        ('[[adopted]]\nx = 1\ny = 1\nhq100 = 5\nreason = "R"', "could not be placed"),
        ('[[adopted]]\ngauge = "{gauge}"\nhq100 = -5\nreason = "R"', "greater than 0"),
        ('[[adopted]]\ngauge = "{gauge}"\nhq30 = 6\nhq100 = 5\nreason = "R"', "hq100 = 5 must exceed hq30"),
        ('[[adopted]]\ngauge = "{gauge}"\nhq50 = 5\nreason = "R"', "hq50 is adopted but not estimated"),
        ('[[adopted]]\ngauge = "nobody"\nhq100 = 5\nreason = "R"', "no gauge 'nobody'"),
        ('[adopted]\ngauge = "{gauge}"\nhq100 = 5\nreason = "R"', r"write \[\[adopted\]\]"),
        (
            '[[adopted]]\ngauge = "{gauge}"\nhq100 = 5\nreason = "R"\n'
            '[[adopted]]\nreach = "{reach}"\nhq100 = 6\nreason = "R"',
            "one place on the river",
        ),
        ('[[retention]]\nreaches = ["nowhere"]', "no reach 'nowhere'"),
        ("[[retention]]\nx = 1\ny = 1", "no reach lies within"),
        ('[[retention]]\nbetween = ["{gauge}", "{gauge}"]', "lies below the other"),
        ("[extreme]\nfactor = 0.9", "greater than 1"),
    ],
)
def test_bad_entries_are_refused(own_study, plain, text, message):
    with pytest.raises(InputError, match=message):
        run(own_study, text.format(gauge=plain.gauges.index[0], reach=plain.gauges["reach_id"].iloc[0]))
