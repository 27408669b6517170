"""The worked example of docs/evidence.md, from its own text."""

import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
from pypdf import PdfReader

import regional

ROOT = Path(__file__).parents[2]


def written_example(folder):
    page = (ROOT / "docs/evidence.md").read_text("utf-8")
    shutil.copytree(ROOT / "sample_data", folder, ignore=shutil.ignore_patterns("results"))
    with (folder / "study.toml").open("a", encoding="utf-8") as study:
        study.write("\n" + re.search(r"```toml\n(.*?)```", page, re.S)[1])
    for name, text in re.findall(r"`(\w+\.csv)`:\n\n```csv\n(.*?)```", page, re.S):
        (folder / name).write_text(text, "utf-8")
    gauges = pd.read_csv(folder / "gauges.csv", index_col=0)
    gauges.loc["G010", ["effective_area_km2", "reason"]] = 28, "Karst drains the northern third"
    gauges.to_csv(folder / "gauges.csv")
    return folder


@pytest.mark.slow
@pytest.mark.usefixtures("shared_cache")
def test_each_piece_of_knowledge_is_found_again_on_its_statement(tmp_path, cli):
    folder = written_example(tmp_path / "study")
    assert "no reason" not in cli("check", folder).out
    results = regional.run(folder, compare=False)
    assert len(results.decisions) == 5
    assert (results.decisions["change"].abs() > 0).all()
    for place, words in {
        "G001": ["1882", "Flood marks at the mill"],
        "G002": ["highest gauging was at 15"],
        "G007": ["1990–2020", "A reservoir has damped"],
        "G010": ["Karst drains the northern third"],
        "bridge-5": ["Survey of 2016", "Slope-area method"],
    }.items():
        pages = PdfReader(results.write_sheet(tmp_path / f"{place}.pdf", place)).pages
        text = " ".join(" ".join(page.extract_text() for page in pages).split())
        assert [part for part in words if part not in text] == [], place
