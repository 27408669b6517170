import html
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from regional import Validation
from regional._language._terms import amount
from regional.report._page import render_report
from regional.report._page_data import rounded


def words_of(page):
    page = re.sub(r"<(script|style)\b.*?</\1>", "", page, flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", page)).split())


def test_it_opens_with_the_answer_and_how_far_to_trust_it(results):
    text = words_of(render_report(results.without_further_columns(), []))
    opening = text[: text.index("Click a place")]
    assert "expected values, not design values" in opening
    assert "23 of 24 gauges" in opening
    for key, site in results.sites.iterrows():
        assert re.search(rf"{key}\b.*? {amount(site['hq100'])} {amount(site['hq100_lo'])} –", opening)
    errors = results.validation.gauges.query("method == 'combined' and scheme == 'k-fold'")
    ratios = errors["estimate_m3s"] / errors["local_m3s"]
    assert f"± {100 * np.median(abs(ratios - 1)):.0f} % Half" in opening
    assert f"{100 * errors['within_interval'].mean():.0f} % of the intervals held" in opening
    factor = float(re.search(r"Factor (\S+)", opening)[1])
    assert 0.8 <= ratios.between(1 / (factor + 0.05), factor + 0.05).mean() <= 0.96


def test_all_that_was_left_out_or_adjusted_has_its_reason(results):
    text = words_of(render_report(replace(results.without_further_columns(), messages=("A <warning>.",)), []))
    part = text[text.index("Gauges left out: 1 of 24") :]
    for expected in (
        "The study file excludes",
        "G003",
        "Backwater",
        "G010",
        "77.0",
        "Decree",
        "A <warning>.",
    ):
        assert expected in part
    small = results.reaches["flags"].str.contains("small_catchment").sum()
    assert re.search(rf"small_catchment The catchment is smaller [^_]*? {small}\b", part)


def test_the_german_report_has_the_terms_of_the_field_and_all_its_figures(finished):
    page = (finished / "report.html").read_text("utf-8")
    text = words_of(page)
    assert '<html lang="de">' in page
    for term in (
        "Spendendiagramm",
        "Längenschnitt",
        "Gebietsfaktor",
        "Erwartungswerte, keine Bemessungswerte",
    ):
        assert term in text
    german = words_of(re.sub(r'<(\w+) lang="en">.*?</\1>|<pre>.*?</pre>', "", page, flags=re.DOTALL))
    assert not re.findall(r"\b(?:the|and|with|gauges?)\b", german)
    # The map that can be clicked stands in for the picture of HQ100.
    assert page.count("data:image/png") == len(list(finished.glob("figures/*.png"))) - 1
    assert not re.findall(r"""(?:src|href)=["'](?!#|data:)""", page.partition("<script")[0])


def test_a_method_that_could_not_be_tested_is_called_unchecked(results):
    run = results.without_further_columns()
    run = replace(run, validation=Validation(summary=pd.DataFrame(), gauges=pd.DataFrame()))
    text = words_of(render_report(run, []))
    assert "are unchecked" in text
    assert "Comparison of methods" not in text


def test_the_page_and_the_sheet_round_alike():
    halves = np.arange(1005, 10_000, 10) / np.array([[10], [100], [1000], [10_000]])
    values = np.append(np.exp(np.random.default_rng(0).uniform(-6, 10, 2000)), halves)
    assert rounded(values) == [float(amount(value).replace("\xa0", "")) for value in values]


def test_a_long_list_is_cut_and_says_so(results, monkeypatch):
    monkeypatch.setattr("regional.report._page.MOST_ROWS", 3)
    reaches = results.reaches.assign(retention_because="Flood plain")
    text = words_of(render_report(replace(results, reaches=reaches).without_further_columns(), []))
    part = text[
        text.index(f"Reaches on which floods may fall ({len(reaches)}) Only the 3 with the largest") :
    ]
    assert part.count("Flood plain") == 3
    assert amount(reaches["area_km2"].max()) in part
