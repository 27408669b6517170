"""Profiles and specific-discharge diagrams as files."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from regional._language import period_name, tr
from regional._runtime import files_in, staged
from regional.figures import (
    Against,
    diagram_figure,
    marked_as_means,
    missing_letters_told_once,
    profile_figure,
    with_footnote,
)
from regional.formats import safe_file_name, save_figure, write_csv
from regional.results import Diagram, Results, is_of_means
from regional.rivers import gauge_table, labels_of, profile_name, quantity_names


def write_profiles(
    results: Results,
    profiles: Iterable[tuple[pd.DataFrame, str]],
    folder: Path,
    formats: Sequence[str],
    floods: Sequence[str],
    against: Against,
) -> list[Path]:
    """Write each profile's figure, its table and the table of its gauges.

    Each comes with the id of the gauge that it was asked for, if any, which names a river without a name.
    """
    with staged(folder, command="profile") as stage, missing_letters_told_once():
        for profile, gauge in profiles:
            name = title = profile_name(profile)
            if gauge and profile["river"].eq("").all():
                name = f"gauge {gauge}"
                title = tr("River of the gauge {name}", name=labels_of(results.gauges)[gauge])
            stem = f"profile_{safe_file_name(name.replace(' – ', '-').replace(' ', '_'))}"
            if (stage / f"{stem}.csv").exists():
                stem += "_" + safe_file_name(profile["reach_id"].iloc[-1])
            write_csv(stage / f"{stem}.csv", profile)
            gauges = gauge_table(profile, results.gauges, quantity_names(results.return_periods))
            write_csv(stage / f"{stem}_gauges.csv", gauges.reset_index())
            figure = profile_figure(profile, results.gauges, results.sites, floods, against, title)
            _annotate(figure, results)
            for suffix in formats:
                save_figure(figure, stage / f"{stem}.{suffix}")
        return [folder / name for name in files_in(stage)]


def write_diagrams(
    results: Results, diagrams: Iterable[Diagram], folder: Path, formats: Sequence[str]
) -> list[Path]:
    """Write each diagram's figure and its table."""
    with staged(folder, command="diagram") as stage, missing_letters_told_once():
        for table, name in diagrams:
            stem = f"diagram_{safe_file_name(name.replace(' ', '_') or 'all')}_{table['quantity'].iloc[0]}"
            write_csv(stage / f"{stem}.csv", table)
            _annotate(figure := diagram_figure(table, name), results)
            for suffix in formats:
                save_figure(figure, stage / f"{stem}.{suffix}")
        return [folder / name for name in files_in(stage)]


def _annotate(figure: Figure, results: Results) -> None:
    with_footnote(marked_as_means(figure, is_of_means(results.gauges)), period_name(results.provenance))
