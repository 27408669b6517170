"""The names and number formats that pages, sheets and figures share."""

import math

from regional._errors import worded
from regional._language._translation import number, tr

NO_VALUE = "–"


def method_name(method: str) -> str:
    """A method in words."""
    names = {
        "area-factor": tr("Area factor"),
        "regression": tr("Regression"),
        "index-flood": tr("Index flood"),
        "kriging": tr("Kriging"),
        "top-kriging": tr("Top-kriging"),
        "combined": tr("Combined"),
    }
    return names.get(method, method)


def scheme_name(scheme: str) -> str:
    """A way of hiding gauges, in words."""
    names = {
        "k-fold": tr("gauges hidden in random groups"),
        "rivers": tr("whole rivers hidden"),
        "leave-one-out": tr("one gauge hidden at a time"),
    }
    return names.get(scheme, scheme)


def kind_name(kind: str) -> str:
    """The word for "reach", "gauge" or "site"."""
    return {"reach": tr("Reach"), "gauge": tr("Gauge"), "site": tr("Site")}[kind]


def source_name(source: str) -> str:
    """A source of a place's floods, in words."""
    names = {
        "record": tr("Record"),
        "history": tr("Record with history"),
        "region": tr("Region"),
        "evidence": tr("Outside estimate"),
        "survey": tr("Surveyed flood"),
        "combined": tr("Record with all evidence"),
        "final": tr("Final value"),
        "runoff": tr("Runoff model"),
    }
    return names[source]


def decision_name(kind: str) -> str:
    """A kind of decision, in words."""
    kinds = {
        "period": tr("Period of the record"),
        "distribution": tr("Distribution"),
        "outliers": tr("Treatment of outliers"),
        "detrend": tr("Removal of the trend"),
        "historical_method": tr("Use of the historical floods"),
        "history": tr("Historical floods"),
        "extension": tr("Extension of the record"),
        "kinks": tr("Kinks of the curve"),
        "series": tr("Kind of series"),
        "rating": tr("Error of the rating curve"),
        "year": tr("Single year"),
        "gradex": "GRADEX",
        "own_values": tr("The gauge's own fit is final"),
        "effective_area": tr("Effective area"),
        "snap": tr("Position on the river"),
        "exclusion": tr("Gauge left out"),
        "index_flood_only": tr("Used for MHQ only"),
        "pooling_exclusion": tr("Left out of a pooling group"),
        "evidence": source_name("evidence"),
        "survey": source_name("survey"),
        "retention": tr("Floods may fall"),
        "adoption": tr("Adopted value"),
        "historical_flood": tr("Historical flood"),
        "perception_threshold": tr("Perception threshold"),
        "allowance": tr("Allowance"),
        "method": tr("Regional method"),
        "reference_period": tr("Reference period"),
        "return_periods": tr("Return periods"),
        "confidence": tr("Confidence of the intervals"),
        "min_years": tr("Shortest record"),
        "balance": tr("Balance along the rivers"),
        "confluences": tr("Load cases at confluences"),
        "extreme": tr("Extreme scenario"),
    }
    return kinds.get(kind, kind)


def estimator_name(estimator: str) -> str:
    """A way of estimating parameters, in words."""
    names = {"lmom": tr("L-moments"), "mom": tr("moments"), "ml": tr("maximum likelihood")}
    return names.get(estimator, estimator)


def left_out_reason(flags: str, reason: str) -> str:
    """Why a place is left out. The reason of an exclusion is the user's, and stays as it was written."""
    return reason if "excluded" in flags.split(",") else worded(reason)


def expected_values_notice() -> str:
    """What every page with floods on it must say."""
    return tr(
        "These are expected values, not design values. They hold no safety margin and no allowance for a "
        "changing climate. Setting a design value is a separate decision."
    )


def period_name(years: tuple[int, int] | None) -> str:
    """The years that a run's floods stand for. Empty if each record stood for its own.

    >>> period_name((1961, 2020))
    'Reference period 1961–2020'
    """
    return tr("Reference period {years}", years="{}–{}".format(*years)) if years else ""


def means_notice() -> str:
    """What every output of a study of means must say."""
    return tr("These floods are maxima of daily or other means, not peaks. The peaks can be far higher.")


def amount(value: float) -> str:
    """Three significant digits, or all digits before the point.

    >>> [amount(value) for value in (0.04567, 2.5, 99.97, 734.4, math.nan)]
    ['0.0457', '2.50', '100', '734', '–']
    """
    if not math.isfinite(value):
        return NO_VALUE
    size = abs(float(f"{value:.3g}"))
    return number(value, f",.{max(0, 2 - math.floor(math.log10(size))) if size else 0}f")


def span(lower: float, upper: float) -> str:
    """An interval."""
    return f"{amount(lower)} – {amount(upper)}" if math.isfinite(lower + upper) else NO_VALUE
