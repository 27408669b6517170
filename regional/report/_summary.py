"""Runs and validations in a few lines of text."""

import textwrap
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from regional._errors import some_of, worded
from regional._language import current_language, left_out_reason, means_notice, number, tr
from regional.results import LAYERS, ResultTables, Validation

_WIDTH = 100
_REASONS_IN_FULL = 10
_CONFLICTS_IN_FULL = 3
_WORST_GAUGES = 10


def summarise_run(results: ResultTables) -> str:
    """What was used, what was left out and why, and how wrong the values may be."""
    gauges, method = results.gauges, results.metadata.method
    lines = [tr("{name}, method {method}", name=results.metadata.name or tr("Study"), method=method)]
    lines += [means_notice()] * results.of_means
    lines += [line for part in worded(results.metadata.model).splitlines() for line in _wrapped(part)]
    if results.reference_period:
        first, last = results.reference_period
        lines.append(tr("Reference period: {first} to {last}", first=first, last=last))
    lines += [
        tr("Gauges used: {used} of {count}", used=gauges["used"].sum(), count=len(gauges)),
        *_left_out(gauges),
    ]
    lines += _suspects(gauges)
    for label, layer in ((tr("Reaches"), results.reaches), (tr("Sites"), results.sites)):
        if layer is not None:
            lines += _estimated(label, layer)
    if results.sites is not None:
        lines += _left_out(results.sites)
    lines += _along_the_rivers(results)
    lines += _issued(results)
    summary = results.validation.summary
    if len(summary):
        own = summary.query("method == @method and quantity == 'hq100' and size_class == 'all'")
        for row in own.head(1).itertuples():
            shortcut = "" if row.refitted else tr(", keeping the parameters fitted with all gauges")
            head = tr(
                "HQ100 at gauges treated as ungauged ({scheme}{shortcut}):",
                scheme=row.scheme,
                shortcut=shortcut,
            )
            scores = tr(
                "half are within {median}; ln error {error}, bias {bias}; "
                "the {confidence} interval holds {coverage}",
                median=_number(row.median_error, ".0%"),
                error=_number(row.log_error, ".3f"),
                bias=_number(row.log_bias, "+.3f"),
                confidence=_number(results.confidence, ".0%"),
                coverage=_number(row.coverage, ".0%"),
            )
            lines += [head, f"  {scores}"]
        means = summary.query("method == @method and size_class == 'all'").drop_duplicates("quantity")
        for hours in results.metadata.durations_h:
            for row in means[means["quantity"] == f"hq100_{hours}h"].itertuples():
                scores = tr(
                    "over {hours} h: ln error {error}; the interval holds {coverage}",
                    hours=hours,
                    error=_number(row.log_error, ".3f"),
                    coverage=_number(row.coverage, ".0%"),
                )
                lines.append(f"  {scores}")
    return "\n".join(lines)


def summarise_validation(validation: Validation) -> str:
    """The methods side by side under each scheme, and the gauges that fit worst."""
    rows = validation.summary[validation.summary["quantity"].isin(["mhq", "hq100"])]
    blocks = []
    for scheme, trials in rows.groupby("scheme", sort=False):
        marks = np.select([~trials["as_delivered"], ~trials["refitted"]], [" **", " *"], "")
        trials = trials.assign(method=trials["method"] + marks)
        hq100, mhq = (trials[trials["quantity"] == quantity] for quantity in ("hq100", "mhq"))
        overall = hq100[hq100["size_class"] == "all"].set_index("method").sort_values("log_error")
        table = pd.DataFrame(
            {
                "ln error": overall["log_error"].map("{:.3f}".format),
                "bias": overall["log_bias"].map("{:+.3f}".format),
                "median error": overall["median_error"].map("{:.0%}".format),
                "interval holds": overall["coverage"].map("{:.0%}".format),
            }
        )
        table["ln MHQ error"] = (
            mhq[mhq["size_class"] == "all"].set_index("method")["log_error"].map("{:.3f}".format)
        )
        by_size = pd.DataFrame(index=overall.index)
        for size, part in hq100[hq100["size_class"] != "all"].groupby("size_class", sort=False):
            cells = {
                r.method: f"{r.log_error:.2f} {r.log_bias:+.2f} {r.coverage:4.0%}" for r in part.itertuples()
            }
            by_size[f"{size} ({part['gauges'].iloc[0]})"] = pd.Series(cells)
        blocks.append(f"HQ100, {scheme}, {overall['gauges'].iloc[0]} gauges\n{_text(table)}")
        blocks.append(f"By size: ln error, bias, interval holds\n{_text(by_size)}")
        blocks += _volume_errors(validation.summary[validation.summary["scheme"] == scheme], overall.index)
    if not rows["refitted"].all():
        blocks.append(
            "* Closed form, which keeps the parameters fitted with all gauges. --refit fits them anew."
        )
    if not rows["as_delivered"].all():
        blocks[-1] += "\n** The same, and before the balance along the rivers."
    return "\n\n".join([*blocks, _worst_gauges(validation)])


def _volume_errors(summary: pd.DataFrame, methods: pd.Index) -> list[str]:
    """HQ100 over each duration, if the study has volumes."""
    rows = summary[summary["quantity"].str.fullmatch(r"hq100_\d+h") & (summary["size_class"] == "all")]
    table = pd.DataFrame(index=methods.str.rstrip(" *"))
    for name, part in rows.groupby("quantity", sort=False):
        cells = {
            r.method: f"{r.log_error:.3f} {r.log_bias:+.2f} {r.coverage:4.0%}" for r in part.itertuples()
        }
        table[f"{name} ({part['gauges'].iloc[0]})"] = pd.Series(cells)
    return [f"By duration: ln error, bias, interval holds\n{_text(table)}"] if len(rows) else []


def _suspects(gauges: pd.DataFrame) -> list[str]:
    """The gauges whose suspect years matter most, since a large study has too many warnings to read."""
    found = gauges[gauges["used"]].reindex(columns=["suspect_years", "suspect_effect"])
    found = found[found["suspect_years"].fillna("").ne("")]
    if found.empty:
        return []
    found = found.sort_values("suspect_effect", key=lambda effect: -np.log1p(effect).abs())
    named = _listed(
        tr("{gauge} in {years} ({effect})", gauge=gauge, years=years, effect=_number(effect, "+.0%"))
        for gauge, years, effect in found.itertuples()
    )
    return [
        tr(
            "Gauges with suspect years, and the change of their own floods without them: {count}",
            count=len(found),
        ),
        *_wrapped(named),
    ]


def _along_the_rivers(results: ResultTables) -> list[str]:
    lines = []
    if results.reaches is not None and "retention_because" in results.reaches:
        change = (results.reaches["hq100"] / results.reaches["raw_hq100"] - 1).abs()
        share = _number((change > 0.05).mean(), ".1%")
        lines.append(tr("Balance: HQ100 changed by more than 5% on {share} of the reaches", share=share))
    if len(conflicts := results.conflicts["description"]):
        lines.append(tr("Conflicts that remain: {count}", count=len(conflicts)))
        lines += [line for text in conflicts.head(_CONFLICTS_IN_FULL) for line in _wrapped(worded(text))]
        if len(conflicts) > _CONFLICTS_IN_FULL:
            lines.append("  " + tr("The table conflicts lists them all."))
    return lines


def _issued(results: ResultTables) -> list[str]:
    lines = []
    if (reviews := results.reviews) is not None:
        lines.append(
            tr(
                "Due for review since the edition {edition}: {count} places",
                edition=results.metadata.last_edition,
                count=_number(len(reviews)),
            )
        )
        for (kind, cause), ids in reviews.groupby(["kind", "review_because"], sort=False)["place_id"]:
            lines += _wrapped(f"{worded(LAYERS[kind])}, {cause} ({_number(len(ids))}): {_listed(ids, 5)}")
    if results.allowances is not None:
        names = _listed(results.allowances["allowance"].unique())
        lines.append(tr("Design values with the allowances: {names}", names=names))
    return lines


def _worst_gauges(validation: Validation) -> str:
    overall = validation.summary.query("quantity == 'hq100' and size_class == 'all'")
    best = overall[overall["scheme"] == overall["scheme"].iloc[0]].nsmallest(1, "log_error").iloc[0]
    gauges = validation.gauges
    gauges = gauges[(gauges["method"] == best["method"]) & (gauges["scheme"] == best["scheme"])]
    worst = (
        gauges.sort_values("log_error", key=abs, ascending=False).head(_WORST_GAUGES).set_index("gauge_id")
    )
    headers = {"area_km2": "km2", "local_m3s": "own HQ100", "estimate_m3s": "as if ungauged"}
    table = worst[list(headers)].rename(columns=headers).map("{:.1f}".format)
    return f"The gauges that fit worst ({best['method']}, {best['scheme']})\n{_text(table)}"


def _text(table: pd.DataFrame) -> str:
    return table.rename(columns=" {}".format).to_string(index_names=False)


def _estimated(label: str, layer: pd.DataFrame) -> list[str]:
    hq100 = layer["hq100"].dropna()
    span = ""
    if len(hq100):
        span = tr(", {lowest} to {highest} m3/s", lowest=_flow(hq100.min()), highest=_flow(hq100.max()))
    words = Counter[str]()
    for flags, count in layer["flags"].value_counts(sort=False).items():
        words.update({word: count for word in flags.split(",") if word})
    counts = ", ".join(f"{word} {_number(count)}" for word, count in words.most_common())
    return [
        tr(
            "{places} with HQ100: {count} of {total}{span}",
            places=label,
            count=_number(len(hq100)),
            total=_number(len(layer)),
            span=span,
        ),
        *_wrapped(counts and tr("flags: {counts}", counts=counts)),
    ]


def _flow(discharge: float) -> str:
    return _number(discharge, ",.0f" if discharge >= 100 else ".3g")


def _number(value: Any, spec: str = ",") -> str:
    """English keeps its commas here, unlike the pages, since programs read these lines."""
    return format(value, spec) if current_language() == "en" else number(value, spec)


def _listed(names: Iterable[str], most: int = 8) -> str:
    texts = list(names)
    listed, more = some_of(texts[:most], most), len(texts) - most
    return tr("{listed} and {count} more", listed=listed, count=more) if more > 0 else listed


def _left_out(places: pd.DataFrame) -> list[str]:
    places = places[places["left_out_because"] != ""]
    if len(places) <= _REASONS_IN_FULL:
        reasons = zip(places.index, places["left_out"], places["left_out_because"], strict=True)
        return [
            line for key, flag, why in reasons for line in _wrapped(f"{key}: {left_out_reason(flag, why)}")
        ]
    lines = []
    for flag, group in places.groupby("left_out"):
        lines += _wrapped(f"{flag} ({len(group)}): {', '.join(group.index)}")
    return [*lines, "  " + tr("The field left_out_because gives each reason in full.")]


def _wrapped(text: str) -> list[str]:
    return textwrap.wrap(text, _WIDTH, initial_indent="  ", subsequent_indent="    ", break_on_hyphens=False)
