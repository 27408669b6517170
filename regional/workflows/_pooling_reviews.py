"""What a reviewer asks to see of the classical methods: a group, the equations, the envelope."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from regional._errors import InputError, suggest
from regional._language import kind_name, means_notice, tr, use_language
from regional._runtime import staged
from regional.atsite import HistoricalFit
from regional.catchments import Catchments
from regional.formats import csv_text, safe_file_name, save_figure, save_table, save_text
from regional.methods import (
    Envelope,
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
    find_adoptions,
    fit_method,
    load_inputs,
    models_by_kind,
    river_rules,
)
from regional.workflows import _pooling_text as text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PlaceName = tuple[str, str]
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
        from regional.figures import marked_as_means

        with staged(folder, command="pooling") as stage, use_language(self.language):
            save_text(f"{means_notice()}\n\n" * self.of_means + self.text + "\n", stage / f"{self.name}.txt")
            for name, table in self.tables.items():
                save_table(table, stage / f"{self.name}_{name}.csv")
            for name, draw in self.figures.items():
                save_figure(marked_as_means(draw(), self.of_means), stage / f"{self.name}_{name}.png")
            return sorted(folder / path.name for path in stage.iterdir())


def review_group(
    file: PathLike[str], place: PlaceName | None, simulations: int, progress: Progress
) -> Review:
    """One place's pooling group, or without a place the members of all groups."""
    study, inputs = _load(file, progress)
    target = None if place is None else _find(place, study, inputs)
    method = fit_method(IndexFlood, study, inputs, progress)
    if place is None or target is None:
        models = _models(method, study, inputs)
        parts = {kind: pd.concat(model.members(own) for model, own in models[kind]) for kind in models}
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
    title = " ".join(place)
    figures = {name: partial(_draw_group, name, group, place) for name in ("ratio_diagram", "growth_curve")}
    flags = [*_flags(place, target, study, inputs), *group.flags]
    return Review(
        f"{place[0]}_{safe_file_name(place[1])}",
        text.of_group(group, title, flags) + _notes(method, study, inputs),
        tables,
        figures,
        study.language,
        inputs.of_means,
    )


def review_regression(file: PathLike[str], place: PlaceName | None, progress: Progress) -> Review:
    """The equations with their diagnostics, and for a place its donors."""
    study, inputs = _load(file, progress)
    target = None if place is None else _find(place, study, inputs)
    method = fit_method(Regression, study, inputs, progress)
    if place is not None:
        method = _model_of(place, method, study, inputs)
    tables = {"coefficients": method.coefficients(), "gauges": method.diagnostics()}
    words = text.of_regression(method.describe(), tables["coefficients"], tables["gauges"])
    if place is None or target is None:
        return Review("regression", words, tables, of_means=inputs.of_means)
    donors, estimates = method.donors_of(target), method.predict(target)
    flags = [
        *_flags(place, target, study, inputs),
        *(word for word, applies in estimates.flags.items() if applies[0]),
    ]
    attributes = {name: target.column(name)[0] for name in method.attributes_}
    words += text.of_estimate(" ".join(place), attributes, estimates, donors, flags)
    words += _notes(method, study, inputs)
    return Review(
        f"regression_{place[0]}_{safe_file_name(place[1])}",
        words,
        {"donors": donors, **tables},
        of_means=inputs.of_means,
    )


def review_envelope(file: PathLike[str], progress: Progress) -> Review:
    """The envelope of the largest floods, beside the formulas of Wundt and Hofbauer."""
    study, inputs = _load(file, progress)
    settings = study.envelope
    envelope = Envelope.fit(largest_floods(study, inputs), exponent=settings.exponent)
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
        text.of_envelope(list(laws.values()), floods),
        {"floods": floods},
        figures,
        study.language,
        inputs.of_means,
    )


def largest_floods(study: Study, inputs: Inputs) -> pd.DataFrame:
    """The largest flood known at each placed gauge that is neither excluded nor implausible."""
    placed, rows = inputs.located_gauges.catchments, {}
    for gauge, area in zip(placed.ids, placed.area_km2, strict=True):
        implausible = any(flag.startswith("implausible") for flag, _ in inputs.left_out.get(gauge, ()))
        if gauge not in inputs.observed or gauge in study.excluded_gauges or implausible:
            continue
        record, fit = inputs.observed[gauge], inputs.local.fits.get(gauge)
        known = [
            (size, int(year), False) for size, year in zip(record.discharge_m3s, record.years, strict=True)
        ]
        if isinstance(fit, HistoricalFit):
            known += [(flood.size_m3s, flood.year, True) for flood in fit.chronicle.floods]
        if known and max(known)[0] > 0:
            rows[gauge] = (area, *max(known))
    columns = ["area_km2", "discharge_m3s", "year", "historical"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("gauge_id")


def _load(file: PathLike[str], progress: Progress) -> tuple[Study, Inputs]:
    study = read_study(file)
    return study, load_inputs(study, progress)


def _find(place: PlaceName, study: Study, inputs: Inputs) -> Catchments:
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


def _flags(place: PlaceName, target: Catchments, study: Study, inputs: Inputs) -> list[str]:
    located = getattr(inputs.geography, LAYERS[place[0]])
    of_catchment = [word for word in located.table["flags"][place[1]].split(",") if word]
    flags = applicability_flags(inputs.gauged.catchments, target, far_km=study.estimate.far_from_gauges_km)
    return [*of_catchment, *(word for word, applies in flags.items() if applies[0])]


def _models(method: Method, study: Study, inputs: Inputs) -> dict[str, list[tuple[Method, Catchments]]]:
    return models_by_kind(method, inputs, river_rules(study, inputs, find_adoptions(study, inputs.geography)))


def _model_of(place: PlaceName, method: Method, study: Study, inputs: Inputs) -> Method:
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


def _draw_group(name: str, group: PoolingGroup, place: PlaceName) -> "Figure":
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
