import io
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text
from scipy import stats

import regional
from regional.figures import plot_diagram, plot_profile
from regional.figures._profile import profile_figure
from regional.figures._specific_discharge import diagram_figure
from regional.results._profiles import main_profiles, specific_discharge_diagram


@pytest.fixture(scope="module")
def results(small_study):
    """The synthetic rivers have no names, so the one with the most gauges is given one."""
    found = regional.run(small_study, compare=False)
    stem = max(main_profiles(found), key=lambda profile: profile["gauge_id"].ne("").sum())
    found.reaches.loc[stem["reach_id"], "river"] = "Große Ache"
    found.gauges.loc[found.gauges["reach_id"].isin(stem["reach_id"]), "river"] = "Große Ache"
    return found


@pytest.fixture(scope="module")
def folder(results, tmp_path_factory):
    return results.write(tmp_path_factory.mktemp("results"), report=False)[0].parent


@pytest.fixture(scope="module")
def on_main_river(results):
    return results.gauges[results.gauges["river"] != ""].sort_values("area_km2")


@pytest.fixture
def table(cli):
    def read(*arguments):
        outcome = cli(*arguments, "--csv")
        assert outcome.code == 0, outcome.err
        return pd.read_csv(io.StringIO(outcome.out), dtype={"gauge_id": str, "id": str})

    return read


def test_a_profile_runs_down_the_river_with_the_values_of_its_reaches(table, folder, results, on_main_river):
    profile = table("profile", folder, "--river", on_main_river["river"].iloc[0].upper())
    ends = profile[profile["place"] == "lower end"].set_index("reach_id")
    assert results.reaches.loc[ends.index[:-1], "downstream_id"].tolist() == ends.index[1:].tolist()
    for field in ("hq100", "hq100_hi", "sq100", "river_km"):
        assert ends[field].to_numpy() == pytest.approx(results.reaches.loc[ends.index, field])
    assert profile["area_km2"].round(6).is_monotonic_increasing
    assert table("profile", folder, "--gauge", on_main_river.index[0]).equals(profile)


def test_the_classical_profile_joins_the_gauges_and_ends_with_them(table, folder, results, on_main_river):
    profile = table("profile", folder, "--gauge", on_main_river.index[0])
    at = profile.dropna(subset="gauge_id")
    own = results.gauges.loc[at["gauge_id"], "local_hq100"]
    assert len(at) > 1
    assert at["classical_hq100"].to_numpy() == pytest.approx(own)
    inside = profile["area_km2"].round(6).between(*at["area_km2"].round(6).iloc[[0, -1]])
    assert (profile["classical_hq100"].notna() == inside).all()


def test_a_profile_between_two_places_ends_at_them(table, folder, results, on_main_river):
    upper, lower = on_main_river.iloc[0], on_main_river.iloc[-1]
    point = results.reaches.geometry[upper["reach_id"]].interpolate(0.3, normalized=True)
    profile = table("profile", folder, "--from", lower.name, "--to", f"{point.x},{point.y}")
    assert profile["reach_id"].iloc[[0, -1]].tolist() == [upper["reach_id"], lower["reach_id"]]


def test_a_river_without_a_name_goes_by_the_gauge_that_was_asked_for(cli, folder, results, tmp_path):
    gauge = results.gauges.query("used and river == ''").iloc[0]
    assert cli("profile", folder, "--gauge", gauge.name, "--format", "svg", "--out", tmp_path).code == 0
    drawn = (tmp_path / f"profile_gauge_{gauge.name}.svg").read_text("utf-8")
    assert f"River of the gauge {gauge['name']}: longitudinal profile" in drawn


@pytest.mark.slow
def test_figures_come_in_three_formats(cli, folder, on_main_river, tmp_path):
    options = ["--format", "png", "--format", "svg", "--format", "pdf", "--out", tmp_path, "--flood", "mhq"]
    assert cli("profile", folder, "--gauge", on_main_river.index[0], "--against", "area", *options).code == 0
    assert cli("diagram", folder, "--classes", "slope", *options).code == 0
    for suffix, start in (("png", b"\x89PNG"), ("svg", b"<?xm"), ("pdf", b"%PDF")):
        assert [file.read_bytes()[:4] for file in tmp_path.glob(f"*.{suffix}")] == [start, start]


def test_the_diagram_has_the_line_the_envelope_and_the_isolines(table, folder, results):
    parts = dict(list(table("diagram", folder).groupby("kind")))
    gauges, value = results.gauges[results.gauges["used"]], "specific_l_s_km2"
    specific = 1000 * gauges["local_hq100"] / gauges["area_km2"]
    assert parts["gauge"][value].to_numpy() == pytest.approx(specific)
    assert parts["site"][value].to_numpy() == pytest.approx(results.sites["sq100"])
    fit, line = stats.linregress(np.log(gauges["area_km2"]), np.log(specific)), parts["fitted line"]
    assert line[value].to_numpy() == pytest.approx(np.exp(fit.intercept) * line["area_km2"] ** fit.slope)
    for kind, factor in (
        ("isoline", parts["isoline"]["gf100"].to_numpy()),
        ("envelope", (gauges["largest_flood_m3s"] / gauges["area_km2"] ** 0.6).max()),
    ):
        assert (parts[kind][value] * parts[kind]["area_km2"] ** 0.4 / 1000).to_numpy() == pytest.approx(
            factor
        )


def test_a_diagram_can_be_of_a_basin_or_a_group(table, folder, on_main_river):
    def gauges(*options):
        return set(table("diagram", folder, *options).query("kind == 'gauge'")["id"])

    river, highest = on_main_river["river"].iloc[0], on_main_river.index[0]
    assert gauges("--group", f"river={river}") == set(on_main_river.index) <= gauges("--river", river)
    assert gauges("--above", highest) & set(on_main_river.index) == {highest} == gauges("--gauge", highest)


def colliding(figure):
    figure.draw_without_rendering()
    texts = [text for axes in figure.axes for text in axes.texts]
    boxes = [Text.get_window_extent(text) for text in texts]
    return len(texts), sum(one.overlaps(other) for one, other in combinations(boxes, 2))


@pytest.mark.slow
@pytest.mark.parametrize("count", [1, 50, 500])
def test_labels_do_not_collide_however_many_gauges_there_are(results, on_main_river, count):
    rng = np.random.default_rng(count)
    gauges = on_main_river.sample(count, replace=True, random_state=0).set_axis(
        [f"g{n}" for n in range(count)]
    )
    gauges["area_km2"] *= rng.lognormal(0, 0.5, count)
    crowded = replace(results, gauges=gauges.assign(name=[f"$x^$ Mühl/Bach {n}" for n in range(count)]))
    for figure in (
        diagram_figure(*specific_discharge_diagram(crowded)[:2]),
        profile_figure(main_profiles(crowded)[0], crowded.gauges, crowded.sites),
    ):
        labels, collisions = colliding(figure)
        assert labels >= min(count, 15)
        assert collisions == 0


@pytest.mark.slow
def test_compare_lists_exactly_the_values_that_left_the_old_interval(cli, table, folder, results, tmp_path):
    reaches, gauges = results.reaches.iloc[:-1].copy(), results.gauges.copy()
    reaches.loc[reaches.index[0], "hq100"] = reaches["hq100_hi"].iloc[0] * 1.01
    reaches.loc[reaches.index[1], "hq100"] = reaches["hq100_hi"].iloc[1] * 0.99
    gauges.loc[gauges.index[2], "mhq"] = gauges["mhq_lo"].iloc[2] * 0.99
    replace(results, reaches=reaches, gauges=gauges).write(tmp_path, report=False)
    found = table("compare", folder, tmp_path)[["kind", "place_id", "quantity"]]
    assert set(map(tuple, found.to_numpy())) == {
        ("reach", reaches.index[0], "hq100"),
        ("gauge", gauges.index[2], "mhq"),
    }
    text = cli("compare", folder, tmp_path).out
    assert "Gauges: 1 of" in text
    assert f"only in the old run (1): {results.reaches.index[-1]}" in text
    assert table("compare", folder, folder).empty


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["profile", "--river", "Amazon"], "no river 'Amazon'"),
        (["profile", "--from", "1,2"], "both --from and --to"),
        (["profile", "--flood", "hq7"], "no flood 'hq7'"),
        (["diagram", "--classes", "slop"], "Did you mean 'slope'"),
        (["diagram", "--group", "river"], "FIELD=VALUE"),
        (["diagram", "--region", "North"], "no regions"),
    ],
)
def test_bad_choices_are_refused(cli, folder, arguments, message):
    outcome = cli(arguments[0], folder, *arguments[1:])
    assert outcome.code == 2
    assert message in outcome.err


def test_python_gives_the_tables_that_the_commands_print(table, folder, results, on_main_river):
    upper, lower = on_main_river.index[[0, -1]]
    for ours, options in (
        (results.profile("grosse ache"), ["profile", folder, "--river", "Große Ache"]),
        (results.profile(through=upper), ["profile", folder, "--gauge", upper]),
        (results.profile(between=(lower, upper)), ["profile", folder, "--from", upper, "--to", lower]),
        (results.diagram("mhq", above=lower), ["diagram", folder, "--flood", "mhq", "--above", lower]),
    ):
        printed, numbers = table(*options), ours.select_dtypes("number")
        assert list(printed) == list(ours)
        np.testing.assert_allclose(printed[numbers.columns], numbers)
    for wrong in ({}, {"river": "Große Ache", "through": upper}, {"between": upper}):
        with pytest.raises(regional.InputError, match="exactly one way"):
            results.profile(**wrong)


def test_a_profile_across_a_mouth_counts_from_its_lower_end(results):
    reaches = results.reaches
    brook = reaches[reaches["downstream_id"].isin(reaches.query("river != ''").index)].query("river == ''")
    named = reaches.assign(river=reaches["river"].mask(reaches.index == brook.index[0], "Bach"))
    ends = brook.index[0], brook["downstream_id"].iloc[0]
    profile = replace(results, reaches=named).profile(between=ends)
    assert set(profile["km_source"]) == {"profile"}
    assert profile["river_km"].iloc[[0, -1]].tolist() == pytest.approx(
        [reaches.loc[list(ends), "length_km"].sum(), 0]
    )
    assert profile["tributary"].tolist().count("Große Ache") == 1


def test_the_figures_take_the_tables_even_from_a_file(table, folder, results, on_main_river):
    left, right = Figure().subplots(1, 2)
    plot_profile(left, results.profile("Große Ache"), gauges=results.gauges, floods=["mhq"])
    (bars,) = left.containers
    np.testing.assert_allclose(bars[0].get_xydata(), on_main_river[["river_km", "local_mhq"]], atol=1e-4)
    with pytest.raises(regional.InputError, match="Did you mean 'hq10'"):
        plot_profile(left, results.profile("Große Ache"), floods=["hq1"])

    plot_diagram(right, table("diagram", folder), label_gauges=False)
    gauges = results.gauges.query("used")
    specific = 1000 * gauges["local_hq100"] / gauges["area_km2"]
    np.testing.assert_allclose(right.containers[0][0].get_xydata()[:, 1], specific)
    slope = stats.linregress(np.log(gauges["area_km2"]), np.log(specific)).slope
    assert any(f"A^{{{slope:.2f}}}" in label for label in right.get_legend_handles_labels()[1])


def test_changes_are_those_of_the_new_run_and_unmatched_places_are_told(results):
    sites = results.sites.iloc[1:].assign(hq100=lambda sites: 2 * sites["hq100_hi"])
    with pytest.warns(regional.InputWarning, match=f"only in the old run.*{results.sites.index[0]}"):
        changes = replace(results, sites=sites).changes_since(results)
    assert changes.set_index("place_id")["new_m3s"].to_dict() == sites["hq100"].to_dict()


def test_a_class_that_looks_like_a_formula_is_plain_text_in_csv(cli, results, tmp_path):
    replace(results, gauges=results.gauges.assign(zone="=1+1")).write(tmp_path, report=False)
    assert ",'=1+1," in cli("diagram", tmp_path, "--classes", "zone", "--csv").out


def test_a_group_can_be_a_long_number_and_no_gauges_are_not_all(results):
    codes = 21925020.0 + np.arange(len(results.gauges))
    coded = replace(results, gauges=results.gauges.assign(code=codes))
    assert coded.diagram(group=("code", 21925021)).query("kind == 'gauge'")["id"].tolist() == ["G002"]
    with pytest.raises(regional.InputError, match="no gauge"):
        results.diagram(gauges=[])
