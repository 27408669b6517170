"""A held study against a fresh run without any cache, after every kind of change."""

from dataclasses import replace

import pandas as pd
import pytest
import rasterio

import regional
from tests.runtime.test_same_numbers import assert_same


def add(study, text):
    study.write_text(f"{study.read_text()}\n{text}\n")


def change_table(study, name, column, change):
    table = pd.read_csv(file := study.with_name(name))
    rows = table["gauge_id"] == "G003"
    table.loc[rows, column] = change(table.loc[rows, column])
    table.to_csv(file, index=False)


def more_rain(study):
    with rasterio.open(study.with_name("rain_mm.tif"), "r+") as raster:
        values = raster.read(1)
        values[: len(values) // 2] += 200
        raster.write(values, 1)


def adopt_at_a_point(study, results):
    reach = results.reaches.loc[results.reaches["length_km"].idxmax()]
    point = reach.geometry.interpolate(0.5, normalized=True)
    add(
        study, f"[[adopted]]\nreason = 'agreed'\nx = {point.x}\ny = {point.y}\nhq100 = {1.2 * reach['hq100']}"
    )


CHANGES = {
    "floods": lambda study, _: change_table(study, "annual_maxima.csv", "discharge_m3s", lambda q: 1.2 * q),
    "exclusion": lambda study, _: add(study, '[excluded_gauges]\nG002 = "backwater"'),
    "at a gauge": lambda study, last: add(
        study,
        f"[[adopted]]\ngauge = 'G005'\nhq100 = {1.3 * last.gauges.at['G005', 'hq100']}\nreason = 'agreed'",
    ),
    "own values": lambda study, _: add(study, "[at_site.gauges.G006]\nown_values = true"),
    "distribution": lambda study, _: add(study, '[at_site.gauges.G004]\ndistribution = "gumbel"'),
    "area": lambda study, _: change_table(study, "gauges.csv", "area_km2", lambda area: 1.15 * area),
    "position": lambda study, _: change_table(study, "gauges.csv", "x", lambda x: x + 3000),
    "raster": lambda study, _: more_rain(study),
    "adoption": adopt_at_a_point,
}


def assert_as_a_run(results, study):
    fresh = regional.run(study, compare=False, cache=False)
    unmeasured = {name: getattr(results, name) for name in ("profiles", "decisions", "decision_effects")}
    assert_same(results, replace(fresh, **unmeasured))
    assert results.decisions["kind"].tolist() == fresh.decisions["kind"].tolist()


@pytest.mark.slow
def test_one_change_after_another_gives_the_digits_and_the_warnings_of_a_run(own_study):
    held = regional.hold(own_study, cache=False)
    last = held.estimate()
    for name, change in CHANGES.items():
        change(own_study, last)
        results = held.estimate()
        assert not results.reaches["hq100"].equals(last.reaches["hq100"]), name
        assert_as_a_run(last := results, own_study)


@pytest.mark.slow
def test_neither_a_trial_nor_an_error_nor_changed_results_leave_a_trace(own_study):
    study, steps = regional.read_study(own_study), []
    held = regional.hold(study, cache=False)
    tried = held.estimate(study.model_copy(update={"excluded_gauges": {"G002": "backwater"}}))
    for layer in (tried.reaches, tried.catchments, tried.gauges):
        layer.loc[:, ["area_km2", "hq100"]] = 1.0
        layer.loc[:, "geometry"] = None
    for _ in range(4):
        with pytest.raises(regional.InputError, match="no gauge 'G999'"):
            held.estimate(study.model_copy(update={"excluded_gauges": {"G999": "mistyped"}}))
    assert_as_a_run(held.estimate(progress=steps.append), own_study)
    assert steps
    assert not [step for step in steps if step.startswith(("Measuring", "Summing up rain"))]
