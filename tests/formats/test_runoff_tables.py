import pytest

from regional import InputError
from regional.formats.tables.design_rain import find_rain_rasters, read_rain_statistics
from regional.formats.tables.runoff_tables import land_uses_csv, read_basin, read_event, read_land_uses
from regional.runoff import AdaptiveBasin, ConstantShare, ScheduledBasin, UncontrolledBasin
from regional.runoff._ungauged import LAND_USES


@pytest.fixture
def table(tmp_path):
    def write(text):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return tmp_path / "table.csv"

    return write


@pytest.mark.parametrize(
    "text",
    [
        "duration_min,2,100\n60,20.5,50\n360,33,75\n",
        "duration_h;HN_100A;HN_002A\n6;75;33\n1;50;20,5\n",
        "duration_h,return_period,depth_mm\n1,2,20.5\n6,100,75\n6,2,33\n1,100,50\n",
    ],
)
def test_rain_tables_are_wide_or_long(table, text):
    statistics = read_rain_statistics(table(text))
    assert (statistics.durations_h.tolist(), statistics.return_periods.tolist()) == ([1, 6], [2, 100])
    assert statistics.depths_mm.tolist() == [[20.5, 50], [33, 75]]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("duration_min,2,100\n60,20,\n360,33,75\n", "line 2, column 100.*gap"),
        ("duration_min,HN_100A,T100\n60,50,139\n", "stands twice"),
        ("duration_min,T100,remark\n60,50,x\n", "'remark' is no return period"),
        ("duration_h,return_period,depth_mm\n1,2,20\n6,100,75\n", "100-year rain of 1 h, nan mm"),
        ("duration_min,2,100\n60,50,20\n", "table.csv.*shorter return period"),
        ("length,T2,T100\n60,20,50\n", "no column 'duration_min'"),
    ],
)
def test_faulty_rain_tables_are_refused(table, text, words):
    with pytest.raises(InputError, match=words):
        read_rain_statistics(table(text))


def test_rain_rasters_are_found_by_their_names(tmp_path):
    folder = tmp_path / "rain [1]"
    folder.mkdir()
    for name in ("D0060_T002.asc", "D0060_T100.asc", "D0360_T002.asc", "Dx_T100.asc"):
        (folder / name).touch()
    with pytest.raises(InputError, match="no file for 360 minutes and 100 years"):
        find_rain_rasters(folder / "D{minutes}_T{years}.asc")
    (folder / "D0360_T100.asc").touch()
    assert list(find_rain_rasters(folder / "D{minutes}_T{years}.asc")) == [(1, 2), (1, 100), (6, 2), (6, 100)]


def test_the_land_use_table_is_read_back_and_checked(table):
    text = land_uses_csv(LAND_USES)
    assert read_land_uses(table(text)) == LAND_USES
    with pytest.raises(InputError, match="line 2: the curve number is 177"):
        read_land_uses(table(text.replace("wasteland,77", "wasteland,177")))


def test_a_basin_table_says_how_the_basin_is_run(table):
    assert type(read_basin(table("storage_m3,release_m3s\n0,0\n9000,4\n"))) is UncontrolledBasin
    assert type(read_basin(table("storage_m3,release_m3s\n0,5\n9000,4\n"))) is AdaptiveBasin
    assert type(read_basin(table("time_h,release_m3s\n0,5\n9,4\n"), 100)) is ScheduledBasin


def test_an_event_needs_even_steps(table):
    head = "time_h,rain_mm,discharge_m3s\n0,0,1\n1,10,3\n2,0,2\n"
    assert read_event(table(head + "3,0,1\n"), 3.6, ConstantShare(1)).runoff_coefficient == pytest.approx(0.3)
    with pytest.raises(InputError, match=r"line 5.*even steps"):
        read_event(table(head + "4,0,1\n"), 3.6, ConstantShare(1))
