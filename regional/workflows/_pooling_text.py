"""The reviews of the classical methods, as text."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from regional.atsite import family
from regional.methods import FloodEstimates, PoolingGroup, PowerLaw

_LONGEST_LIST = 10
_SHOWN_QUANTITIES = ("MHQ", "HQ100")


def of_group(group: PoolingGroup, title: str, flags: Sequence[str]) -> str:
    """The members, the tests, the index flood and the growth curve."""
    members, tests, average = group.members, group.tests, group.average
    name = "" if group.name == group.target_id else f" ({group.name})"
    discordant = ", ".join(members["gauge_id"][members["discordant"]]) or "none"
    limit = tests.discordancy_limit
    lines = [
        f"Pooling group of {title}{name}: {len(members)} gauges, {members['years'].sum()} station-years",
        _table(members.drop(columns=["t5", "discordant"]).dropna(axis=1, how="all")),
        *(f"Excluded: gauge {rule.gauge} ({rule.reason})" for rule in group.exclusions),
        "",
        "Discordancy needs five gauges."
        if np.isnan(limit)
        else f"Discordant (D above {limit:.2f}): {discordant}.",
        tests.describe(),
        "",
        f"Index flood ({group.index}): {_number(group.index_flood_m3s)} m3/s, {_origin(group)}",
        "",
        f"Growth curve: {family(group.distribution).title}, L-CV {average.l_cv:.3f}, t3 {average.t3:.3f}.",
        f"Its {100 * group.confidence:g} % bounds come from simulated gauges with a correlation of "
        f"{group.correlation:.2f}, whose true L-CV and t3 scatter by {group.spread[0]:.3f} and "
        f"{group.spread[1]:.3f}.",
        _table(group.floods),
        f"Flags: {', '.join(flags) or 'none'}",
    ]
    return "\n".join(lines)


def of_regression(description: str, coefficients: pd.DataFrame, gauges: pd.DataFrame) -> str:
    """The equations, and for MHQ and HQ100 the coefficients and the gauges that pull most."""
    shown = gauges[gauges["quantity"] == _SHOWN_QUANTITIES[-1]].nlargest(_LONGEST_LIST, "cooks_distance")
    lines = [
        description,
        "",
        _table(coefficients[coefficients["quantity"].isin(_SHOWN_QUANTITIES)]),
        "",
        f"The gauges with most influence on {_SHOWN_QUANTITIES[-1]}:",
        _table(shown.drop(columns=["quantity", "log_residual", "outlying", "high_leverage", "influential"])),
    ]
    return "\n".join(lines)


def of_estimate(
    title: str,
    attributes: Mapping[str, float],
    estimates: FloodEstimates,
    donors: pd.DataFrame,
    flags: Sequence[str],
) -> str:
    """One place's attributes, donors and floods."""
    values = ", ".join(f"{name} {'missing' if np.isnan(v) else f'{v:.6g}'}" for name, v in attributes.items())
    floods = {
        "quantity": ["MHQ", *(f"HQ{period:g}" for period in estimates.return_periods)],
        "hq_m3s": estimates.floods[0],
        "hq_lo_m3s": estimates.lower[0],
        "hq_hi_m3s": estimates.upper[0],
    }
    lines = ["", "", f"Estimate for {title}: {values}"]
    if len(shown := donors[donors["quantity"] == _SHOWN_QUANTITIES[-1]]):
        lines += [f"{_SHOWN_QUANTITIES[-1]} is {_adjustment(shown)}", ""]
    return "\n".join([*lines, _table(pd.DataFrame(floods)), f"Flags: {', '.join(flags) or 'none'}"])


def of_envelope(laws: Sequence[PowerLaw], floods: pd.DataFrame) -> str:
    """The curves, and the floods that come nearest to the envelope."""
    lines = [
        f"The largest floods of {len(floods)} gauges, with Q in m3/s and A in km2:",
        *(f"  {law}" for law in laws),
        "These curves have no return period. Use them to compare, never to design.",
        "",
        _table(floods.head(_LONGEST_LIST)),
    ]
    return "\n".join(lines)


def _origin(group: PoolingGroup) -> str:
    if group.index_gauge is not None:
        return f"from the record of gauge {group.index_gauge}."
    return _adjustment(group.donors) if len(group.donors) else "from the regression."


def _adjustment(donors: pd.DataFrame) -> str:
    equation, factor = donors["equation_m3s"].iloc[0], donors["factor"].prod()
    table = _table(donors[["gauge_id", "distance_km", "local_over_equation", "weight", "factor"]])
    return f"the equation's {_number(equation)} m3/s times {factor:.3f} from these donors:\n{table}"


def _table(table: pd.DataFrame) -> str:
    formats = {name: _format_of(name) for name in table.select_dtypes(float)}
    return "\n".join(
        f"  {line}" for line in table.to_string(index=False, formatters=formats, na_rep="").splitlines()
    )


def _format_of(column: str) -> object:
    if column.endswith(("_m3s", "_km2", "_km")):
        return _number
    return {"return_period": "{:g}", "coefficient": "{:.5g}", "standard_error": "{:.3g}"}.get(
        column, "{:.3f}"
    ).format


def _number(value: float) -> str:
    """At least three significant digits, and never an exponent."""
    return f"{value:.{max(0, 2 - int(np.floor(np.log10(value or 1))))}f}"
