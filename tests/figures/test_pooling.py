import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from regional.figures._pooling import plot_envelope, plot_growth_curve, plot_ratio_diagram
from regional.figures._style import new_figure
from regional.methods._envelope import Envelope, PowerLaw
from regional.methods._pooling.index_flood import IndexFlood
from tests.methods.synthetic_gauges import synthetic_gauged


@pytest.fixture(scope="module")
def group():
    gauged = synthetic_gauged(30)
    return IndexFlood().fit(gauged).group(gauged.catchments, "g0", simulations=200)


def line(axes, label):
    return next(found for found in axes.lines if found.get_label().startswith(label)).get_xydata().T


def test_ratio_diagram_draws_the_known_curves_and_every_member(group):
    _, axes = new_figure()
    plot_ratio_diagram(axes, group)
    t3, t4 = line(axes, "GLO")
    assert_allclose(t4, (1 + 5 * t3**2) / 6)
    assert np.interp(0.1699, *line(axes, "GEV")) == pytest.approx(0.1504, abs=2e-4)
    assert sum(len(points.get_offsets()) for points in axes.collections) == len(group.members)


def test_growth_curve_passes_through_the_growth_factors(group):
    _, axes = new_figure()
    plot_growth_curve(axes, group)
    drawn = np.interp(-np.log(-np.log(0.99)), *line(axes, "Pooled GEV"))
    assert drawn == pytest.approx(group.floods["growth"].iloc[-1], rel=1e-3)
    where, own = line(axes, "Gauge g0")
    assert own.mean() == pytest.approx(1)
    assert where.argmax() == own.argmax()


def test_envelope_keeps_users_names_as_text(tmp_path):
    floods = pd.DataFrame({"area_km2": [10, 100], "discharge_m3s": [90, 50]}, ["$x^$", "b"])
    figure, axes = new_figure()
    plot_envelope(axes, Envelope.fit(floods), formulas=[PowerLaw.wundt()])
    figure.savefig(tmp_path / "envelope.png")
    area, discharge = line(axes, "Wundt (rough comparison)")
    assert_allclose(discharge, 13.8 * area**0.6)
    assert [text.get_text() for text in axes.texts] == [r"\$x^\$"]
