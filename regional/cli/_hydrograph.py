"""`regional hydrograph`."""

import sys
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from regional._errors import InputError, suggest
from regional.cli._app import app, option

_NOT_IN_REQUEST = ("context", "where", "csv", "out", "land_uses")
_Number = float | None
_Two = tuple[float, float] | None
_Three = tuple[float, float, float] | None
_Four = tuple[float, float, float, float] | None
_Five = tuple[float, float, float, float, float] | None


def _flag(name: str, description: str) -> Any:
    return typer.Option(name, help=description, show_default=False)


# Unknown options are let through so that a negative coordinate is not taken for one.
@app.command(context_settings={"ignore_unknown_options": True})
def hydrograph(
    context: typer.Context,
    where: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[DIR X Y | DIR ID]", help="A finished run, and a place in it.", show_default=False
        ),
    ] = None,
    lonlat: Annotated[bool | None, _flag("--lonlat", "X and Y are longitude and latitude.")] = None,
    area: Annotated[_Number, option("KM2", "The catchment's area, without a run.")] = None,
    csv: Annotated[bool, _flag("--csv", "Print only the hydrograph, as CSV.")] = False,
    out: Annotated[Path | None, option("DIR", "Also write tables and figures into this folder.")] = None,
    calibrate: Annotated[bool | None, _flag("--calibrate", "Set the losses to give the run's HQ_T.")] = None,
    regional_losses: Annotated[
        bool | None,
        _flag("--regional-losses", "Take the losses that the run calibrated at its small gauges."),
    ] = None,
    peak_m3s: Annotated[_Number, option("M3S", "Set the losses to give this peak.")] = None,
    return_period: Annotated[_Number, option("T", "Of the rain, in years. Default: 100.")] = None,
    rain: Annotated[_Number, option("MM", "A rain depth. Needs --duration.")] = None,
    rain_table: Annotated[Path | None, option("FILE", "Rain depths by duration and return period.")] = None,
    rain_series: Annotated[
        str | None, option("NAME", "Of an eHYD table: MaxModN, Bemessung (default) or ÖKOSTRA.")
    ] = None,
    rain_cell: Annotated[int | None, option("INDEX_RC", "Of KOSTRA's tables of all cells.", min=0)] = None,
    duration: Annotated[_Number, option("H", "Of the rain. Default: search for the worst.")] = None,
    pattern: Annotated[
        str | None,
        option(
            "NAME",
            "block, dvwk, front, middle, end, or weights as in 1,4,2. Default: dvwk; for --rain block.",
        ),
    ] = None,
    reduction: Annotated[
        Literal["none", "gentle", "modified", "strong"] | None,
        option(None, "From point to areal rain. Default: gentle; for --rain none."),
    ] = None,
    step: Annotated[_Number, option("H", "The time step. Default: to suit storm and catchment.")] = None,
    month: Annotated[
        int | None, option("M", "For Lutz and the coaxial diagram. Default: 6.", min=1, max=12)
    ] = None,
    base_flow_ls_km2: Annotated[
        _Number, option("Q", "Before the flood, in l/(s km2). Default: none.")
    ] = None,
    losses: Annotated[Literal["scs", "modified-scs", "lutz"] | None, option(None, "Default: scs.")] = None,
    cn: Annotated[_Number, option("NUMBER", "The curve number of moisture class 2.")] = None,
    moisture_class: Annotated[
        int | None, option("CLASS", "1 dry, 2 (default) or 3 wet.", min=1, max=3)
    ] = None,
    final_coefficient: Annotated[_Number, option("C", "Lutz's final runoff coefficient.")] = None,
    sealed_share: Annotated[_Number, option("SHARE", "For Lutz's losses, from 0 to 1.")] = None,
    lutz_c: Annotated[_Four, option("C1 C2 C3 C4", "The constants of Lutz's losses.")] = None,
    runoff_coefficient: Annotated[_Number, option("SHARE", "Losses as a constant share.")] = None,
    exponential: Annotated[_Three, option("FIRST FINAL PER_H", "Losses as a decaying share.")] = None,
    phi_mm_h: Annotated[_Number, option("MM_H", "Losses at a constant rate.")] = None,
    coaxial: Annotated[_Five, option("A B C D E", "Losses from a coaxial diagram.")] = None,
    initial_loss_mm: Annotated[_Number, option("MM", "Before a share, a rate or Lutz's losses.")] = None,
    cascade: Annotated[_Two, option("N K", "A linear cascade, with K in hours.")] = None,
    double_cascade: Annotated[_Five, option("N1 K1 N2 K2 SHARE", "Two, and the share of the first.")] = None,
    event: Annotated[list[Path] | None, option("FILE", "Fit the unit hydrograph. May be repeated.")] = None,
    fit: Annotated[
        Literal["cascade", "moments", "double-cascade", "ordinates"] | None,
        option(None, "What to fit to the events. Default: cascade."),
    ] = None,
    stream: Annotated[_Three, option("L LC SLOPE", "For Lutz's unit hydrograph: km, km, m/m.")] = None,
    lutz_p1: Annotated[_Number, option("FACTOR", "Its regional factor.")] = None,
    urban_share: Annotated[_Number, option("SHARE", "Its built-up land, from 0 to 1.")] = None,
    forest_share: Annotated[_Number, option("SHARE", "Its forest, from 0 to 1.")] = None,
    peak_correction: Annotated[_Number, option("FACTOR", "On its peak. Default: 1.")] = None,
    no_event_corrections: Annotated[
        bool | None, _flag("--no-event-corrections", "Keep its mean rise time for every storm.")
    ] = None,
    rational: Annotated[_Number, option("C", "Add the rational formula with this coefficient.")] = None,
    muskingum: Annotated[_Two, option("K X", "Route down a reach, with K in hours.")] = None,
    sections: Annotated[int | None, option("N", "Of the Muskingum reach. Default: 1.", min=1)] = None,
    kalinin_miljukov: Annotated[_Two, option("N K", "Route down a reach, with K in hours.")] = None,
    diffusion: Annotated[_Three, option("L U D", "Route down a reach: km, km/h, km2/h.")] = None,
    release_m3s: Annotated[_Number, option("M3S", "Size a retention basin for this release.")] = None,
    control: Annotated[Literal["constant", "uncontrolled"] | None, option(None, "Default: constant.")] = None,
    outlet_exponent: Annotated[_Number, option("E", "Of release against content. Default: 0.5.")] = None,
    volume_m3: Annotated[_Number, option("M3", "Try a basin of this volume.")] = None,
    basin: Annotated[Path | None, option("FILE", "Try a basin: its release by storage or time.")] = None,
    land_uses: Annotated[
        bool, _flag("--land-uses", "Print the table of CN and Lutz values, and stop.")
    ] = False,
) -> None:
    """Give a design hydrograph and size a retention basin, at a place of a run or from plain parameters."""
    options = {name: value for name, value in locals().items() if name not in _NOT_IN_REQUEST}

    from regional._runtime import require_writable
    from regional.formats import land_uses_csv
    from regional.runoff import LAND_USES
    from regional.workflows import HydrographOptions, describe_design, design, series_csv, write_design_folder

    if land_uses:
        sys.stdout.write(land_uses_csv(LAND_USES))
        return
    for word in where or ():
        if word.startswith("--"):
            known = (name for parameter in context.command.params for name in parameter.opts)
            raise InputError(f"there is no option {word}", suggest(word, known))
    if out:
        require_writable(out)
    folder, *place = where or [""]
    found = design(HydrographOptions(results=Path(folder) if folder else None, place=tuple(place), **options))
    if csv:
        sys.stdout.write(series_csv(found))
        if found.request.return_period:
            print(found.title(found.governing), file=sys.stderr)
    else:
        print(describe_design(found))
    if out:
        written = write_design_folder(found, out)
        print("Written:", *written, sep="\n  ", file=sys.stderr)
