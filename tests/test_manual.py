"""The examples of the README and the manual run, and their links lead somewhere."""

import re
import shutil
import tomllib
from pathlib import Path

import pytest
from pydantic import ValidationError

from regional import Study
from regional._language._translation import german

pytestmark = pytest.mark.usefixtures("shared_cache")

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def anchors(page):
    prose = re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.DOTALL | re.MULTILINE)
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.stem
)
def test_the_python_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "sample_data", tmp_path / "sample_data")
    monkeypatch.chdir(tmp_path)
    names = {}
    for number, block in enumerate(blocks(page, "python"), 1):
        exec(compile(block, f"{page.name}, example {number}", "exec"), names)
    assert names.keys() - {"__builtins__"}


def faults_of(example):
    """What the study's model finds wrong with a fragment, once the sections that it leans on are there."""
    tables = tomllib.loads(example)
    tables.setdefault("gauges", {"file": "gauges.csv", "maxima": "maxima.csv"})
    if "catchments" not in tables:
        tables.setdefault("terrain", {"dem": "dem.tif"})
    try:
        Study.model_validate(tables)
    except ValidationError as error:
        return error.errors()
    return []


def commented_keys(example):
    """For each key that an example shows as a comment, the example up to there with that key in force."""
    lines = example.splitlines()
    for number, line in enumerate(lines):
        if found := re.match(r"# ((\w+) = .*)", line):
            start = max(row for row in range(number) if lines[row].startswith("["))
            section = [row for row in lines[start:number] if not row.startswith(f"{found[2]} = ")]
            yield "\n".join([*lines[:start], *section, found[1]])


def all_faults(example):
    # A key in a comment stands in place of others, so the checks of their combination do not apply.
    of_comments = [fault for other in commented_keys(example) for fault in faults_of(other)]
    return faults_of(example) + [fault for fault in of_comments if fault["type"] != "value_error"]


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "toml")], ids=lambda page: page.stem)
def test_the_toml_examples_suit_the_study_file(page):
    assert [fault for example in blocks(page, "toml") for fault in all_faults(example)] == []


@pytest.mark.parametrize(
    "example",
    [
        "[estimate]\nmetod = 'combined'",
        "[estimate]\nseed = 1\n# reference_years = [1961, 2020]",
        "[at_site.gauges.A]\ndistribution = 'gumble'",
        "[[adopted]]\ngauge = 'A'\nhq100 = 5\nreason = 'plan'\nwhy = 'plan'",
    ],
)
def test_a_wrong_example_would_be_found(example):
    assert all_faults(example)


@pytest.mark.parametrize(
    "page", [*PAGES, ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/api/*.md"))], ids=lambda page: page.stem
)
def test_links_lead_to_a_page_and_a_heading(page):
    for path, heading in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not heading or heading in anchors(target), f"{path}#{heading}"


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []


def test_both_tutorials_name_the_labels_that_the_workbench_shows():
    def labels(name):
        bold = re.findall(r"\*\*(.+?)\*\*", " ".join((ROOT / "docs" / name).read_text("utf-8").split()))
        return {text for text in bold if not text.endswith(".")}

    assert {german()[label] for label in labels("tutorial.md")} == labels("tutorial.de.md") - {"Deutsch"}
