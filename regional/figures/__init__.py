"""Figures. Each function takes an Axes and results, and computes nothing.

>>> from matplotlib.figure import Figure
>>> axes = Figure().subplots()
>>> plot_profile(axes, results.profile(through="G001"), gauges=results.gauges)
>>> axes.get_ylabel()
'HQ (m³/s)'
"""

from regional.figures._maps import plot_gf100_map, plot_hq100_map
from regional.figures._pooling import plot_envelope, plot_growth_curve, plot_ratio_diagram
from regional.figures._profile import plot_profile
from regional.figures._specific_discharge import plot_diagram
from regional.figures._validation import plot_validation
from regional.figures._variogram import plot_variogram

__all__ = [
    "plot_diagram",
    "plot_envelope",
    "plot_gf100_map",
    "plot_growth_curve",
    "plot_hq100_map",
    "plot_profile",
    "plot_ratio_diagram",
    "plot_validation",
    "plot_variogram",
]
