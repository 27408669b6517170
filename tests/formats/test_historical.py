import pytest

from regional._errors import InputError
from regional.atsite import PerceptionThreshold
from regional.formats.gauges.historical import read_histories


def test_floods_and_thresholds_join_by_gauge(tmp_path):
    floods, thresholds = tmp_path / "floods.csv", tmp_path / "thresholds.csv"
    floods.write_text("gauge_id,year,discharge_m3s,lower_m3s,upper_m3s\n01,1803,320,240,400\n01,1850,,300,\n")
    thresholds.write_text("gauge_id,start_year,end_year,threshold_m3s\n01,1600,1950,300\n02,1900,1950,80\n")
    found = read_histories(floods, thresholds)
    assert [flood.bounds_m3s for flood in found["01"].floods] == [(240, 400), (300, float("inf"))]
    assert (found["02"].floods, found["02"].thresholds) == ((), (PerceptionThreshold(1900, 1950, 80),))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,1803,-5", r"floods\.csv, line 2: The flood of 1803"),
        ("A,1803.5,5", "line 2, column year"),
        ("A,1803,5\nA,1803,6", r"floods\.csv, gauge A: There is more than one"),
    ],
)
def test_faults_name_their_place(tmp_path, rows, message):
    (tmp_path / "floods.csv").write_text(f"gauge_id,year,discharge_m3s\n{rows}\n")
    with pytest.raises(InputError, match=message):
        read_histories(tmp_path / "floods.csv", None)
