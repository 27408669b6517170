"""Volumes in a run: from tables and series, along the rivers, and in what is shown."""

import re

import numpy as np
import pandas as pd
import pytest
from pypdf import PdfReader

import regional
from regional._errors import InputError, held_warnings

HOURS = np.array([6, 24, 48])
QUANTITIES = ["mhq", "hq2", "hq5", "hq10", "hq30", "hq100", "hq300"]
IDS, YEARS = list("ABCDEFGHIJ"), np.arange(1991, 2021)
AREAS = pd.Series(np.geomspace(10, 900, len(IDS)).round(), IDS)
RATIOS = np.exp(1.2 * AREAS**-0.3)


def run(study, **options):
    with held_warnings():
        return regional.run(study, compare=False, **options)


def assert_in_order(layer):
    ends, spans = ("_lo", "", "_hi"), ["", *(f"_{hours}h" for hours in HOURS)]
    values = np.array(
        [[[layer[name + span + end] for name in QUANTITIES] for end in ends] for span in spans], float
    )
    assert (values > 0).all()
    for falls in (
        values[:-1] / values[1:],
        values[:, 1:] / values[:, :-1],
        values[:, :, 2:] / values[:, :, 1:-1],
    ):
        assert falls.min() > 1 - 1e-9
    volumes = values[1:] * HOURS[:, None, None, None]
    assert (volumes[1:] / volumes[:-1]).min() > 1 - 1e-9


@pytest.fixture(scope="module")
def study(small_region, tmp_path_factory):
    return small_region.write(tmp_path_factory.mktemp("volumes"), series=True).with_name("with_series.toml")


@pytest.fixture(scope="module")
def results(study):
    return run(study)


@pytest.mark.slow
def test_the_volumes_are_in_order_and_near_the_truth(results, small_region):
    for layer in results.layers.values():
        assert_in_order(layer)
    truth = small_region.true_floods(results.reaches, durations_h=HOURS).dropna()
    errors = np.log(results.reaches.loc[truth.index, truth.columns] / truth).pow(2).mean() ** 0.5
    assert errors["hq100_24h"] < 1.25 * errors["hq100"]
    assert results.metadata.durations_h == (6, 24, 48)
    assert "hq100_48h" in set(results.validation.summary["quantity"])
    assert not [field for field in results.compared_methods if field.endswith("h")]


@pytest.mark.slow
def test_a_gauge_keeps_its_recorded_share_and_its_river_meets_it(results):
    pairs = results.duration_maxima.query("duration_h == 24").merge(
        results.annual_maxima, on=["gauge_id", "year"]
    )
    sums = pairs.groupby("gauge_id")[["discharge_m3s_x", "discharge_m3s_y"]].sum()
    gauges = results.gauges.loc[sums.index]
    np.testing.assert_allclose(
        gauges["mhq_24h"] / gauges["mhq"], sums.iloc[:, 0] / sums.iloc[:, 1], rtol=0.04
    )
    for gauge in gauges.itertuples():
        with held_warnings():
            river = results.at((gauge.geometry.x, gauge.geometry.y), area_km2=gauge.network_area_km2)
        assert river["hq100_24h"] / river["hq100"] == pytest.approx(gauge.hq100_24h / gauge.hq100, rel=0.01)


@pytest.mark.slow
def test_adopted_values_and_evidence_scale_the_volumes_in_order(study, results):
    high, low, known = results.reaches.sort_values("area_km2").index[[-20, -60, -100]]
    hq100 = results.reaches["hq100"]
    (study.parent / "evidence.csv").write_text(
        "reach_id,return_period,discharge_m3s,lower_m3s,upper_m3s\n"
        f"{known},100,{1.3 * hq100[known]},{1.2 * hq100[known]},{1.4 * hq100[known]}\n"
    )
    more = "".join(
        f'[[adopted]]\nreason = "Agreed"\nreach = "{reach}"\nhq100 = {factor * hq100[reach]}\n'
        for reach, factor in ((high, 2), (low, 0.5))
    )
    judged = study.with_name("judged.toml")
    judged.write_text(
        f'{study.read_text()}\n{more}[evidence]\nfile = "evidence.csv"\n[estimate]\ndecision_trials = 0\n'
    )
    found = run(judged)
    reaches = found.reaches
    assert reaches.loc[high, "hq100_24h"] > 1.5 * results.reaches.loc[high, "hq100_24h"]
    with held_warnings():
        lines = reaches.geometry.iloc[::12]
        points = [line.interpolate(share, normalized=True) for line in lines for share in (0.05, 0.6)]
        between = pd.DataFrame([found.at((point.x, point.y)) for point in points])
    for layer in (*found.layers.values(), between):
        assert_in_order(layer)
    # The volumes fall downstream only where the peaks do.
    above = reaches.dropna(subset="downstream_id")
    fields = ["hq100", "hq100_6h", "hq100_48h"]
    rise = reaches.loc[above["downstream_id"], fields].to_numpy() / above[fields].to_numpy()
    assert rise[rise[:, 0] >= 1].min() > 0.99


@pytest.mark.slow
def test_adopting_the_estimates_themselves_leaves_the_volumes(study, results):
    chosen = results.reaches.sort_values("area_km2")["hq100"].iloc[::-10]
    agreed = "".join(
        f'[[adopted]]\nreason = "Same"\nreach = "{key}"\nhq100 = {own}\n' for key, own in chosen.items()
    )
    (same := study.with_name("same.toml")).write_text(
        f"{study.read_text()}\n{agreed}[estimate]\ndecision_trials = 0\n"
    )
    fields = ["hq100_6h", "hq100_24h", "hq100_48h"]
    np.testing.assert_allclose(run(same).reaches[fields], results.reaches[fields], rtol=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "stores"), [("reservoir", True), ("diversion", False)])
def test_a_reservoir_cuts_the_peak_and_passes_the_volume_on(study, results, kind, stores):
    before = results.reaches
    dam = (before["area_km2"] - 15).abs().idxmin()
    outflow = 0.5 * before.loc[dam, "hq100"]
    dammed = study.with_name(f"{kind}.toml")
    dammed.write_text(
        f'{study.read_text()}\n[[retention]]\nkind = "{kind}"\nreaches = ["{dam}"]\n'
        f'[[adopted]]\nreason = "Throttle"\nreach = "{dam}"\nhq100 = {outflow}\n'
        "[estimate]\ndecision_trials = 0\n"
    )
    found = run(dammed)
    for layer in found.layers.values():
        assert_in_order(layer)
    after = found.reaches
    assert before.loc[dam, "hq100_48h"] < outflow < before.loc[dam, "hq100_6h"]
    if not stores:
        assert after.loc[dam, "hq100_48h"] == pytest.approx(0.5 * before.loc[dam, "hq100_48h"], rel=0.05)
        return
    assert (after["hq100"] < 0.95 * before["hq100"]).sum() > 1
    for field in ("hq100_6h", "hq100_24h", "hq100_48h"):
        np.testing.assert_allclose(after[field], np.minimum(before[field], after["hq100"]), rtol=0.02)
    wave = found.wave(dam)
    np.testing.assert_allclose(wave.met_m3s, wave.means["flood_m3s"], rtol=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(("language", "word"), [("en", "Volumes"), ("de", "Füllen")])
def test_the_screen_the_statement_and_the_page_show_them(results, cli, tmp_path, language, word):
    from regional._language._terms import amount
    from regional._language._translation import use_language
    from regional.report._page import render_report

    results.write(tmp_path, report=False)
    site = results.sites.iloc[0]
    with use_language(language):
        volume, page = amount(site["hq100_24h"] * 0.0864), render_report(results, [])
    assert re.search(f"24 h .* {volume} ", cli("at", tmp_path, site.name, "--language", language).out)
    (sheet,) = tmp_path.glob("sheets/*.pdf")
    for text in (page, PdfReader(sheet).pages[0].extract_text()):
        assert word in text
        assert volume in text
    assert "hq300_48h_hi" in cli("at", tmp_path, site.name, "--csv", "--no-sheet").out
    stored = regional.read_results(tmp_path).duration_maxima
    pd.testing.assert_frame_equal(stored, results.duration_maxima, check_dtype=False)


@pytest.fixture
def peaks():
    """A row a year and a column a gauge."""
    rng = np.random.default_rng(1)
    logs = 0.35 * rng.normal(size=(len(YEARS), 1)) + 0.12 * rng.normal(size=(len(YEARS), len(IDS)))
    return pd.DataFrame(np.exp(logs), YEARS, IDS) * 1.5 * AREAS**0.6


def rows_of(table):
    return table.unstack().rename_axis(["gauge_id", "year"]).rename("discharge_m3s").reset_index()


@pytest.fixture
def write(tmp_path):
    def write(peaks, means=None, hours="24", days=None):
        gauges = pd.DataFrame({"x": 5e5 + 3000 * np.arange(len(IDS)), "y": 54e5, "area_km2": AREAS}, IDS)
        gauges.assign(hq100_24h=1).to_csv(tmp_path / "gauges.csv", index_label="gauge_id")
        for name, table in (("peaks", None if peaks is None else rows_of(peaks)), ("days", days)):
            if table is not None:
                table.to_csv(tmp_path / f"q_{name}.csv", index=False)
        if means is not None:
            rows_of(means).assign(duration_h=24).to_csv(tmp_path / "means.csv", index=False)
        (tmp_path / "study.toml").write_text(
            '[gauges]\nfile = "gauges.csv"\ncrs = "EPSG:25832"\nmaxima = "q_*.csv"\n'
            '[estimate]\nmethod = "kriging"\n[at_site]\nrepetitions = 199\n'
            f"[volumes]\ndurations_h = {hours}\n" + 'maxima = "means.csv"' * (means is not None)
        )
        return tmp_path / "study.toml"

    return write


def test_a_gauge_with_either_kind_gets_the_other_from_those_with_both(write, peaks):
    found = run(write(peaks.drop(columns="E"), (peaks / RATIOS).drop(columns="F")))
    gauges = found.gauges
    assert "converted_from_means" in gauges.loc["E", "flags"]
    np.testing.assert_allclose(gauges["local_mhq"], peaks.mean())
    np.testing.assert_allclose(gauges["mhq"] / gauges["mhq_24h"], RATIOS, rtol=0.03)
    assert gauges["input_hq100_24h"].eq(1).all()


def test_means_that_cannot_be_right_are_named(write, peaks):
    means = peaks / RATIOS
    means.loc[2000, "B"] *= 10
    found = run(write(peaks, means.assign(H=means["H"] / 1000, Z=1.0)))
    for words in (
        "B: in 2000 a mean discharge exceeds the peak",
        "rows of Z are not",
        "means of H are far lower",
    ):
        assert words in " ".join(found.messages)
    assert found.duration_maxima.query("not used")[["gauge_id", "year"]].to_numpy().tolist() == [["B", 2000]]


def daily(peaks):
    """Each year's flood has its maximum on one day, and half of that on the next."""
    days = pd.DataFrame(0.1, pd.date_range("2009-01-01", "2020-12-31"), IDS[:4])
    for year in range(2009, 2021):
        days.loc[f"{year}-06-01" : f"{year}-06-02"] = np.outer([1, 0.5], peaks.loc[year, IDS[:4]])
    return rows_of(days).rename(columns={"year": "date"})


def test_daily_means_give_whole_days_and_say_so(write, peaks):
    found = run(write(None, hours="[48, 24]", days=daily(peaks)))
    gauges = found.gauges[found.gauges["used"]]
    np.testing.assert_allclose(gauges["hq100_24h"], gauges["hq100"])
    np.testing.assert_allclose(gauges["hq100_48h"], 0.75 * gauges["hq100"], rtol=0.02)
    assert "say nothing about less than a day" in " ".join(found.messages)
    with pytest.raises(InputError, match="fine enough for 6 h; daily means say nothing"):
        run(write(None, hours="[6, 24]", days=daily(peaks)))


@pytest.mark.parametrize(
    ("gauges", "hours", "words"),
    [
        (0, "24", "Add daily or finer series"),
        (2, "24", "over 24 h there are 2"),
        (5, "[24, 48]", "over 48 h"),
    ],
)
def test_a_request_without_the_data_says_what_is_missing(write, peaks, cli, gauges, hours, words):
    outcome = cli("run", write(peaks, (peaks / RATIOS)[IDS[:gauges]] if gauges else None, hours))
    assert outcome.code == 2
    assert words in outcome.err
