"""The bar under the header: what is on trial and what it does, or why the values are not those of a run."""

from nicegui import ui

from regional._errors import worded
from regional._language import amount, decision_name, tr
from regional.report import name_of, signed_percent
from regional.results import Results
from regional.workbench._tab import Tab
from regional.workbench._widgets import box, button, dialog
from regional.workflows import Draft, Trial

_NOTABLE = 0.01


def standing_bar(tab: Tab) -> None:
    """Nothing, while the values are those of a current run."""
    bench, study = tab.bench, tab.study
    if study.trial:
        _trial(tab, study.trial)
    elif study.standing in ("preview", "outdated"):
        kept = study.last_kept if study.standing == "preview" else None
        with box("bar stale"):
            if study.standing == "outdated":
                words = tr("The study's files or the program have changed. The values shown are older.")
            else:
                words = tr(
                    "These are the values of the saved study. The report and results.gpkg follow "
                    "with the next run."
                )
            ui.label(words).classes("grow")
            if kept and study.values:
                undo = tab.alerts.action(
                    tr("Undo"), lambda: bench.change(study.undo, bench.report_step), "undo", "flat"
                )
                undo.props("dense").tooltip(_steps(study.values, kept))
            tab.alerts.action(tr("Run now"), bench.run, "play_arrow").props("dense")


def _steps(results: Results, draft: Draft) -> str:
    texts = []
    for step in draft.steps:
        judgement = step.new or step.old
        assert judgement is not None
        place = name_of(results, judgement.place.kind, judgement.place.id or judgement.values.get("name", ""))
        text = f"{decision_name(judgement.kind)} ({place})"
        texts.append(text if step.new else tr("Withdrawn: {decision}", decision=text))
    return "; ".join(texts)


def _trial(tab: Tab, trial: Trial) -> None:
    bench, study = tab.bench, tab.study
    with box("bar trial"):
        ui.icon("science", size="1.4rem")
        with box("grow"):
            ui.label(tr("On trial: {steps}", steps=_steps(trial.after, trial.draft))).classes(
                "text-weight-bold"
            )
            if study.is_trial_outdated:
                ui.label(
                    tr("The files have been changed outside since. Try it again on them before you keep it.")
                )
            else:
                ui.label(_effect(tab, trial))
        if trial.warnings:
            words = tr("New warnings: {count}", count=len(trial.warnings))
            button(words, lambda: _show_warnings(tab, trial, words), "warning_amber", "flat").props(
                "color=warning"
            )
        tab.alerts.action(tr("Discard"), lambda: bench.change(study.discard), look="outline")
        if study.is_trial_outdated:
            tab.alerts.action(tr("Try again"), lambda: bench.change(study.try_again, bench.report_step))
        else:
            tab.alerts.action(tr("Keep"), lambda: bench.keep(trial), "check")


def _show_warnings(tab: Tab, trial: Trial, title: str) -> None:
    with dialog(title):
        tab.outcome().say(map(worded, trial.warnings), "warning")


def _effect(tab: Tab, trial: Trial) -> str:
    flood = "HQ100" if trial.field == "hq100" else tr("Design value")
    sentences = []
    if tab.place:
        old, new = map(amount, trial.values_at(tab.place))
        name = (
            tr("The picked point") if tab.place.point else name_of(trial.after, tab.place.kind, tab.place.id)
        )
        sentences.append(
            tr("{place}: {flood} {old} → {new} m³/s.", place=name, flood=flood, old=old, new=new)
        )
    kind = "reach" if "reach" in trial.changes else "gauge"
    changes = trial.changes[kind][trial.changes[kind].abs() > _NOTABLE]
    if changes.empty:
        return " ".join([*sentences, tr("Elsewhere, no HQ100 changes by more than 1 %.")])
    extent = tr(
        "{places} that change by more than 1 %: {count:,}, from {least} to {most}.",
        places=tr("Reaches") if kind == "reach" else tr("Gauges"),
        count=len(changes),
        least=signed_percent(changes.min()),
        most=signed_percent(changes.max()),
    )
    return " ".join([*sentences, extent])
