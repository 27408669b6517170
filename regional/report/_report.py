"""A run's `report.html`."""

import json
from dataclasses import fields
from pathlib import Path

import pandas as pd

from regional._language import use_language
from regional.figures import missing_letters_told_once
from regional.formats import save_text
from regional.report._finished_run import FinishedRun
from regional.report._page import Picture, render_report
from regional.report._run_figures import save_run_figures
from regional.results import Results, describe_field, validation_tables


def write_report(results: Results, folder: Path) -> None:
    """Write the figures and the page that shows them, in the study's language."""
    with use_language(results.provenance["language"]), missing_letters_told_once():
        titles = save_run_figures(results, folder)
        pictures = [Picture(path.stem, title, path.read_bytes()) for path, title in titles.items()]
        save_text(render_report(finished_run(results), pictures), folder / "report.html")


def finished_run(results: Results) -> FinishedRun:
    """The results in the form that the report and the sheets take."""
    parts = {field.name: getattr(results, field.name) for field in fields(results)}
    layers = {name: parts.pop(name) for name in ("reaches", "catchments", "gauges", "sites")}
    tables = {name: part for name, part in parts.items() if isinstance(part, pd.DataFrame)}
    added = _added_attributes(results)
    # A column that the user's table happens to call `hq_extreme` or `slope` must not pass for a result.
    for name, own in results._users_columns.items():
        layers[name] = layers[name].drop(columns=list(own.keys() - {*added, "name", "river"}))
    return FinishedRun(
        **layers,
        tables=tables | validation_tables(results.validation),
        added_attributes=added,
        provenance=results.provenance,
        messages=results.messages,
    )


def _added_attributes(results: Results) -> list[str]:
    """The descriptors, and the fields of `[attributes]` with their statistics and classes."""
    settings = json.loads(results.provenance["settings"])
    added = list(settings["gauges"]["descriptors"])
    numbers = results.gauges.select_dtypes("number")
    for name in settings["attributes"]:
        parts = [
            field for field in numbers if field.startswith(f"{name}_") and not describe_field(field, "en")
        ]
        added += [name, *parts]
    return added
