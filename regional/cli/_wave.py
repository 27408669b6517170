"""`regional wave`."""

import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from regional._errors import InputError, suggest
from regional._language import tr, use_language
from regional.cli._app import Language, app, option


# Unknown options are let through so that a negative coordinate is not taken for one.
@app.command(context_settings={"ignore_unknown_options": True})
def wave(
    context: typer.Context,
    results: Annotated[Path, typer.Argument(metavar="DIR", help="The results of a run with [volumes].")],
    place: Annotated[
        list[str],
        typer.Argument(metavar="X Y | ID", help="Coordinates, or the id of a reach, gauge or site."),
    ],
    lonlat: Annotated[bool, typer.Option("--lonlat", help="X and Y are longitude and latitude.")] = False,
    return_period: Annotated[float, typer.Option(metavar="T", help="In years; one of the run's.")] = 100,
    lead: Annotated[
        Literal["all", "peak", "volume"],
        typer.Option(help="What has the return period: peak and all volumes, only the peak, or one volume."),
    ] = "all",
    duration: Annotated[float | None, option("H", "Of the volume that leads. Default: the longest.")] = None,
    step: Annotated[float | None, option("H", "The time step. Default: to suit the wave.")] = None,
    release_m3s: Annotated[float | None, option("M3S", "Size a retention basin for this release.")] = None,
    control: Annotated[Literal["constant", "uncontrolled"] | None, option(None, "Default: constant.")] = None,
    outlet_exponent: Annotated[float | None, option("E", "Of release against content. Default: 0.5.")] = None,
    volume_m3: Annotated[float | None, option("M3", "Try a basin of this volume.")] = None,
    basin: Annotated[Path | None, option("FILE", "Try a basin: its release by storage or time.")] = None,
    csv: Annotated[bool, typer.Option("--csv", help="Print only the wave, as CSV.")] = False,
    out: Annotated[Path | None, option("DIR", "Also write tables and figures into this folder.")] = None,
    language: Language = None,
) -> None:
    """Give the design wave of a place from the gauges' own floods, and size a basin for it. Needs no rain."""
    from regional._runtime import require_writable
    from regional.results import read_results
    from regional.workflows import HydrographOptions, describe_wave, design_wave, wave_csv, write_wave_folder

    for word in (str(results), *place):
        if word.startswith("--"):
            known = (name for parameter in context.command.params for name in parameter.opts)
            raise InputError(f"there is no option {word}", suggest(word, known))
    if out:
        require_writable(out)
    request = HydrographOptions(
        place=tuple(place),
        lonlat=lonlat or None,
        return_period=return_period,
        step=step,
        release_m3s=release_m3s,
        control=control,
        outlet_exponent=outlet_exponent,
        volume_m3=volume_m3,
        basin=basin,
    )
    run = read_results(results).without_further_columns()
    with use_language(language or run.metadata.language):
        found = design_wave(run, request, lead, duration)
        sys.stdout.write(wave_csv(found) if csv else describe_wave(found) + "\n")
        if out:
            print(tr("Written:"), *write_wave_folder(found, out), sep="\n  ", file=sys.stderr)
