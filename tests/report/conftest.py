import shutil
from dataclasses import replace

import pandas as pd
import pytest

import regional
from tests.report.browsers import PROGRAMS, browser_named, programs_of

AWKWARD = ["<b>Ache</b>", "=1+1", "$x^$", "../up", "Mühl/Bach", "</script><i>{x}"]
ADOPTED = """
[[adopted]]
gauge = "G010"
hq100 = 77.0
reason = "<u>Decree</u> of 2019"

[excluded_gauges]
G003 = "<em>Backwater</em>"

[extreme]
factor = 1.5
"""


@pytest.fixture(scope="session")
def awkward_names():
    """Texts that are markup, a formula or a path to some program."""
    return AWKWARD


@pytest.fixture(scope="session")
def results(small_study, tmp_path_factory):
    """A run of all methods, with awkward names, an excluded gauge and an adopted value."""
    folder = shutil.copytree(small_study.parent, tmp_path_factory.mktemp("report") / "study")
    gauges = pd.read_csv(folder / "gauges.csv")
    gauges.loc[: len(AWKWARD) - 1, ["name", "river"]] = [[name, name] for name in AWKWARD]
    gauges.assign(lake_index="a column of the user").to_csv(folder / "gauges.csv", index=False)
    text = (folder / "study.toml").read_text().replace("Synthetic hill country", "Synthetic <i>$x^$</i>")
    (folder / "study.toml").write_text(text + ADOPTED)
    return regional.run(folder)


@pytest.fixture(scope="session")
def finished(results, tmp_path_factory):
    """The folder of that run, with its report in German."""
    folder = tmp_path_factory.mktemp("finished")
    replace(results, metadata=replace(results.metadata, language="de")).write(folder)
    return folder


@pytest.fixture(scope="session", params=PROGRAMS)
def started_browser(request):
    if None in programs_of(request.param):
        pytest.skip(f"{request.param} or its driver is not on the PATH")
    with browser_named(request.param) as page:
        yield page


@pytest.fixture
def browser(started_browser):
    """Afterwards, the page must have tried no request of its own and reported no error."""
    yield started_browser
    assert started_browser.faults == []
