"""The answers are those of the README that comes with the files."""

import numpy as np
import pandas as pd
import pytest

from regional import InputError
from regional.formats.gauges.maxima import read_maxima
from regional.formats.gauges.recognition import read_gauge_file
from regional.formats.gauges.records import MaximaOptions

pytestmark = pytest.mark.filterwarnings("ignore::regional.InputWarning")
CFS = 0.028316846592


@pytest.fixture
def file(shared):
    return lambda pattern: next((shared / "formats").glob(pattern))


@pytest.mark.parametrize(
    ("pattern", "gauge", "area", "valid", "first", "last", "largest", "when"),
    [
        ("ehyd/*207373*", "207373", 103992.7, 6210, "1996-01-01", "2012-12-31", 10185, "2002-08-15"),
        ("ehyd/*Altsch*", "210245", 89.2, 15312, "2014-01-01T00", "2015-09-30T23", 9.388, "2014-05-16T11"),
        ("ehyd/*Zwettl*", "207936", 269.1, 837, "2012-01-01", "2014-04-16", 23.387, "2013-06-04"),
        ("gkd/gkd*", "15325004", None, 13427, "1978-11-01", "2015-12-01", 16.8, "2011-01-13"),
        ("zrxp/donau*", "10039802", None, 31108, "1923-11-01", "2008-12-31", 1216.08606, "1994-04-14"),
        ("zrxp/Q2*", "00001234", None, 15009, "1976-04-26", "2017-05-29", 1.06, "1976-06-29"),
        ("grdc/91*", "9104020", 51104, 792, "1887-11-01", "1889-12-31", 2630, "1888-03-14"),
        ("grdc/69*", "6935331", 35.7, 28125, "1944-01-01", "2020-12-31", 21.087, "2014-08-11"),
        ("bafu/*Monat*", "2219", None, 984, "1944-01", "2025-12", 56.901, "2018-07-27T20:20"),
        ("bafu/*Tages*", "2219", None, 3403, "2017-01-01", "2026-05-16", 56.901, "2018-07-27T20:20"),
        ("usgs_rdb/*", "01594440", None, 20, "2000-03-22", "2018-12-16", 16800 * CFS, "2011-09-08"),
        ("usgs_wat*/*", "04040000", 3470.584, 72, "1942-08-22", "2013-05-01", 42000 * CFS, "1942-08-22"),
        ("uvf/42*", "42960.0", None, 2733, "2016-07-23T00:00", "2016-08-20T11:00", 2.76, "2016-08-05T14:15"),
        ("uvf/57*", "57540.0", None, 717, "2016-08-13T00:00", "2016-08-20T11:00", 0.515, "2016-08-15T16:00"),
    ],
)
def test_values(file, pattern, gauge, area, valid, first, last, largest, when):
    content = read_gauge_file(file(pattern), MaximaOptions())
    (station,), (found,) = content.stations, content.readings
    times, values = found.times[found.valid].astype(str), found.discharge_m3s[found.valid]
    assert (station.gauge_id, len(values)) == (gauge, valid)
    assert (station.area_km2, values.max()) == pytest.approx((area or np.nan, largest), nan_ok=True)
    for time, start in zip(times[[0, -1, values.argmax()]], (first, last, when), strict=True):
        assert time.startswith(start)


@pytest.mark.parametrize(
    ("pattern", "options", "first", "last", "kind", "mean"),
    [
        ("gkd/gkd*", {"min_coverage": 0.85}, 1979, 2014, "peak", 6.057),
        (
            "gkd/gkd*",
            {"min_coverage": 0.85, "columns": {"discharge_m3s": "Mittelwert"}},
            1979,
            2014,
            "mean",
            4.1,
        ),
        ("grdc/69*", {}, 1944, 2020, "mean", 11.518),
        ("bafu/*Monat*", {}, 1944, 2020, "peak", 18.683),
        ("bafu/*Monat*", {}, 1944, 2025, "peak", 18.458),
    ],
)
def test_mean_annual_maxima(file, pattern, options, first, last, kind, mean):
    (record,) = read_maxima([file(pattern)], MaximaOptions(**options)).records.values()
    record = record.between(first, last)
    assert (len(record), record.kind) == (last - first + 1, kind)
    assert record.discharge_m3s.mean() == pytest.approx(mean, abs=5e-4)


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        ("nrfa/072*.am", (45, "1979-08-09", "2023-07-23", 63.619, 28.972)),
        ("nrfa/Multi*", (40, "1953-04-03", "1992-10-02", 52.2, 17.296)),
    ],
)
def test_accepted_british_maxima(file, pattern, expected):
    (record,) = read_maxima([file(pattern)]).records.values()
    values = record.discharge_m3s
    found = (len(record), *record.dates[[0, -1]].astype(str).tolist(), values.max(), np.median(values))
    assert found == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        ("nrfa/072*.xml", ("72007", 31.51, "EPSG:27700", 1361, 0.319, 1.0, 0.0529, "yes", "yes")),
        ("nrfa/028*", ("28115", 30.5625, "EPSG:27700", 714, 0.841, 0.915, 0.0539, "yes", "no")),
        ("nrfa/201*", ("201002", 158.22, "EPSG:29902", 1285, 0.419, 0.992, 0.1244, "yes", "no")),
        ("nrfa/370*", ("37017", 140.38, "EPSG:27700", 579, 0.493, 0.994, 0.0688, "yes", "no")),
    ],
)
def test_descriptors(file, pattern, expected):
    (station,) = read_gauge_file(file(pattern), MaximaOptions()).stations
    names = ("saar", "bfihost", "farl", "fpext", "suitable_for_qmed", "suitable_for_pooling")
    assert (station.gauge_id, station.area_km2, station.crs, *map(station.facts.get, names)) == expected


def test_water_levels_and_short_series_give_no_maxima(file):
    with pytest.raises(InputError, match="water levels in cm"):
        read_maxima([file("gkd/160*")])
    assert read_maxima([file("uvf/42*")]).refused["42960.0"][0] == "no_complete_year"


def test_monthly_and_daily_maxima_of_one_gauge_agree(file):
    assert len(read_maxima([file("bafu/*Monat*"), file("bafu/*Tages*")]).records["2219"]) == 82


def test_bavarian_daily_values_give_their_annual_maxima(shared, cli, tmp_path):
    folder = shared / "records" / "bavaria_daily"
    outcome = cli("maxima", folder / "daily_discharge.csv")
    (tmp_path / "found.csv").write_text(outcome.out)
    pd.testing.assert_frame_equal(
        pd.read_csv(tmp_path / "found.csv"), pd.read_csv(folder / "annual_maxima.csv")
    )
    assert "not peaks" in outcome.err
