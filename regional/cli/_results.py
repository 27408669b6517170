"""The commands on a finished run, such as `at`, `export` and `profile`."""

from collections.abc import Sequence
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from regional._errors import InputError
from regional._language import tr, use_language
from regional.cli._app import Language, app, option, progress_display

if TYPE_CHECKING:
    import pandas as pd

    from regional.results import FoundPlace, Results


class _Format(StrEnum):
    PNG = "png"
    SVG = "svg"
    PDF = "pdf"


_Results = Annotated[Path, typer.Argument(metavar="DIR", help="The results of a run.")]
_Floods = Annotated[
    list[str] | None, typer.Option("--flood", metavar="NAME", help="mhq, hq100 and so on; may be repeated.")
]
_Formats = Annotated[list[_Format] | None, typer.Option("--format", help="Of the figures; may be repeated.")]
_Out = Annotated[Path | None, option("DIR", "Where to write, instead of DIR/figures.")]
_Csv = Annotated[bool, typer.Option("--csv", help="Print the table as CSV, and write no files.")]
_Final = Annotated[bool, typer.Option("--final", help="Draw each gauge's final value beside its own.")]
_PLACE = "The id of a gauge, site or reach, or X,Y."


# A longitude such as -2.87 is an argument, not an option.
@app.command(context_settings={"ignore_unknown_options": True})
def at(
    results: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a finished run.")],
    place: Annotated[
        list[str] | None,
        typer.Argument(metavar="[X Y | ID]", help="Coordinates, or the id of a reach, gauge or site."),
    ] = None,
    lonlat: Annotated[bool, typer.Option("--lonlat", help="X and Y are longitude and latitude.")] = False,
    crs: Annotated[
        str | None, option("CODE", "The system of x and y, if it is not that of the results.")
    ] = None,
    places: Annotated[
        Path | None, option("FILE", "A table or point layer of places: site_id, and x, y or lon, lat.")
    ] = None,
    area: Annotated[
        float | None, option("KM2", "The catchment area at X Y. It tells rivers apart that lie close.")
    ] = None,
    discharge: Annotated[
        float | None, option("M3S", "Also give the return period of this peak discharge, with its range.")
    ] = None,
    name: Annotated[str, typer.Option(metavar="TEXT", help="What to call the place on the sheet.")] = "",
    file_number: Annotated[str, option("TEXT", "The file number on the statement.")] = "",
    client: Annotated[str, option("TEXT", "Who asked for it.")] = "",
    author: Annotated[str, option("NAME", "Who prepared it, instead of the office's author.")] = "",
    reviewer: Annotated[str, option("NAME", "Who reviews it, instead of the office's reviewer.")] = "",
    remarks: Annotated[str, option("TEXT", "Remarks, which come before those of the office.")] = "",
    date: Annotated[str, option("TEXT", "Its date, instead of today's.")] = "",
    office: Annotated[Path | None, option("FILE", "Take [office] and [labels] from this file.")] = None,
    background: Annotated[Path | None, option("FILE", "A raster map to draw the catchment on.")] = None,
    out: Annotated[Path | None, option("DIR", "The folder for the sheets.  [default: DIR/sheets]")] = None,
    no_sheet: Annotated[bool, typer.Option("--no-sheet", help="Only print the values.")] = False,
    csv: Annotated[bool, typer.Option("--csv", help="Print one row a place, as CSV.")] = False,
    language: Language = None,
) -> None:
    """Print the floods at any point on a river, and write its statement as PDF."""
    from regional.report import Particulars
    from regional.workflows import Question, answer

    question = Question(
        tuple(place or ()), places, lonlat=lonlat, crs=crs, name=name, area_km2=area, discharge_m3s=discharge
    )
    folder = None if no_sheet else out or _in_run_folder(results, "sheets")
    particulars = Particulars(
        file_number=file_number,
        client=client,
        author=author,
        reviewer=reviewer,
        remarks=remarks,
        date=date,
        office=office,
        background=background,
    )
    with progress_display() as progress:
        text = answer(
            results, question, folder, particulars, as_csv=csv, language=language, progress=progress
        )
    print(text)


@app.command()
def export(
    results: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a run, or its results.gpkg.")],
    format: Annotated[
        str, typer.Option(metavar="NAME", help="xlsx, csv, shp (Shapefile), parquet (GeoParquet) or gpkg.")
    ] = "xlsx",
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the files.")] = Path("export"),
    layer: Annotated[
        list[str] | None, option("NAME", "Only this layer or table. Repeat it, or put commas between names.")
    ] = None,
    decimal_comma: Annotated[
        bool, typer.Option("--decimal-comma", help="For csv: decimal commas, and semicolons between columns.")
    ] = False,
    aliases: Annotated[
        bool, typer.Option("--aliases", help="For xlsx and csv: head the columns in words, with units.")
    ] = False,
    language: Language = None,
) -> None:
    """Write a finished run as a spreadsheet, CSV, Shapefile or GeoParquet."""
    from regional.results import read_results

    layers = [name.strip() for names in layer for name in names.split(",")] if layer else None
    with progress_display() as progress:
        progress("Reading the results")
        found = read_results(results)
        progress(f"Writing them as {format}")
        files = found.export(
            out,
            format.lower(),
            layers=layers,
            decimal_comma=decimal_comma,
            aliases=aliases,
            language=language,
        )
    with use_language(language or found.metadata.language):
        print("\n  ".join([tr("Written:"), *map(str, files)]))


@app.command()
def profile(
    results: _Results,
    river: Annotated[list[str] | None, option("NAME", "A river; may be repeated.")] = None,
    gauge: Annotated[list[str] | None, option("ID", "The river of this gauge.")] = None,
    start: Annotated[str | None, typer.Option("--from", metavar="PLACE", help=_PLACE)] = None,
    end: Annotated[str | None, typer.Option("--to", metavar="PLACE", help=_PLACE)] = None,
    lonlat: Annotated[bool, typer.Option("--lonlat", help="X,Y are longitude and latitude.")] = False,
    against: Annotated[Literal["km", "area"], typer.Option(help="The horizontal axis.")] = "km",
    final: _Final = False,
    floods: _Floods = None,
    formats: _Formats = None,
    out: _Out = None,
    csv: _Csv = False,
    language: Language = None,
) -> None:
    """Draw and list the floods along a river. With no river named, the main rivers are taken."""
    if (start is None) != (end is None):
        raise InputError("a profile between two places needs both --from and --to")
    from regional.results import (
        courses_of,
        known_quantity,
        main_profiles,
        place_by_id,
        profile_between,
        profile_of_river,
        profile_through,
        read_results,
    )

    run = read_results(results)
    courses_of(run)
    quantities = [known_quantity(run, name) for name in floods or ()]
    profiles = [(profile_of_river(run, name), "") for name in river or ()]
    for key in gauge or ():
        place = place_by_id(run, f"gauge:{key}" if key in run.gauges.index else key)
        profiles.append((profile_through(run, place), place.id if place.kind == "gauge" else ""))
    if start is not None and end is not None:
        ends = _place(run, start, lonlat), _place(run, end, lonlat)
        profiles.append((profile_between(run, *ends), ""))
    profiles = profiles or [(own, "") for own in main_profiles(run)]
    if csv:
        _print_csv([own for own, _ in profiles])
        return
    from regional.report import write_profiles

    folder, suffixes = out or _in_run_folder(results, "figures"), formats or [_Format.PNG]
    column: Literal["river_km", "area_km2"] = "river_km" if against == "km" else "area_km2"
    with use_language(language or run.metadata.language):
        files = write_profiles(run, profiles, folder, suffixes, quantities, column, final=final)
    print(*files, sep="\n")


@app.command()
def inflows(
    results: _Results,
    river: Annotated[str | None, option("NAME", "A whole river.")] = None,
    gauge: Annotated[str | None, option("ID", "The whole river of this gauge.")] = None,
    start: Annotated[str | None, typer.Option("--from", metavar="PLACE", help=_PLACE)] = None,
    end: Annotated[str | None, typer.Option("--to", metavar="PLACE", help=_PLACE)] = None,
    lonlat: Annotated[bool, typer.Option("--lonlat", help="X,Y are longitude and latitude.")] = False,
    return_period: Annotated[float, typer.Option(metavar="YEARS", help="One of the run's.")] = 100,
    lead: Annotated[
        str | None, option("NAME|ID", "The tributary that has this flood instead, or a place in its basin.")
    ] = None,
    method: Annotated[
        str | None, option("NAME", "With --lead: coincidence, difference or muendungsformel.")
    ] = None,
    merge: Annotated[
        float, option("SHARE", "Gather the inflows that drain less than this share of the river's area.")
    ] = 0,
    no_withdrawals: Annotated[
        bool, typer.Option("--no-withdrawals", help="Take no water out where the flood falls.")
    ] = False,
    waves: Annotated[bool, typer.Option("--waves", help="Add a wave for each inflow.")] = False,
    celerity: Annotated[float, typer.Option(metavar="M/S", help="How fast the peak travels.")] = 2,
    step: Annotated[float | None, option("HOURS", "The time step of the waves.")] = None,
    decimal_comma: Annotated[
        bool, typer.Option("--decimal-comma", help="Decimal commas, and semicolons between columns.")
    ] = False,
    out: Annotated[Path | None, option("DIR", "Where to write, instead of DIR/inflows/CASE.")] = None,
    language: Language = None,
) -> None:
    """Write the inflows of a hydraulic model for a stretch of river, steady and as waves."""
    if (start is None) != (end is None) or [river, gauge, start].count(None) != 2:
        raise InputError(
            "name the watercourse in exactly one way", "Give --river, --gauge, or --from and --to."
        )
    from regional.results import InflowOptions, inflows_along, profile_between, read_results
    from regional.workflows import describe_inflows, inflow_case_name, write_inflows

    options = InflowOptions(
        return_period=return_period,
        lead=lead,
        method=method,
        merge=merge,
        withdrawals=not no_withdrawals,
        waves=waves,
        celerity_ms=celerity,
        step_h=step,
    )
    run = read_results(results)
    with use_language(language or run.metadata.language):
        if start is not None and end is not None:
            course = profile_between(run, _place(run, start, lonlat), _place(run, end, lonlat))
        else:
            course = run.profile(river, through=f"gauge:{gauge}" if gauge in run.gauges.index else gauge)
        found = inflows_along(run, course, options)
        folder = out or _in_run_folder(results, "inflows") / inflow_case_name(found)
        files = write_inflows(run, found, folder, decimal_comma)
        print(describe_inflows(run, found), "", *files, sep="\n")


@app.command()
def diagram(
    results: _Results,
    river: Annotated[str | None, option("NAME", "Only this river's basin.")] = None,
    above: Annotated[str | None, option("ID", "Only the basin of this gauge, site or reach.")] = None,
    region: Annotated[str | None, option("NAME", "Only this pooling region.")] = None,
    group: Annotated[str | None, option("FIELD=VALUE", "Only the gauges with this value.")] = None,
    gauge: Annotated[list[str] | None, option("ID", "Only these; may be repeated.")] = None,
    classes: Annotated[
        str, typer.Option(metavar="FIELD", help="Class the gauges by it, such as slope.")
    ] = "",
    final: _Final = False,
    floods: _Floods = None,
    formats: _Formats = None,
    out: _Out = None,
    csv: _Csv = False,
    language: Language = None,
) -> None:
    """Draw and list the specific discharges of the gauges and sites against their areas."""
    field, equals, value = (group or "").partition("=")
    if group is not None and not equals:
        raise InputError(f"the group '{group}' names no value", "Write it as FIELD=VALUE.")
    from regional.results import GaugeChoice, read_results, specific_discharge_diagram

    run = read_results(results)
    choice = GaugeChoice(
        river, above, region, (field.strip(), value.strip()) if equals else None, gauge or None
    )
    with use_language(language or run.metadata.language):
        diagrams = [specific_discharge_diagram(run, name, choice, classes) for name in floods or ["hq100"]]
        if csv:
            _print_csv([one.table for one in diagrams])
            return
        from regional.report import write_diagrams

        folder, suffixes = out or _in_run_folder(results, "figures"), formats or [_Format.PNG]
        print(*write_diagrams(run, diagrams, folder, suffixes, final=final), sep="\n")


@app.command(context_settings={"ignore_unknown_options": True})
def sources(
    results: _Results,
    place: Annotated[str, typer.Argument(metavar="PLACE", help=_PLACE)],
    lonlat: Annotated[bool, typer.Option("--lonlat", help="X,Y are longitude and latitude.")] = False,
    formats: _Formats = None,
    out: _Out = None,
    csv: _Csv = False,
    language: Language = None,
) -> None:
    """Show side by side what the record, the region and outside evidence say at a place."""
    from regional.results import read_results, sources_at

    run = read_results(results)
    table = sources_at(run, found := _place(run, place, lonlat))
    if csv:
        _print_csv([table])
        return
    from regional.report import describe_sources, write_sources

    with use_language(language or run.metadata.language):
        files = write_sources(
            table, found, out or _in_run_folder(results, "figures"), formats or [_Format.PNG]
        )
        print(describe_sources(table, found), "", *files, sep="\n")


@app.command()
def trends(
    results: _Results,
    years: Annotated[tuple[int, int] | None, option("FIRST LAST", "Look only at these years.")] = None,
    reference_period: Annotated[
        tuple[int, int] | None, option("FIRST LAST", "Compare with these years, instead of the run's.")
    ] = None,
    min_years: Annotated[
        int | None, option("N", "That a gauge needs for a trend. Default: 10, or two thirds of --years.")
    ] = None,
    formats: _Formats = None,
    out: _Out = None,
    csv: Annotated[bool, typer.Option("--csv", help="Print the gauges' trends, and write no files.")] = False,
    language: Language = None,
) -> None:
    """Map the gauges' trends, test the whole region, and show flood-rich and flood-poor decades."""
    from regional.formats import csv_text
    from regional.report import describe_trends, gauge_trends, write_trends
    from regional.results import read_results, regional_trends

    run = read_results(results).without_further_columns()
    with use_language(language or run.metadata.language):
        found = regional_trends(run, years, reference_period, min_years)
        if csv:
            print(csv_text(gauge_trends(run, found)), end="")
            return
        print(describe_trends(run, found), end="\n\n")
        folder = out or _in_run_folder(results, "figures")
        print(*write_trends(run, found, folder, formats or [_Format.PNG]), sep="\n")


def _place(run: "Results", text: str, lonlat: bool) -> "FoundPlace":
    from regional.results import find_place, place_by_id

    try:
        x, y = map(float, text.split(","))
    except ValueError:
        return place_by_id(run, text)
    return find_place(run, x, y, lonlat=lonlat)


def _in_run_folder(results: Path, name: str) -> Path:
    return (results if results.is_dir() else results.parent) / name


def _print_csv(tables: Sequence["pd.DataFrame"]) -> None:
    import pandas as pd

    from regional.formats import csv_text

    print(csv_text(pd.concat(tables, ignore_index=True)), end="")
