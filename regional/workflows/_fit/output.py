"""The folder of tables and figures that `regional fit --out` writes."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from matplotlib.figure import Figure

from regional._language import tr
from regional._runtime import staged
from regional.atsite import Fit, FitDiagram, GaugeAnalysis, SeasonalFit, double_mass, fit_diagram
from regional.figures import (
    marked_as_means,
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
)
from regional.formats import distinct_stems, save_figure
from regional.workflows._fit.analysis import FitChoice
from regional.workflows._fit.tables import write_tables

_FIGURES = ("probability", "diagnostics", "seasons", "threshold", "double-mass")
_MOST_CURVES = 6


def write_fit_folder(
    analyses: Sequence[GaugeAnalysis], choice: FitChoice, folder: Path, *, formula: str, figures: bool
) -> None:
    """Write the tables, and each gauge's figures in place of those from an earlier call."""
    stems = distinct_stems([analysis.subject.gauge_id for analysis in analyses])
    with staged(
        folder, [f"{stem}-{name}.png" for stem in stems for name in _FIGURES], command="fit"
    ) as stage:
        write_tables(analyses, stage)
        for stem, analysis in zip(stems, analyses, strict=True):
            for name, figure in _figures(analysis, choice, formula) if figures and analysis.results else ():
                figure.suptitle(tr("Gauge {name}", name=plain(analysis.subject.gauge_id)))
                marked_as_means(figure, analysis.subject.annual.used.kind == "mean")
                save_figure(figure, stage / f"{stem}-{name}.png")


def _figures(analysis: GaugeAnalysis, choice: FitChoice, formula: str) -> Iterator[tuple[str, Figure]]:
    subject, up_to = analysis.subject, max(100.0, *choice.return_periods)
    places = {fit: place for place, (fit, _) in enumerate(analysis.ranking.ranked)}
    fits = [fit for fit, _ in analysis.results]
    first, *others = (
        fits if len(fits) <= _MOST_CURVES else sorted(fits, key=places.__getitem__)[:_MOST_CURVES]
    )

    def without_band(fit: Fit) -> FitDiagram:
        return fit_diagram(fit, up_to=up_to, formula=formula, interval="none")

    diagram = fit_diagram(first, up_to=up_to, formula=formula, **choice.interval_options)
    figure, axes = new_figure()
    plot_probability_paper(axes, [diagram, *map(without_band, others)])
    yield "probability", figure

    figure, grid = new_figure(2, 2, size=(12, 8))
    plot_series(grid[0, 0], subject.annual.observed, analysis.screening)
    plot_density(grid[0, 1], diagram)
    plot_quantile_quantile(grid[1, 0], diagram)
    plot_probability_probability(grid[1, 1], diagram)
    yield "diagnostics", figure

    if isinstance(first, SeasonalFit):
        figure, axes = new_figure()
        plot_seasonal_mixture(axes, diagram, without_band(first.summer), without_band(first.winter))
        yield "seasons", figure
    if subject.r_curve and subject.peaks:
        figure, axes = new_figure()
        plot_r_curve(axes, subject.r_curve, subject.peaks.threshold_m3s)
        yield "threshold", figure
    if extension := subject.annual.extension:
        figure, axes = new_figure()
        plot_double_mass(axes, double_mass(extension.observed, extension.neighbour))
        yield "double-mass", figure
