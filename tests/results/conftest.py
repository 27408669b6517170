import shutil
import warnings

import pandas as pd
import pytest

import regional
from regional.results._profiles import MAIN_RIVERS

AWKWARD = ["<b>Ache</b>", "=1+1", "$x^$", "../up", "Mühl/Bach", 'O\'Neill "[% 1 %]"; a,b', "#N/A"]
ALLOWANCE = """[[allowance]]
name = "=1+1"
factor = 1.1
region = "<b>Ache</b>"
regions = { column = "river" }
elsewhere = 1
reason = "<i>Erlass</i>"
"""


@pytest.fixture(scope="package")
def awkward_names():
    return AWKWARD


@pytest.fixture(scope="package")
def awkward_study(small_study, tmp_path_factory):
    """A German study with awkward names and columns, a gauge without a record and a site off the map."""
    folder = shutil.copytree(small_study.parent, tmp_path_factory.mktemp("awkward") / "study")
    gauges, sites = (pd.read_csv(folder / f"{name}.csv", dtype=str) for name in ("gauges", "sites"))
    gauges.loc[len(gauges)] = gauges.iloc[0].to_dict() | {"gauge_id": "007", "name": ""}
    gauges.loc[: len(AWKWARD) - 1, ["name", "river"]] = [[name, name] for name in AWKWARD]
    rest = [""] * (len(gauges) - 3)
    own = {
        "fid": "7",
        "geom": "here",
        "geometry": "POINT (1 2)",
        "HQ100": "12.5",
        "hq100": "13",
        "hq50": "old",
        "catchment_id": "2865",
        "weight": "heavy",
        "code": ["2192502720", "", "01594440", *rest],
        "number": ["2192502720", "", "5", *rest],
        "=A1 <i>&": "@SUM(1)",
    }
    gauges.assign(**own).to_csv(folder / "gauges.csv", index=False)
    sites.loc[len(sites)] = {"site_id": "=B2", "name": "Far away", "x": "100000", "y": "5000000"}
    sites.to_csv(folder / "sites.csv", index=False)
    study = folder / small_study.name
    text = study.read_text("utf-8")
    (folder / "old.csv").write_text("gauge_id,year,discharge_m3s\nG001,1890,400\n")
    text += '\n[at_site]\nhistorical_floods = "old.csv"\n'
    study.write_text(f'language = "de"\n{text}\n[extreme]\nfactor = 1.3\n{ALLOWANCE}', "utf-8")
    return study


@pytest.fixture(scope="package")
def results(awkward_study):
    with warnings.catch_warnings(), pytest.MonkeyPatch.context() as patch:
        patch.setattr("regional.results._profiles.MAIN_RIVERS", MAIN_RIVERS)  # all, unlike in other tests
        warnings.simplefilter("ignore", regional.InputWarning)
        first = regional.run(awkward_study, method="index-flood", compare=False)
        first.issue("2020", awkward_study.parent, report=False)
        awkward_study.write_text(f"{first.metadata.study_text}\n[edition]\nlast = '2020'\n", "utf-8")
        return regional.run(awkward_study, method="index-flood", compare=False)


@pytest.fixture(scope="package")
def geopackage(results, tmp_path_factory):
    return results.write(tmp_path_factory.mktemp("results"), report=False)[0]
