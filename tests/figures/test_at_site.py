import numpy as np
import pytest

from regional.atsite import AnnualMaxima, HistoricalFlood, History, family, fit, fit_with_history
from regional.atsite._analysis import GaugeAnalysis
from regional.atsite._choices import GaugeChoices
from regional.atsite._goodness import fit_diagram
from regional.atsite._samples import gauge_sample
from regional.figures._at_site import (
    plot_probability_paper,
    plot_probability_probability,
    plot_quantile_quantile,
    plot_series,
)
from regional.figures._style import new_figure

VALUES = family("gumbel")(100, 30).quantile(np.arange(1, 41) / 41)


@pytest.fixture
def axes():
    return new_figure()[1]


def line(axes, label):
    return next(line for line in axes.lines if line.get_label().startswith(label)).get_xydata()


def test_gumbel_is_straight_on_the_paper_and_extrapolation_is_marked(axes):
    plot_probability_paper(axes, [fit_diagram(fit(VALUES, "gumbel"))])
    np.testing.assert_allclose(np.polyfit(*line(axes, "observed").T, 1), [30, 100])
    assert np.corrcoef(line(axes, "gumbel").T)[0, 1] == pytest.approx(1)
    assert axes.patches[0].get_x() == pytest.approx(-np.log(-np.log(1 - 1 / 120)))
    assert "80 % fiducial interval" in axes.get_legend_handles_labels()[1]


def test_historical_floods_stand_apart(axes):
    record = AnnualMaxima("A", np.arange(1961, 2001), VALUES)
    found = fit_with_history(record, History((HistoricalFlood(1801, 400, lower_m3s=350, upper_m3s=450),)))
    plot_probability_paper(axes, [fit_diagram(found, interval="none")])
    np.testing.assert_allclose(line(axes, "historical"), [[-np.log(-np.log(1 - 1 / 400)), 400]])


@pytest.mark.parametrize("plot", [plot_quantile_quantile, plot_probability_probability])
def test_a_good_fit_lies_on_the_diagonal(axes, plot):
    plot(axes, fit_diagram(fit(VALUES, "gumbel", "lsq"), interval="none"))
    x, y = axes.lines[1].get_xydata().T
    np.testing.assert_allclose(x, y, atol=0.02 * y.max())


def test_the_series_shows_outliers_and_a_significant_trend(axes):
    record = AnnualMaxima("A", np.arange(1961, 2002), np.r_[VALUES, 900])
    plot_series(axes, record, GaugeAnalysis(gauge_sample(record, GaugeChoices()), [], [], []).screening)
    assert line(axes, "high outlier").tolist() == [[2001, 900]]
    assert axes.lines[-1].get_linestyle() == "-"
