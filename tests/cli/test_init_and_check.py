import numpy as np
import pytest
from pyproj import Transformer

import regional
from regional.synthetic import make_region

pytestmark = pytest.mark.filterwarnings("ignore::regional.InputWarning")


@pytest.fixture(scope="module")
def region():
    return make_region(width_km=24, height_km=20, gauges=12)


def ehyd(gauge, maxima, quantity="Abfluss", unit="m³/s"):
    """Monthly maxima, with each year's flood in June."""
    lon, lat = Transformer.from_crs(25832, 4326, always_xy=True).transform(gauge.x, gauge.y)
    angles = [f"{int(a):02} {int(a * 60) % 60:02} {a * 3600 % 60:05.2f}" for a in (lon, lat)]
    head = (
        f"Messstelle: ;{gauge.name}\nHZB-Nummer: ;{gauge.gauge_id}\n"
        f"orogr.Einzugsgebiet [km²]: ;{gauge.area_km2}\n"
        f"Geographische Koordinaten (WGS84):\n 01.01.1950 ;{angles[0]} ;{angles[1]}\n"
        f"Exportzeitreihe: ;{quantity},M,Max,M,1\nEinheit: ;[{unit}]\nWerte:\n"
    )
    rows = maxima[maxima.gauge_id == gauge.gauge_id].itertuples()
    lines = (
        f"15.{m:02}.{r.year} 06:00:00;{r.discharge_m3s if m == 6 else 0}\n"
        for r in rows
        for m in range(1, 13)
    )
    return (head + "".join(lines).replace(";", ";  ")).encode("cp1252")


@pytest.mark.slow
def test_agency_files_and_a_dem_give_a_study_that_runs(cli, region, tmp_path):
    clean = region.write(tmp_path / "clean")
    folder = tmp_path / "Mühl [2]"
    (folder / "ehyd").mkdir(parents=True)
    (folder / "DGM_100m.tif").write_bytes((clean.parent / "dem.tif").read_bytes())
    for gauge in region.gauges.itertuples():
        (folder / "ehyd" / f"Q-{gauge.gauge_id}.csv").write_bytes(ehyd(gauge, region.maxima))
    (folder / "ehyd" / "W-1.csv").write_bytes(ehyd(gauge, region.maxima, "Wasserstand", "cm"))

    outcome = cli("init", folder)
    assert "maxima = ehyd/Q-G*.csv" in outcome.out
    assert "W-1.csv: it holds water levels" in outcome.out
    assert cli("check", folder).code == 0
    found, expected = (
        regional.run(study, method="area-factor", compare=False).gauges for study in (folder, clean)
    )
    for column in ("local_hq100", "area_km2", "network_area_km2"):
        np.testing.assert_allclose(found[column], expected[column], rtol=1e-6)
    assert "--overwrite" in cli("init", folder).err
    assert cli("init", folder, "--overwrite").out == outcome.out


def test_tables_and_layers_find_their_sections(cli, region, tmp_path):
    region.write(tmp_path).unlink()
    assert "taken to be in ETRS89" in cli("init", tmp_path).out
    study = regional.read_study(tmp_path)
    files = study.gauges.file, *study.gauges.maxima, study.sites.file, *study.terrain.dem
    assert [file.name for file in files] == ["gauges.csv", "annual_maxima.csv", "sites.csv", "dem.tif"]
    assert (study.gauges.crs, list(study.attributes)) == ("EPSG:25832", ["rain_mm"])


def test_a_folder_without_discharges_gives_no_study(cli, tmp_path):
    assert "no file here holds discharges" in cli("init", tmp_path).err
    assert not list(tmp_path.iterdir())


def test_check_lists_the_faults_of_all_parts_at_once(cli, region, tmp_path):
    study = region.write(tmp_path)
    text = (
        study.read_text().replace("min_area_km2", "min_area").replace('field = "class"', 'field = "klasse"')
    )
    text = text.replace("rain_mm.tif", "regen.tif").replace(
        '"annual_maxima.csv"', '["annual_maxima.csv", "w.csv"]'
    )
    study.write_text(text + '[estimate]\nconfidence = 80\n[excluded_gauges]\nG99 = "ice"\n')
    (tmp_path / "w.csv").write_text("Pegel;Jahr;Wasserstand\nG001;2001;300\n")
    (tmp_path / "sites.csv").write_text("site_id,x,y\nS,east,5\n")
    maxima = region.maxima.copy()
    maxima.loc[0, "discharge_m3s"] = -4
    maxima.loc[maxima.gauge_id == "G002", "year"] = 2000
    maxima.loc[maxima.gauge_id == "G003", "discharge_m3s"] *= 1000
    maxima.replace({"G004": "g004"}).to_csv(tmp_path / "annual_maxima.csv", index=False)
    gauges = region.gauges.copy()
    gauges.loc[4, "x"] += 1e5
    gauges.to_csv(tmp_path / "gauges.csv", index=False)

    outcome = cli("check", study)
    assert outcome.code == 2
    for part in (
        "Did you mean 'min_area_km2'",
        "estimate.confidence is 80",
        "regen.tif: the file does not exist",
        "klasse",
        "there is no gauge 'G99'",
        "w.csv: it holds water levels",
        "'east' is not a number",
        "G001 is left out: has a negative discharge",
        "G002 is left out: has more than one value in 2000",
        "which no river has",
        "'g004' and 'G004'",
        "gauge G005 is left out",
    ):
        assert outcome.out.count(part) == 1, part
    assert "Errors: 10." in outcome.out


@pytest.mark.slow
def test_means_among_peaks_and_cubic_feet_are_left_out(cli, region, tmp_path):
    study = region.write(tmp_path)
    maxima = region.maxima.assign(kind=np.where(region.maxima.gauge_id == "G001", "mean", "peak"))
    maxima.loc[maxima.gauge_id == "G002", "discharge_m3s"] *= 35.3
    maxima.to_csv(tmp_path / "annual_maxima.csv", index=False)
    said = cli("check", study).out
    assert "gauge G001 is left out: has means" in said
    assert "gauge G002 is left out" in said
    assert "l/(s km²)" in said


def test_gauges_that_fit_no_river_get_one_remedy(cli, region, tmp_path):
    study = region.write(tmp_path)
    gauges = region.gauges.copy()
    gauges.loc[gauges["area_km2"].nsmallest(2).index, "area_km2"] = 2000
    gauges.to_csv(tmp_path / "gauges.csv", index=False)
    said = cli("check", study).out
    assert (said.count("fits its 2000 km²"), said.count("snap_x and snap_y")) == (2, 1)
