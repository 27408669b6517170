"""The folder of tables and figures that `regional fit --out` writes."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from matplotlib.figure import Figure

from regional._language import tr
from regional._runtime import staged
from regional.atsite import Fit, FitDiagram, GaugeAnalysis, SeasonalFit, double_mass, fit_diagram, ranked
from regional.figures import (
    new_figure,
    plain,
    plot_density,
    plot_double_mass,
    plot_probability_paper,
    plot_probability_probability,
    plot_quantile_quantile,
    plot_r_curve,
    plot_seasonal_mixture,
    plot_series,
    with_notes,
)
from regional.formats import distinct_stems, save_figure
from regional.workflows._fit.analysis import FitRequest
from regional.workflows._fit.text import write_tables

_FIGURES = ("probability", "diagnostics", "seasons", "threshold", "double-mass")
_MOST_CURVES = 6


def write_fit_folder(
    analyses: Sequence[GaugeAnalysis], request: FitRequest, folder: Path, *, figures: bool
) -> None:
    """Write the tables, and each gauge's figures in place of those from an earlier call."""
    stems = distinct_stems([analysis.sample.gauge_id for analysis in analyses])
    with staged(
        folder, [f"{stem}-{name}.png" for stem in stems for name in _FIGURES], command="fit"
    ) as stage:
        write_tables(analyses, request.rank_by, stage)
        for stem, analysis in zip(stems, analyses, strict=True):
            for name, figure in _figures(analysis, request) if figures and analysis.results else ():
                figure.suptitle(tr("Gauge {name}", name=plain(analysis.sample.gauge_id)))
                with_notes(figure, analysis.sample.used.kind == "mean")
                save_figure(figure, stage / f"{stem}-{name}.png")


def _figures(analysis: GaugeAnalysis, request: FitRequest) -> Iterator[tuple[str, Figure]]:
    sample, up_to = analysis.sample, max(100.0, *request.floods.return_periods)
    formula, options = request.plotting_position, request.floods
    fits = [fit for fit, _ in analysis.results]
    if len(fits) > _MOST_CURVES:
        fits = [fit for fit, _ in ranked(fits, request.rank_by)[:_MOST_CURVES]]
    first, *others = fits

    def without_band(fit: Fit) -> FitDiagram:
        return fit_diagram(fit, up_to=up_to, formula=formula, interval="none")

    band = {name: getattr(options, name) for name in ("confidence", "interval", "repetitions", "seed")}
    diagram = fit_diagram(first, up_to=up_to, formula=formula, **band)
    figure, axes = new_figure()
    plot_probability_paper(axes, [diagram, *map(without_band, others)])
    yield "probability", figure

    figure, grid = new_figure(2, 2, size=(12, 8))
    plot_series(grid[0, 0], sample.observed, analysis.screening)
    plot_density(grid[0, 1], diagram)
    plot_quantile_quantile(grid[1, 0], diagram)
    plot_probability_probability(grid[1, 1], diagram)
    yield "diagnostics", figure

    if isinstance(first, SeasonalFit):
        figure, axes = new_figure()
        plot_seasonal_mixture(axes, diagram, without_band(first.summer), without_band(first.winter))
        yield "seasons", figure
    if sample.r_curve and sample.peaks:
        figure, axes = new_figure()
        plot_r_curve(axes, sample.r_curve, sample.peaks.threshold_m3s)
        yield "threshold", figure
    if extension := sample.extension:
        figure, axes = new_figure()
        plot_double_mass(axes, double_mass(extension.observed, extension.neighbour))
        yield "double-mass", figure
