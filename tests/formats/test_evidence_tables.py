"""Tables of outside estimates and surveyed floods, as hydrologists write them."""

import pytest

from regional import InputError
from regional.formats._evidence import read_outside_estimates, read_surveyed_floods

SURVEYS = "site_id,discharge_m3s,lower_m3s,upper_m3s,not_exceeded_years,start_year,end_year\n"


def test_german_headers_and_units(tmp_path):
    (file := tmp_path / "a.csv").write_text(
        "Pegel;T [a];Abfluss [l/s];untere Grenze [l/s];obere Grenze [l/s];Quelle;Grund;Bearbeiter;Datum\n"
        "G5;100;11500,0;9000;13000;N-A-Modell;Gutachten;AB;02.03.2026",
        "cp1252",
    )
    ((place, own),) = read_outside_estimates(file, 0.8)
    assert (str(place), place.why) == ("gauge G5", ("Gutachten", "AB", "02.03.2026"))
    assert [own.return_period, own.discharge_m3s, own.lower_m3s, own.upper_m3s] == pytest.approx(
        [100, 11.5, 9, 13]
    )


def test_each_survey_gives_its_years_in_either_way(tmp_path):
    (file := tmp_path / "a.csv").write_text(SURVEYS + "a,90,,,,1951,2000\nb,90,,,60,,")
    assert [flood.years for _, flood in read_surveyed_floods(file)] == [50, 60]


@pytest.mark.parametrize(
    ("row", "cause"),
    [("a,95,80,,60,,", "only one bound"), ("a,,,,60,,", "no size"), ("a,95,,,,1950,", "no years")],
)
def test_a_gap_in_a_survey_is_named(tmp_path, row, cause):
    (file := tmp_path / "a.csv").write_text(SURVEYS + row)
    with pytest.raises(InputError, match=f"line 2.*{cause}"):
        read_surveyed_floods(file)
