"""What a reviewer asks to see of the classical methods: a group, the equations, the envelope."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from regional._errors import InputError, suggest
from regional._language import kind_name, means_notice, tr, use_language
from regional._runtime import staged
from regional._types import BoolArray
from regional.atsite import family
from regional.catchments import Catchments
from regional.formats import SurveyedFlood, csv_text, safe_file_name, save_figure, save_table, save_text
from regional.methods import (
    Envelope,
    FloodEstimates,
    IndexFlood,
    Method,
    PoolingGroup,
    PowerLaw,
    RegionalMethod,
    Regression,
    applicability_flags,
)
from regional.results import LAYERS
from regional.settings import Study, read_study
from regional.study import (
    Inputs,
    Progress,
    catchments_by_kind,
    fit_method,
    load_inputs,
    models_by_kind,
    river_rules,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LONGEST_LIST = 10
# About all that a spreadsheet holds.
_MOST_MEMBER_ROWS = 1_000_000
_SHOWN_QUANTITIES = ("MHQ", "HQ100")
_FORMATS = {"return_period": "{:g}", "coefficient": "{:.5g}", "standard_error": "{:.3g}"}
_PlaceName = tuple[str, str]
"""`gauge`, `site` or `reach`, and the id."""


@dataclass(frozen=True, eq=False)
class Review:
    """A text with its tables, the main one first, and its figures in a `language`.

    `name` starts the name of each file.
    """

    name: str
    text: str
    tables: Mapping[str, pd.DataFrame]
    figures: Mapping[str, Callable[[], "Figure"]] = field(default_factory=dict)
    language: str = "en"
    of_means: bool = False

    def csv(self, table: str | None = None) -> str:
        """One table, by default the main one."""
        if table is not None and table not in self.tables:
            raise InputError(f"there is no table '{table}'", suggest(table, self.tables))
        return csv_text(self.tables[table or next(iter(self.tables))])

    def write(self, folder: Path) -> list[Path]:
        """Write the text, each table as CSV and each figure as PNG."""
        from regional.figures import with_notes

        with staged(folder, command="pooling") as stage, use_language(self.language):
            save_text(f"{means_notice()}\n\n" * self.of_means + self.text + "\n", stage / f"{self.name}.txt")
            for name, table in self.tables.items():
                save_table(table, stage / f"{self.name}_{name}.csv")
            for name, draw in self.figures.items():
                save_figure(with_notes(draw(), self.of_means), stage / f"{self.name}_{name}.png")
            return sorted(folder / path.name for path in stage.iterdir())


def review_group(file: Path, place: _PlaceName | None, simulations: int, progress: Progress) -> Review:
    """One place's pooling group, or without a place the members of all groups."""
    study, inputs = _load(file, progress)
    target = None if place is None else _find(place, study, inputs)
    method = fit_method(IndexFlood, study, inputs, progress)
    if place is None or target is None:
        models = _models(method, study, inputs)
        parts = {
            kind: pd.concat(model.members(own, most_rows=_MOST_MEMBER_ROWS) for model, own in models[kind])
            for kind in models
        }
        members = pd.concat(parts, names=["kind"]).reset_index("kind")
        return Review("pooling", method.describe(), {"members": members}, of_means=inputs.of_means)
    method = _model_of(place, method, study, inputs)
    progress("Simulating the group")
    group = method.group(target, place[1], simulations=simulations)
    tables = {
        "members": group.members,
        "tests": _tests(group),
        "growth": group.floods,
        "donors": group.donors,
    }
    figures = {name: partial(_draw_group, name, group, place) for name in ("ratio_diagram", "growth_curve")}
    flags = [*_flags(place, target, study, inputs), *group.flags]
    return Review(
        f"{place[0]}_{safe_file_name(place[1])}",
        _group_text(group, " ".join(place), flags) + _notes(method, study, inputs),
        tables,
        figures,
        study.language,
        inputs.of_means,
    )


def review_regression(file: Path, place: _PlaceName | None, progress: Progress) -> Review:
    """The equations with their diagnostics, and for a place its donors."""
    study, inputs = _load(file, progress)
    target = None if place is None else _find(place, study, inputs)
    method = fit_method(Regression, study, inputs, progress)
    if place is not None:
        method = _model_of(place, method, study, inputs)
    tables = {"coefficients": method.coefficients(), "gauges": method.diagnostics()}
    words = _regression_text(method.describe(), tables["coefficients"], tables["gauges"])
    if place is None or target is None:
        return Review("regression", words, tables, of_means=inputs.of_means)
    donors, estimates = method.donors_of(target), method.predict(target)
    flags = _flags(place, target, study, inputs) + _raised(estimates.flags)
    attributes = {name: target.column(name)[0] for name in method.attributes_}
    words += _estimate_text(" ".join(place), attributes, estimates, donors, flags)
    words += _notes(method, study, inputs)
    return Review(
        f"regression_{place[0]}_{safe_file_name(place[1])}",
        words,
        {"donors": donors, **tables},
        of_means=inputs.of_means,
    )


def review_envelope(file: Path, progress: Progress) -> Review:
    """The envelope of the largest floods, beside the formulas of Wundt and Hofbauer."""
    study, inputs = _load(file, progress)
    settings = study.envelope
    envelope = Envelope.fit(_largest_floods(study, inputs), exponent=settings.exponent)
    formulas = {"wundt_m3s": PowerLaw.wundt()}
    if settings.hofbauer_alpha is not None:
        formulas["hofbauer_m3s"] = PowerLaw.hofbauer(
            settings.hofbauer_alpha, exponent=settings.hofbauer_exponent
        )
    laws = {"envelope_m3s": envelope.curve, **formulas}
    floods = envelope.floods.reset_index()
    floods = floods.assign(**{name: law(floods["area_km2"]) for name, law in laws.items()})
    figures = {"curve": partial(_draw_envelope, envelope, list(formulas.values()), study.name)}
    return Review(
        "envelope",
        _envelope_text(list(laws.values()), floods),
        {"floods": floods},
        figures,
        study.language,
        inputs.of_means,
    )


def _largest_floods(study: Study, inputs: Inputs) -> pd.DataFrame:
    """The largest flood known at each placed gauge that is neither excluded nor implausible.

    Surveyed floods follow, under the ids of their places, as historical ones of no known year.
    """
    placed, rows = inputs.located_gauges.catchments, {}
    for gauge, area in zip(placed.ids, placed.area_km2, strict=True):
        implausible = any(flag.startswith("implausible") for flag, _ in inputs.left_out.get(gauge, ()))
        if gauge not in inputs.observed or gauge in study.excluded_gauges or implausible:
            continue
        record = inputs.corrected[gauge]
        known = [
            (size, int(year), False) for size, year in zip(record.discharge_m3s, record.years, strict=True)
        ]
        if gauge in inputs.local.fits and (chronicle := inputs.local.treated[gauge].chronicle):
            known += [(flood.size_m3s, flood.year, True) for flood in chronicle.floods]
        if known and max(known)[0] > 0:
            rows[gauge] = (area, *max(known))
    columns, catchments = ["area_km2", "discharge_m3s", "year", "historical"], catchments_by_kind(inputs)
    surveys = [
        (place.id, catchments[place.kind].table.at[place.id, "area_km2"], flood.discharge_m3s, None, True)
        for place, flood in inputs.files.evidence
        if isinstance(flood, SurveyedFlood)
    ]
    table = pd.DataFrame(
        [*((gauge, *row) for gauge, row in rows.items()), *surveys], columns=["gauge_id", *columns]
    )
    return table.astype({"year": "Int64"}).set_index("gauge_id")


def _load(file: Path, progress: Progress) -> tuple[Study, Inputs]:
    study = read_study(file)
    return study, load_inputs(study, progress)


def _find(place: _PlaceName, study: Study, inputs: Inputs) -> Catchments:
    kind, name = place
    if (catchments := catchments_by_kind(inputs).get(kind)) is None:
        remedy = "Add [sites]." if kind == "site" else "Reaches need [terrain] or [catchments]."
        raise InputError(f"the study has no {kind} at all", remedy, file=study.file)
    located = getattr(inputs.geography, LAYERS[kind])
    if name in located.left_out:
        raise InputError(f"{kind} {name} has no catchment: {located.left_out[name][1]}", file=study.file)
    if name not in catchments.ids:
        raise InputError(f"there is no {kind} '{name}'", suggest(name, catchments.ids), file=study.file)
    return catchments.take(np.asarray(catchments.ids == name))


def _flags(place: _PlaceName, target: Catchments, study: Study, inputs: Inputs) -> list[str]:
    located = getattr(inputs.geography, LAYERS[place[0]])
    of_catchment = [word for word in located.table["flags"][place[1]].split(",") if word]
    flags = applicability_flags(inputs.gauged.catchments, target, far_km=study.estimate.far_from_gauges_km)
    return of_catchment + _raised(flags)


def _raised(flags: Mapping[str, BoolArray]) -> list[str]:
    return [word for word, applies in flags.items() if applies[0]]


def _models(method: Method, study: Study, inputs: Inputs) -> dict[str, list[tuple[Method, Catchments]]]:
    return models_by_kind(method, inputs, river_rules(inputs))


def _model_of(place: _PlaceName, method: Method, study: Study, inputs: Inputs) -> Method:
    """As in a run, the method is fitted anew without any attribute that the place lacks."""
    return next(model for model, own in _models(method, study, inputs)[place[0]] if place[1] in own.ids)


def _notes(model: RegionalMethod, study: Study, inputs: Inputs) -> str:
    used, notes = model.gauged_.catchments.attributes, ""
    if unused := [name for name in inputs.gauged.catchments.attributes if name not in used]:
        notes += f"\nAs in a run, this place has the model that is fitted without {', '.join(unused)}."
    if inputs.geography.reaches is not None and study.balance.enabled:
        notes += "\nThese are the method's own floods. A run also balances them along the rivers."
    return notes


def _tests(group: PoolingGroup) -> pd.DataFrame:
    tests = group.tests
    values = {
        "D_limit": tests.discordancy_limit,
        **{f"V{number}": value for number, value in enumerate(tests.dispersion, 1)},
        **{f"H{number}": value for number, value in enumerate(tests.heterogeneity, 1)},
        **{f"Z_{name}": value for name, value in tests.z.items()},
    }
    return pd.DataFrame(
        {"measure": list(values), "value": list(values.values()), "simulated": tests.parent.name}
    )


def _draw_group(name: str, group: PoolingGroup, place: _PlaceName) -> "Figure":
    from regional.figures import new_figure, plain, plot_growth_curve, plot_ratio_diagram

    figure, axes = new_figure()
    (plot_ratio_diagram if name == "ratio_diagram" else plot_growth_curve)(axes, group)
    axes.set_title(plain(tr("{kind} {id}: pooling group", kind=kind_name(place[0]), id=place[1])))
    return figure


def _draw_envelope(envelope: Envelope, formulas: list[PowerLaw], name: str) -> "Figure":
    from regional.figures import new_figure, plain, plot_envelope

    figure, axes = new_figure()
    plot_envelope(axes, envelope, formulas=formulas)
    axes.set_title(plain(tr("{name}: largest floods", name=name) if name else tr("Largest floods")))
    return figure


def _group_text(group: PoolingGroup, title: str, flags: Sequence[str]) -> str:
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


def _regression_text(description: str, coefficients: pd.DataFrame, gauges: pd.DataFrame) -> str:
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


def _estimate_text(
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


def _envelope_text(laws: Sequence[PowerLaw], floods: pd.DataFrame) -> str:
    """The curves, and the floods that come nearest to the envelope."""
    lines = [
        f"The largest floods of {len(floods)} places, with Q in m3/s and A in km2:",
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
    formats = {
        name: _number if name.endswith(("_m3s", "_km2", "_km")) else _FORMATS.get(name, "{:.3f}").format
        for name in table.select_dtypes(float)
    }
    return "\n".join(
        f"  {line}" for line in table.to_string(index=False, formatters=formats, na_rep="").splitlines()
    )


def _number(value: float) -> str:
    """At least three significant digits, and never an exponent."""
    return f"{value:.{max(0, 2 - int(np.floor(np.log10(value or 1))))}f}"
