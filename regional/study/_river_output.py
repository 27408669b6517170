"""Profiles and specific-discharge diagrams as files."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Literal

from regional.figures._profile import profile_figure
from regional.figures._specific_discharge import diagram_figure
from regional.formats._exports.csv_file import write_csv
from regional.formats._output import files_in, safe_file_name, save_figure, staged
from regional.rivers._diagram import Diagram
from regional.rivers._profile import Profile


def write_profiles(
    profiles: Iterable[Profile],
    folder: Path,
    formats: Sequence[str],
    quantities: Sequence[str],
    against: Literal["river_km", "area_km2"],
) -> list[Path]:
    """Write each profile's figure, its table and the table of its gauges."""
    with staged(folder) as stage:
        for profile in profiles:
            stem = f"profile_{safe_file_name(profile.name.replace(' – ', '-').replace(' ', '_'))}"
            if (stage / f"{stem}.csv").exists():
                stem += "_" + safe_file_name(profile.table["reach_id"].iloc[-1])
            write_csv(stage / f"{stem}.csv", profile.table)
            write_csv(stage / f"{stem}_gauges.csv", profile.gauges.reset_index())
            figure = profile_figure(profile, quantities, against=against)
            for suffix in formats:
                save_figure(figure, stage / f"{stem}.{suffix}")
        return [folder / name for name in files_in(stage)]


def write_diagrams(diagrams: Iterable[Diagram], folder: Path, formats: Sequence[str]) -> list[Path]:
    """Write each diagram's figure and its table."""
    with staged(folder) as stage:
        for diagram in diagrams:
            stem = f"diagram_{safe_file_name(diagram.name.replace(' ', '_') or 'all')}_{diagram.quantity}"
            write_csv(stage / f"{stem}.csv", diagram.table())
            figure = diagram_figure(diagram)
            for suffix in formats:
                save_figure(figure, stage / f"{stem}.{suffix}")
        return [folder / name for name in files_in(stage)]
