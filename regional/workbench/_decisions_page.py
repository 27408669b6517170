"""All judgements of the study, and their effects as the last run measured them."""

from regional._language import tr
from regional.report import decision_effects
from regional.workbench._judging import judge, list_judgements
from regional.workbench._tab import Page, Tab
from regional.workbench._widgets import aside, box, button, card, heading, table


class DecisionsPage(Page):
    def __init__(self, tab: Tab) -> None:
        super().__init__(tab)
        with self.classes("scrolling"), box("two"):
            with card():
                with box("line ruled"):
                    with box("grow"):
                        heading(tr("Decisions"))
                        aside(tr("Decide about a place on the map, and about a gauge on its page."))
                    button(tr("For the whole study…"), lambda: judge(tab, None), "gavel", "unelevated")
                self._listed = box("stack")
            self._effects = box("stack")

    async def show(self) -> None:
        with self._listed.clear():
            list_judgements(self.tab, None)
        with self._effects.clear(), card(tr("Effect on HQ100")):
            if self.study.standing != "current" or self.study.run is None:
                aside(tr("The next run measures the effect of each decision."))
            elif effects := decision_effects(self.study.run):
                table(effects, words=(0, 1))
                aside(
                    tr(
                        "The effect is the change of HQ100 against the same study without the decision. "
                        "It reaches as far as it exceeds 1 %."
                    )
                )
            else:
                aside(tr("No decisions yet."))
