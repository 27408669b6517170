import pytest

from regional.formats.gis.geopackage import read_geopackage


def test_the_command_needs_no_floods_and_draws_whole_catchments(work, terrain, cli):
    gauges = {
        "upper": {"x": 1050, "y": 2050, "name": "Mühl/Bach"},
        "lower": {"x": 1050, "y": 1050},
        "off": {"x": 9e4, "y": 0},
    }
    outcome = cli("catchments", work.study(terrain, gauges), "--out", work.folder / "out")
    assert outcome.code == 0
    assert "Gauges: 2 of 3 placed" in outcome.out
    assert "off is left out: it lies outside" in outcome.out
    layers = read_geopackage(work.folder / "out/geography.gpkg")
    assert list(layers) == ["reaches", "catchments", "gauges", "gauge_catchments"]
    assert (layers["gauge_catchments"].area / 1e6).tolist() == pytest.approx([4.2, 6.3])
    assert layers["catchments"].area.sum() / 1e6 == pytest.approx(8.4)
    assert layers["gauges"]["name"][0] == "Mühl/Bach"


def test_the_command_needs_no_gauges_but_some_geometry(work, terrain, cli):
    assert cli("catchments", work.study(terrain), "--out", work.folder / "out").code == 0
    assert len(read_geopackage(work.folder / "out/geography.gpkg")["reaches"]) == 1
    outcome = cli("catchments", work.study('name = "Nothing"'), "--out", work.folder / "out")
    assert outcome.code == 2
    assert "Add [terrain] or [catchments]" in outcome.err
