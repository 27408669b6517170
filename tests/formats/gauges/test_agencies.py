from math import isnan

import numpy as np
import pytest

from regional import InputError, InputWarning, formats
from regional.formats._text import read_text
from regional.formats.gauges.maxima import read_maxima
from regional.formats.gauges.recognition import read_gauge_file
from regional.formats.gauges.records import MaximaOptions

pytestmark = pytest.mark.filterwarnings("ignore::regional.InputWarning")
CFS = 0.028316846592
NAN = float("nan")


def read(path, **options):
    return read_gauge_file(path, MaximaOptions(**options))


def record(path):
    (found,) = read_maxima([path]).records.values()
    return found


@pytest.fixture
def changed(samples, tmp_path):
    def write(name, old, new, encoding="utf-8"):
        text = read_text(samples / name)
        assert old in text
        (tmp_path / "any name").write_bytes(text.replace(old, new).encode(encoding))
        return tmp_path / "any name"

    return write


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    ("name", "gauge", "kind", "values"),
    [
        ("ehyd-fixed.dat", "299002", "mean", [1.234, 7.5, NAN]),
        ("gkd-daily.csv", "19990001", "peak", [4.75, NAN, 9.25]),
        ("gkd-single.csv", "19990002", None, [102, 103.5]),
        ("bafu.csv", "9901", "peak", [1.25, 8.5, NAN]),
        ("grdc.txt", "9990001", "mean", [78, 79, NAN]),
        ("wiski.zrx", "0042", "mean", [1.5, NAN, 2.5]),
        ("usgs.pkf", "00990002", "peak", [42000 * CFS, 12000 * CFS]),
        ("nasim.uvf", "4711", None, [2.25, 1.5, NAN, 3.125]),
        ("gauge.hqx", "Pegel Süd", None, [92.5, NAN, 34.7]),
    ],
)
def test_formats_are_known_by_content(changed, name, gauge, kind, values, encoding):
    (found,) = read(changed(name, "\n", "\r\n", encoding)).readings
    assert (found.gauge_id, found.kind) == (gauge, kind)
    np.testing.assert_allclose(found.discharge_m3s, values)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("ehyd-monthly.csv", ("Mühlau", "Musterach", 123.4, 450000.5, 261000.25, "EPSG:31258")),
        ("ehyd-fixed.dat", ("Obere Au (Brücke)", "Musterach", 45.6, 15.5, 48.26, "EPSG:4312")),
        ("gkd-daily.csv", ("Übersee", "Musterach", NAN, 700000, 5300000, "EPSG:25832")),
        ("gkd-single.csv", ("Hofen", "", NAN, 4500000, 5400000, "EPSG:31468")),
        ("grdc.txt", ("NOWHERE", "SYNTHETIC", NAN, -8.25, 47.5, "EPSG:4326")),
        ("usgs.pkf", ("OTHER CREEK, XX", "", 258.999, -89.25, 46.5, "EPSG:4269")),
        ("station.cd3", ("Old Bridge", "Synthetic Water", 58.25, 240000, 370000, "EPSG:29902")),
        ("station.xml", ("Mill", "Synthetic Beck", 31.5, 350000, 440000, "EPSG:27700")),
        ("gauge.hqx", ("Pegel Süd", "Musterach", 12.5, NAN, NAN, None)),
    ],
)
def test_headers_describe_the_station(samples, name, expected):
    (s,) = read(samples / name).stations
    assert (s.name, s.river, s.area_km2, s.x, s.y, s.crs) == pytest.approx(expected, nan_ok=True)


def test_missing_descriptors_are_gaps(samples):
    old, new = (read(samples / name).stations[0].facts for name in ("station.cd3", "station.xml"))
    assert (old["saar"], old["rmed_1h"], old["suitable_for_pooling"]) == (1200, 8.5, "no")
    assert (new["bfihost"], new["bfihost19"], new["suitable_for_qmed"]) == (0.3, 0.4, "yes")
    assert isnan(old["urbloc1990"])
    assert isnan(new["urbloc2000"])


def test_a_peak_at_the_end_of_december_stays_in_its_year(samples):
    found = record(samples / "ehyd-monthly.csv")
    assert (found.years.tolist(), found.discharge_m3s.tolist()) == ([2001, 2002], [48.6, 29.25])
    assert found.dates.astype(str).tolist() == ["2001-12-31", "2002-01-01"]
    assert str(read(samples / "bafu.csv").readings[0].times[1]) == "2000-12-31T23:59:59"


def test_british_water_years_carry_their_start_and_may_be_rejected(samples):
    with pytest.warns(InputWarning, match=r"1970, 1971 are left out: they are rejected.*line 11, 12"):
        found = record(samples / "peaks.am")
    assert found.years.tolist() == [1972, 1973, 1974, 1975]


def test_american_water_years_carry_their_end_and_historic_peaks_stay_out(samples):
    with pytest.warns(InputWarning) as caught:
        found = record(samples / "usgs.rdb")
    assert found.years.tolist() == [2000, 2001, 2002]
    np.testing.assert_allclose(found.discharge_m3s / CFS, [1000, 2000, 3000])
    said = " ".join(str(warning.message) for warning in caught)
    assert "1889 are left out: they are historic peaks" in said
    assert "2000 were larger than stated" in said


def test_uvf_years_turn_the_century(samples, changed):
    assert record(samples / "nasim.uvf").years.tolist() == [1998, 1999, 2001]
    silent = changed("nasim.uvf", "1900 2000", "")
    with pytest.warns(InputWarning, match="no century, so it is taken to start in 1998"):
        read(silent)
    assert str(read(silent, century=1800).readings[0].times[-1]).startswith("1901")


def test_hqx_brings_its_historical_floods(samples):
    maxima = read_maxima([samples / "gauge.hqx"])
    assert maxima.records["Pegel Süd"].years.tolist() == [1956, 1958]
    assert [(f.year, f.discharge_m3s) for f in maxima.histories["Pegel Süd"].floods] == [(1905, 153.4)]


def test_the_public_reader_says_that_it_leaves_historical_floods_out(samples):
    with pytest.warns(InputWarning) as caught:
        formats.read_annual_maxima(samples / "gauge.hqx")
    assert any("1 historical floods" in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("ehyd-monthly.csv", "[m³/s]", "[cm]", "water levels in cm"),
        ("ehyd-monthly.csv", "M,Max,M", "M,Min,M", "minima"),
        ("ehyd-monthly.csv", "M,Max,M", "I,Mit,M", "monthly means"),
        ("ehyd-monthly.csv", "48,6", "4x,6", "line 27.*'4x.6' is not a number"),
        ("gkd-single.csv", "Abfluss [m³/s]", "Wasserstand [cm]", "water levels"),
        ("bafu.csv", "Abfluss;Monatsmaxima;m3/s", "Pegel;Monatsmaxima;m ü.M.", "water levels"),
        ("grdc.txt", "MEAN DAILY", "MEAN MONTHLY", "monthly means"),
        ("wiski.zrx", "CNAMEQ|*|CUNITl/s", "CNAMEW", "water levels"),
        ("nasim.uvf", "ABFLUSS          m^3/s", "Wasserstand      cm   ", "water levels"),
        ("gauge.hqx", "-900", "", "line 6.*follows an empty line"),
        ("peaks.am", "1.000\n[END]", "1.000", "may be cut off"),
    ],
)
def test_what_is_no_record_of_floods_is_refused(changed, name, old, new, message):
    with pytest.raises(InputError, match=message):
        read(changed(name, old, new))


def test_stations_from_several_files_share_one_system(samples):
    table = formats.read_stations(
        [samples / "ehyd-monthly.csv", samples / "ehyd-fixed.dat", samples / "bafu.csv"]
    )
    assert table.crs.to_epsg() == 31258
    back = table.to_crs(4312).geometry["299002"]
    assert (back.x, back.y) == pytest.approx((15.5, 48.26), abs=1e-6)
    assert table.geometry.isna().tolist() == [False, False, True]


def test_the_public_readers_take_globs(samples):
    assert list(formats.read_annual_maxima(str(samples / "usgs.*"))) == ["00990002", "00990001"]
    assert formats.read_discharge_series(samples / "grdc.txt")["9990001"].discharge_m3s.tolist() == [78, 79]
