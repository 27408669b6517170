"""From a place on a page to the form of a judgement, and from there to a trial."""

from contextlib import suppress
from functools import partial
from typing import Any

from nicegui import background_tasks

from regional._errors import InputError
from regional._language import amount, tr
from regional.report import name_of
from regional.workbench._judgement_forms import JudgementDialog, judgement_list
from regional.workbench._tab import Tab
from regional.workflows import Draft, Pick, Place


def judge(tab: Tab, place: Pick | None, title: str = "", **more: Any) -> None:
    """Offer the judgements about a place, or about the whole study."""
    with tab.alerts.watching():
        tab.study.draft()
        JudgementDialog(tab.study.draft, _judged(tab, place), partial(_try, tab), title=title, **more)
        background_tasks.create(tab.bench.prepare_trials())


def can_move(tab: Tab, place: Pick) -> bool:
    """A site that a judgement has made moves only with that."""
    with suppress(InputError):
        return "snap" in tab.study.draft().kinds(Place(place.kind, place.id))
    return False


def move(tab: Tab, place: Pick, x: float, y: float) -> None:
    """Ask for the reason why a gauge or a site belongs at a point of the map."""
    values = None
    with tab.alerts.watching():
        values = tab.study.draft().snap_values(_judged(tab, place), x, y, _crs(tab))
    if values and (results := tab.study.shown):
        title = name_of(results, place.kind, place.id)
        # The two areas tell the user whether this is the right river.
        if (reported := results.layers[place.kind].at[place.id, "area_km2"]) > 0:
            title += f" ({amount(reported)} km²)"
        with suppress(InputError):
            area = amount(Pick("reach", "", (x, y)).within(results).values["area_km2"])
            title = tr("{place}: the river has {area} km² at this point", place=title, area=area)
        judge(tab, place, title, kind="snap", values=values)


def list_judgements(tab: Tab, place: Pick | None) -> None:
    """Those at a place, or all."""

    def show(own: Place) -> None:
        tab.go("gauges" if own.kind == "gauge" else "map", Pick(own.kind, own.id))

    with tab.outcome().watching():
        where = Place(place.kind, place.id) if place else None
        judgement_list(tab.study.draft, where, partial(_try, tab), None if place else show)


async def _try(tab: Tab, draft: Draft) -> None:
    await tab.bench.change(tab.study.try_out, draft, tab.bench.report_step)
    if (trial := tab.study.trial) and (made := trial.new_sites) and tab.place and tab.place.point:
        # A judgement at a point holds at the site that it has made, which may lie a cell away.
        tab.go("map", Pick("site", made[-1]))


def _judged(tab: Tab, place: Pick | None) -> Place:
    if place is None:
        return Place()
    return Place.at(*place.point, _crs(tab)) if place.point else Place(place.kind, place.id)


def _crs(tab: Tab) -> Any:
    results = tab.study.shown
    assert results is not None
    return (results.gauges if results.reaches is None else results.reaches).crs
