"""What the stamps, codes and positions of agency files mean. All files are synthetic."""

import numpy as np
import pandas as pd
import pytest
from pyproj import Transformer

from regional import InputError, InputWarning, formats


@pytest.fixture
def save(tmp_path):
    def save(text, name="gauge.txt"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return save


def floods(file):
    (record,) = formats.read_annual_maxima(file).values()
    dates = [None] * len(record) if record.dates is None else record.dates.astype(str).tolist()
    return list(zip(record.years.tolist(), record.discharge_m3s.round(3).tolist(), dates, strict=True))


def ehyd(rows, gauge="1", service="HD-Tirol", position="235000,5 - 220000,5", step="M"):
    return (
        f"HZB-Nummer: ;{gauge}\nDienststelle: ;{service}\nBundesmeldenetz(BMN)-Koordinaten:\n"
        f" 01.01.1959 ;{position}\nExportzeitreihe: ;(1,Abfluss,M,Max,{step},1,F,Z,0,,,)\nEinheit: ;[m³/s]\n"
        "Werte:\n" + "".join(f"{row}\n" for row in rows)
    )


def months(year, first=1, last=12, day="15", clock="06:30"):
    return [f"{day}.{month:02}.{year} {clock}:00; {month}" for month in range(first, last + 1)]


@pytest.mark.parametrize(
    ("gauge", "service", "epsg", "lon", "lat"),
    [
        ("210001", "HD-Steiermark", 31259, 13.70, 47.40),
        ("210002", "Kraftwerk", 31259, 14.10, 47.10),
        ("210003", "HD-Steiermark", 31258, 13.70, 47.40),
        ("213001", "HD-Kärnten", 31258, 14.94, 46.64),
        ("205001", "HD-Oberösterreich", 31258, 14.84, 48.25),
        ("207001", "HD-Niederösterreich", 31259, 14.56, 48.20),
        ("212001", "HD-Tirol", 31257, 12.83, 46.86),
        ("212002", "HD-Tirol", 31257, 12.54, 47.00),
        ("212003", "HD-Tirol", 31258, 12.34, 46.92),
        ("201001", "HD-Tirol", 31257, 12.26, 47.67),
        ("201002", "HD-Tirol", 31258, 11.86, 47.16),
        ("200001", "HD-Vorarlberg", 31257, 9.53, 47.27),
    ],
)
def test_ehyd_positions_come_back_from_their_strip(save, gauge, service, epsg, lon, lat):
    x, y = Transformer.from_crs(4326, epsg, always_xy=True).transform(lon, lat)
    file = save(ehyd(months(2001), gauge, service, f"{x:.0f} - {y:.0f}"))
    (point,) = formats.read_stations(file).to_crs(4326).geometry
    assert (point.x, point.y) == pytest.approx((lon, lat), abs=1e-4)


@pytest.mark.parametrize("after", [[], months(2003), months(2003, 2), ["01.01.2003 00:00:00; Lücke"]])
@pytest.mark.parametrize("november", ["15.11.2002 06:30:00; 11", "01.12.2002 00:00:00; 11"])
def test_a_peak_at_midnight_on_new_year_belongs_to_a_december_that_has_none(save, november, after):
    rows = [*months(2002, 1, 10), november, "01.01.2003 00:00:00; 412", *after]
    assert floods(save(ehyd(rows)))[0] == (2002, 412, "2002-12-31")


def test_stamps_that_only_label_their_months_stay(save):
    rows = [
        *months(2001, 1, 11, "01", "00:00"),
        "01.01.2002 00:00:00; 412",
        *months(2002, 2, 12, "01", "00:00"),
    ]
    assert floods(save(ehyd(rows))) == [(2002, 412, "2002-01-01")]


def test_an_annual_peak_at_midnight_belongs_to_the_year_that_has_none(save):
    rows = ["03.06.2001 04:00:00; 40", "01.01.2003 00:00:00; 60", "05.07.2003 04:00:00; 50"]
    assert [year for year, *_ in floods(save(ehyd(rows, step="J")))] == [2001, 2002, 2003]


@pytest.mark.parametrize("rows", [["Invalid; Lücke"], []])
def test_an_empty_export_is_named_and_stops_no_other(save, rows):
    with pytest.warns(InputWarning, match="gauge 2 is left out: it has no discharges in b"):
        assert floods([save(ehyd(months(2001))), save(ehyd(rows, "2"), "b")]) == [(2001, 12, "2001-12-15")]


def zrxp(series, layout, rows, more="CUNITm³/s"):
    return f"#SANR5|*|TSPATH/A/5/{series}|*|{more}|*|\n#LAYOUT(timestamp,value{layout})|*|\n" + "\n".join(
        rows
    )


@pytest.mark.parametrize("stamps", [("19991101", "20001101"), ("20001101", "20011101")], ids=["start", "end"])
def test_a_hydrological_year_has_the_date_of_its_flood(save, cli, stamps):
    rows = [f"{stamps[0]}000000 40 20000813120000", f"{stamps[1]}000000 60 20001220120000"]
    file = save(zrxp("Q/HYear.Max", ",timestampoccurrence", rows))
    assert floods(file) == [(2000, 40, "2000-08-13"), (2001, 60, "2000-12-20")]
    assert cli("maxima", file, "--year-start", 11).err == ""


def test_the_start_of_a_year_is_not_the_date_of_its_flood(save):
    file = save(zrxp("Q/HYear.Max", "", ["19991101000000 40", "20001101000000 60"]))
    assert floods(file) == [(2000, 40, None), (2001, 60, None)]


def test_monthly_maxima_have_the_dates_of_their_floods(save):
    rows = [f"2001{month:02}01000000 {month} 2001{month:02}17080000" for month in range(1, 13)]
    assert floods(save(zrxp("Q/Month.Max", ",timestampoccurrence", rows))) == [(2001, 12, "2001-12-17")]


@pytest.mark.parametrize(
    ("series", "more", "message"),
    [
        ("Q/Year.Mean", "CUNITm³/s", "annual means"),
        ("Q/HYear.Mean", "CUNITm³/s", "annual means"),
        ("Q/Main", "CUNITm³/s|*|RTYPEmean values", "annual means"),
        ("Q/Main", "CUNITm³/s|*|RTYPEminima", "minima"),
        ("Q/Year.Total", "CUNITm³/s", "totals"),
        ("W/Year.Max", "RINVAL-777", "water levels"),
        ("Q/Year.Max", "CNAMELF", "'LF' is not known as a discharge"),
    ],
)
def test_a_zrxp_series_without_floods_is_refused(save, series, more, message):
    with pytest.raises(InputError, match=message):
        floods(save(zrxp(series, "", ["20000101000000 40", "20010101000000 60"], more)))


@pytest.mark.parametrize("layout", [",status", ",primary_status"])
def test_the_status_is_kept_and_a_missing_value_is_no_flood(save, cli, layout):
    rows = ["20000813000000 40 40", "20010813000000 0 255", "20020813000000 60 80"]
    outcome = cli("maxima", save(zrxp("Q/Year.Max", layout, rows)), "--details")
    assert outcome.out.splitlines()[1:] == [
        "5,2000,40.0,2000-08-13,peak,40",
        "5,2002,60.0,2002-08-13,peak,80",
    ]
    assert (
        "line 4, gauge 5: the status 255 marks values as missing, so they count as gaps: 0 in 2001"
        in outcome.err
    )


@pytest.mark.parametrize(
    ("codes", "kind", "count"),
    [
        (["1"] * 12, "mean", 12),
        (["1,5"] * 3 + [""] * 12, "peak", 12),
        (["1"] + [""] * 24, "peak", 25),
        (["3"] + [""] * 11, "peak", 11),
    ],
)
def test_usgs_daily_means_and_dam_failures_are_no_peaks(save, codes, kind, count):
    rows = "".join(f"USGS\t01\t{1980 + n}-03-01\t{900 + n}\t{code}\n" for n, code in enumerate(codes))
    with pytest.warns(InputWarning, match="means|dam failure"):
        record = formats.read_annual_maxima(save(f"agency_cd\tsite_no\tpeak_dt\tpeak_va\tpeak_cd\n{rows}"))[
            "01"
        ]
    assert (record.kind, len(record)) == (kind, count)


def test_a_maximum_that_its_provider_rejects_is_left_out(save):
    days = pd.date_range("2001-01-01", "2002-12-31")
    values = np.select([days == "2001-06-03", days == "2002-06-03"], [40, 60], 5)
    rows = "".join(
        f"{d:%F};--:--;{q};-999;{99 if q == 60 else -999}\n" for d, q in zip(days, values, strict=True)
    )
    with pytest.warns(InputWarning, match="2002 are left out: they are not recommended"):
        found = floods(
            save(f"# GRDC-No.: 9\n# Unit: m³/s\nYYYY-MM-DD;hh:mm;Original;Calculated;Flag\n{rows}")
        )
    assert found == [(2001, 40, "2001-06-03")]
