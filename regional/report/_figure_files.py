"""The figures of a run with its GF100 surface, and the profiles and diagrams that are asked for."""

import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
from affine import Affine
from matplotlib.figure import Figure

from regional._errors import warn
from regional._language import (
    current_language,
    means_notice,
    method_name,
    period_name,
    scheme_name,
    tr,
    use_language,
)
from regional._runtime import elsewhere, files_in, staged
from regional.catchments import Catchments
from regional.figures import (
    Against,
    add_title,
    diagram_figure,
    diagram_title,
    drawable,
    missing_letters_told_once,
    new_figure,
    plot_gf100_map,
    plot_growth_curves,
    plot_hq100_map,
    plot_mean_over_peak,
    plot_residual_map,
    plot_validation,
    plot_variogram,
    profile_figure,
    with_notes,
)
from regional.formats import PRINT_DPI, png_of, safe_file_name, save_figure, write_csv, write_geotiff
from regional.geography import REGION_COLUMN
from regional.methods import krige_surface, quantile_name, quantity_names
from regional.report._wording import edition_name
from regional.results import (
    Diagram,
    ResultTables,
    has_shapes,
    main_profiles,
    specific_discharge_diagram,
    stream_names,
)
from regional.rivers import gauge_table, gauges_not_on, labels_of, profile_name

_SURFACE_REACH_KM = 25
_FEWEST_FOR_A_SURFACE = 10
_MOST_OMITTED, _FOOTNOTE_LETTERS = 20, 170
_GROWTH_CLASSES_KM2 = (0, 50, 500, np.inf)


class _Drawn(NamedTuple):
    """A figure, the `stem` of its file's name, and a short `title`."""

    stem: str
    title: str
    figure: Figure
    footnote: str = ""


class _Picture(NamedTuple):
    stem: str
    title: str
    png: bytes


def save_run_figures(
    results: ResultTables, folder: Path, more: Callable[[], dict[Path, str]] = dict
) -> dict[Path, str]:
    """Save each figure that the results allow, and give the title of each file. `more` saves further ones."""
    name, gauges, reaches = results.metadata.name, results.gauges, results.reaches
    errors, method = results.validation.gauges, results.metadata.method
    of_means, period = results.of_means, period_name(results.reference_period)
    # Shapes are slow to send, and these figures need none.
    table = None if reaches is None else pd.DataFrame(reaches).drop(columns="geometry", errors="ignore")
    tables = replace(results, reaches=table, catchments=None, map_features=None)
    with elsewhere(partial(_river_pictures, tables, main_profiles(results), current_language())) as of_rivers:
        first = save_validation_figures(errors, method, gauges, reaches, name, folder, of_means=of_means)
        first |= _save([_growth_curves(results)], folder, of_means, period)
        if has_shapes(gauges):
            last = _save(_maps(results), folder, of_means, period) | _save_surface(results, folder)
        else:
            last = {}
            warn("there are no maps, because the gauges have no positions")
        last |= more()
        return first | _stored(of_rivers(), folder) | last


def _river_pictures(results: ResultTables, profiles: Sequence[pd.DataFrame], language: str) -> list[_Picture]:
    with use_language(language):
        return _pictures(
            _river_figures(results, profiles), results.of_means, period_name(results.reference_period)
        )


def save_validation_figures(
    errors: pd.DataFrame,
    method: str,
    gauges: pd.DataFrame,
    reaches: pd.DataFrame | None,
    name: str,
    folder: Path,
    stems: tuple[str, str] = ("validation", "residual_map"),
    *,
    of_means: bool,
) -> dict[Path, str]:
    """Save each method's estimates against the gauges' own, and a map of one method's errors."""
    if errors.empty:
        return {}
    scheme = errors["scheme"].iloc[0]
    errors, reaches = errors[errors["scheme"] == scheme], drawable(reaches)
    drawn = [_validation_figure(errors)._replace(stem=stems[0])]
    residuals = errors[errors["method"] == method].set_index("gauge_id")[["log_error"]]
    if len(residuals) and has_shapes(gauges):
        title = tr("Errors of HQ100 ({method})", method=method_name(method))
        figure, axes = map_sheet(gauges if reaches is None else reaches, name, title)
        plot_residual_map(
            axes, gpd.GeoDataFrame(residuals, geometry=gauges.geometry[residuals.index]), reaches
        )
        drawn.append(_Drawn(stems[1], title, figure))
    return _save(drawn, folder, of_means)


def write_profiles(
    results: ResultTables,
    profiles: Iterable[tuple[pd.DataFrame, str]],
    folder: Path,
    formats: Sequence[str],
    floods: Sequence[str],
    against: Against,
    *,
    final: bool,
) -> list[Path]:
    """Write each profile's figure, its table and the table of its gauges.

    Each comes with the id of the gauge that it was asked for, if any, which names a river without a name.
    """
    with staged(folder, command="profile") as stage, missing_letters_told_once():
        for profile, gauge in profiles:
            name, title = profile_name(profile), profile_title(results, profile)
            if gauge and profile["river"].eq("").all():
                name = f"gauge {gauge}"
                title = tr("River of the gauge {name}", name=labels_of(results.gauges)[gauge])
            stem = f"profile_{safe_file_name(name.replace(' – ', '-').replace(' ', '_'))}"
            if (stage / f"{stem}.csv").exists():
                stem += "_" + safe_file_name(profile["reach_id"].iloc[-1])
            write_csv(stage / f"{stem}.csv", profile)
            gauges = gauge_table(profile, results.gauges, quantity_names(results.return_periods))
            write_csv(stage / f"{stem}_gauges.csv", gauges.reset_index())
            figure = profile_figure(
                profile, results.gauges, results.sites, floods, against, title, final=final
            )
            _save_in_formats(figure, results, gauges_not_on(profile, results.gauges), stage / stem, formats)
        return [folder / name for name in files_in(stage)]


def profile_title(results: ResultTables, profile: pd.DataFrame) -> str:
    """Its rivers. A stream without a name goes by the river that it joins, or else by its last reach."""
    name = profile_name(profile)
    if results.reaches is None or profile["river"].ne("").any():
        return name
    stream = stream_names(results.reaches, [name]).iloc[0]
    return name if stream == tr("Nameless stream") else stream


def write_diagrams(
    results: ResultTables, diagrams: Iterable[Diagram], folder: Path, formats: Sequence[str], *, final: bool
) -> list[Path]:
    """Write each diagram's figure and its table."""
    with staged(folder, command="diagram") as stage, missing_letters_told_once():
        for table, name, omitted in diagrams:
            stem = f"diagram_{safe_file_name(name.replace(' ', '_') or 'all')}_{table['quantity'].iloc[0]}"
            write_csv(stage / f"{stem}.csv", table)
            _save_in_formats(
                diagram_figure(table, name, final=final), results, omitted, stage / stem, formats
            )
        return [folder / name for name in files_in(stage)]


def _save(figures: Iterable[_Drawn], folder: Path, of_means: bool, period: str = "") -> dict[Path, str]:
    return _stored(_pictures(figures, of_means, period), folder)


def _pictures(figures: Iterable[_Drawn], of_means: bool, period: str) -> list[_Picture]:
    return [
        _Picture(stem, title, png_of(with_notes(figure, of_means, footnote=footnote or period), PRINT_DPI))
        for stem, title, figure, footnote in figures
    ]


def _stored(pictures: Iterable[_Picture], folder: Path) -> dict[Path, str]:
    titles = {}
    (folder / "figures").mkdir(parents=True, exist_ok=True)
    for stem, title, png in pictures:
        (path := folder / f"figures/{stem}.png").write_bytes(png)
        titles[path] = title
    return titles


def _river_figures(results: ResultTables, profiles: Sequence[pd.DataFrame]) -> Iterator[_Drawn]:
    classes = REGION_COLUMN if REGION_COLUMN in results.gauges else ""
    for quantity in ("hq100", "mhq"):
        diagram = specific_discharge_diagram(results, quantity, classes=classes)
        yield _Drawn(
            f"diagram_{quantity}",
            diagram_title(quantity),
            diagram_figure(diagram.table, diagram.name),
            _footnote(results, diagram.omitted),
        )
    for number, profile in enumerate(profiles, 1):
        title = profile_title(results, profile)
        figure = profile_figure(profile, results.gauges, results.sites, name=title)
        yield _Drawn(
            f"profile_{number}",
            title,
            figure,
            _footnote(results, gauges_not_on(profile, results.gauges)),
        )


def _maps(results: ResultTables) -> Iterator[_Drawn]:
    name, gauges = results.metadata.name, results.gauges
    reaches, sites, strips = map(drawable, (results.reaches, results.sites, results.catchments))

    figure, axes = map_sheet(gauges if reaches is None else reaches, name, "HQ100")
    plot_hq100_map(axes, gauges, reaches=reaches, sites=sites)
    yield _Drawn("hq100_map", "HQ100", figure)

    title = tr("Area factor GF100")
    figure, axes = map_sheet(gauges if strips is None else strips, name, title)
    plot_gf100_map(axes, gauges, catchments=strips, reaches=reaches, sites=sites)
    yield _Drawn("gf100_map", title, figure)


def _growth_curves(results: ResultTables) -> _Drawn:
    used = results.gauges[results.gauges["used"]]
    curves = results.gauge_curves.pivot(index="gauge_id", columns="return_period", values="discharge_m3s")
    own = curves.reindex(used.index).div(used["local_mhq"], axis=0).dropna()
    final = pd.DataFrame(
        {period: used[quantile_name(period)] / used["mhq"] for period in results.return_periods}
    )
    labels = [tr("under 50 km²"), "50 – 500 km²", tr("over 500 km²")]
    by_size = final.groupby(
        pd.cut(used["area_km2"], _GROWTH_CLASSES_KM2, labels=labels, right=False), observed=True
    )
    typical = by_size.median().rename(index=lambda size: tr("Median of the final values, {size}", size=size))
    figure, axes = new_figure(size=(9, 5.5))
    add_title(figure, results.metadata.name, title := tr("Growth curves"))
    plot_growth_curves(axes, own, typical.loc[:, typical.columns > 1])
    return _Drawn("growth_curves", title, figure)


def _save_surface(results: ResultTables, folder: Path) -> dict[Path, str]:
    name, gauges = results.metadata.name, results.gauges
    used = gauges[gauges["used"]].dropna(subset=["centroid_x", "centroid_y", "local_gf100"])
    if len(used.drop_duplicates(["centroid_x", "centroid_y"])) < _FEWEST_FOR_A_SURFACE:
        warn(f"there is no GF100 surface, because it needs gauges at {_FEWEST_FOR_A_SURFACE} places")
        return {}
    surface = krige_surface(Catchments(used), used["local_gf100"].to_numpy(), _SURFACE_REACH_KM)
    transform = Affine(surface.cell_m, 0, surface.west, 0, -surface.cell_m, surface.north)
    note = means_notice() * results.of_means
    write_geotiff(folder / "gf100_surface.tif", surface.values, transform, gauges.crs, note)
    figure, axes = new_figure(size=(7, 4.5))
    add_title(figure, name, title := tr("Variogram of ln GF100"))
    plot_variogram(axes, surface.empirical, model=surface.variogram)
    return _save([_Drawn("variogram", title, figure)], folder, results.of_means)


def map_sheet(extent: gpd.GeoDataFrame, name: str, subject: str) -> tuple[Figure, Any]:
    """A titled figure whose shape suits the extent of a layer."""
    west, south, east, north = extent.total_bounds
    shape = np.clip((north - south + 1) / (east - west + 1), 0.3, 1.8)
    width = min(9.5, 9 / shape)
    figure, axes = new_figure(size=(width + 1.9, width * shape + 1.3))
    # The layout misjudges the margins of axes with a fixed aspect.
    figure.set_layout_engine("constrained", w_pad=0.15)
    add_title(figure, name, subject)
    return figure, axes


def _validation_figure(errors: pd.DataFrame) -> _Drawn:
    methods = errors.groupby("method", sort=False)
    columns = min(3, len(methods))
    rows = -(-len(methods) // columns)
    figure, panels = new_figure(rows, columns, size=(4.2 * columns, 4.3 * rows + 0.3))
    add_title(figure, "", title := tr("Test: {scheme}", scheme=scheme_name(errors["scheme"].iloc[0])))
    for axes, (method, own) in zip(np.ravel(panels), methods, strict=False):
        plot_validation(axes, own)
        error = np.sqrt((own["log_error"] ** 2).mean())
        axes.set_title(tr("{method}: ln error {error:.2f}", method=method_name(method), error=error))
    for axes in np.ravel(panels)[len(methods) :]:
        axes.remove()
    return _Drawn("validation", title, figure)


def _save_in_formats(
    figure: Figure, results: ResultTables, omitted: pd.DataFrame, stem: Path, formats: Sequence[str]
) -> None:
    with_notes(figure, results.of_means, footnote=_footnote(results, omitted))
    for suffix in formats:
        save_figure(figure, Path(f"{stem}.{suffix}"))


def _footnote(results: ResultTables, omitted: pd.DataFrame) -> str:
    """The gauges that a figure cannot show, and the run that it is of."""
    names, lines = list(labels_of(omitted)), []
    if names:
        listed = ", ".join(names[:_MOST_OMITTED])
        if len(names) > _MOST_OMITTED:
            listed = tr("{listed} and {count} more", listed=listed, count=len(names) - _MOST_OMITTED)
        words = tr(
            "Gauges not shown, as they were left out or have no value of their own: {gauges}", gauges=listed
        )
        lines = textwrap.wrap(words, _FOOTNOTE_LETTERS, max_lines=4)
    run = tr("Run {fingerprint}", fingerprint=results.metadata.fingerprint)
    facts = [edition_name(results), period_name(results.reference_period), run]
    return "\n".join([*lines, " · ".join(filter(None, facts))])


def save_volume_figure(run: ResultTables, folder: Path) -> dict[Path, str]:
    """The mean flood's share of its peak, as the gauges recorded it and as the other places get it."""
    if run.duration_maxima is None:
        return {}
    used = run.duration_maxima[run.duration_maxima["used"]]
    peaks = run.annual_maxima.set_index(["gauge_id", "year"])["used_m3s"]
    sums = used.join(peaks, on=["gauge_id", "year"]).groupby(["duration_h", "gauge_id"]).sum()
    recorded = sums["discharge_m3s"] / sums["used_m3s"]
    kind, layer = next(iter(run.layers.items()))
    hours, title = run.metadata.durations_h, tr("How floods shrink with duration")
    columns = len(hours) if len(hours) <= 4 else 3
    rows = -(-len(hours) // columns)
    figure, panels = new_figure(rows, columns, size=(max(3.4 * columns, 7), 3.4 * rows + 0.8))
    add_title(figure, run.metadata.name, title)
    for axes, duration in zip(np.ravel(panels), hours, strict=False):
        own = recorded.loc[duration]
        estimated = pd.Series((layer[f"mhq_{duration}h"] / layer["mhq"]).to_numpy(), layer["area_km2"])
        at_gauges = own.set_axis(run.gauges.loc[own.index, "area_km2"])
        plot_mean_over_peak(axes, at_gauges, estimated, duration, of_reaches=kind == "reach")
    np.ravel(panels)[0].legend(loc="best", fontsize="small")
    for axes in np.ravel(panels)[len(hours) :]:
        axes.remove()
    save_figure(with_notes(figure, run.of_means), path := folder / "figures/volumes.png")
    return {path: title}
