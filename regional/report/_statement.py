"""The statement of a place: the part that is signed, with letterhead, values and cautions."""

import datetime
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib import rc_context
from pyproj import Transformer

from regional._errors import InputError, recorded_warnings, some_of, warn
from regional._language import (
    NO_VALUE,
    amount,
    expected_values_notice,
    kind_name,
    means_notice,
    method_name,
    number,
    span,
    tr,
)
from regional._runtime import staged
from regional.figures import missing_letters_told_once
from regional.formats import Picture, distinct_stems, read_logo
from regional.report import _sheet_content as content
from regional.report._sheet_content import Particulars, SheetTable
from regional.report._statement_annex import annex_of
from regional.report._typesetting import FIGURE_STYLE, Part, bullets, note, paragraph, section, table, typeset
from regional.report._volumes import volume_notes, volume_table
from regional.report._wording import edition_name, trust_in
from regional.results import (
    FoundPlace,
    ResultTables,
    allowances_at,
    design_basis,
    return_period_at,
    stored_picture,
)
from regional.settings import OfficeSections, read_sections

_SAME_KM = 0.005
_LONGEST_RUNNING_TITLE = 70


def write_sheet(results: ResultTables, place: FoundPlace, particulars: Particulars, file: Path) -> None:
    """One place's statement, in the current language."""
    if file.suffix.lower() != ".pdf":
        raise InputError("a data sheet is a PDF", "End its name with .pdf.", file=file)
    _save(results.without_further_columns(), {file.name: (place, particulars)}, file.parent, lambda _: None)


def write_sheets(
    run: ResultTables,
    places: Mapping[str, tuple[FoundPlace, Particulars]],
    folder: Path,
    progress: Callable[[str], None],
) -> dict[str, Path]:
    """A statement for each place, in a file that is named after its key."""
    stems = distinct_stems(key.replace(" ", "_") for key in places)
    names = {key: f"{stem}.pdf" for key, stem in zip(places, stems, strict=True)}
    _save(run, {names[key]: place for key, place in places.items()}, folder, progress)
    return {key: folder / name for key, name in names.items()}


def _save(
    run: ResultTables,
    places: Mapping[str, tuple[FoundPlace, Particulars]],
    folder: Path,
    progress: Callable[[str], None],
) -> None:
    # Recording gives each warning once, however many statements it concerns.
    with staged(folder, command="at") as stage, recorded_warnings(), missing_letters_told_once():
        for name, (place, particulars) in places.items():
            progress(tr("Drawing the sheet of {place}", place=content.title_of(run, place)))
            with rc_context(FIGURE_STYLE):
                typeset(_document(run, place, particulars), stage / name)


def _document(run: ResultTables, place: FoundPlace, given: Particulars) -> dict[str, Any]:
    sections, logo = _office_of(run, given.office)
    office, title, facts = sections.office, content.title_of(run, place), run.metadata
    if unnamed := content.unlabelled_attributes(run, place, sections.labels):
        remedy = "Give each a label and a unit under [labels]."
        warn(f"statements leave out the attributes {some_of(unnamed)}, which have no label", remedy)
    particulars = {tr("File number"): given.file_number, tr("Client"): given.client}
    short_title = title if len(title) <= _LONGEST_RUNNING_TITLE else f"{title[:_LONGEST_RUNNING_TITLE]}…"
    footer = [
        tr("Maxima of means, not peaks") * run.of_means,
        edition_name(run),
        tr("Method: {method}", method=method_name(facts.method)),
        f"regional {facts.regional_version}",
        tr("Run {fingerprint}", fingerprint=facts.fingerprint),
    ]
    signed = [
        _values_in_force(run, place),
        _expected_values(run, place, given.discharge_m3s),
        _design_values(run, place),
        section(
            tr("Volumes"),
            table(volume_table(run, place), (1.2, 1.5, 2, 2, 2)),
            note(volume_notes(run, place)),
        ),
        section(tr("Warnings"), bullets(content.cautions_for_the_client(run, place)), whole_mm=30),
        section(tr("Remarks"), paragraph(given.remarks), paragraph(office.remarks), whole_mm=30),
    ]
    return {
        "language": tr("en"),
        "office": office.name,
        "address": office.address.strip(),
        "logo": logo,
        "particulars": [row for row in particulars.items() if row[1]],
        "date": content.local_date(given.date or datetime.date.today().isoformat()),
        "kind": tr("Statement of flood discharges"),
        "title": title,
        "running": " · ".join(filter(None, [short_title, given.file_number[:_LONGEST_RUNNING_TITLE]])),
        "place": [row for row in _facts_of(run, place) if row[1]],
        "headlines": _headlines(run, place),
        "sections": list(filter(None, signed)),
        "signatures": [
            (tr("Prepared by (date, signature)"), given.author or office.author),
            (tr("Reviewed by (date, signature)"), given.reviewer or office.reviewer),
        ],
        "annex_title": tr("Annex: what the values rest on"),
        "annex": annex_of(run, place, sections.labels, given.background),
        "footer": " · ".join(filter(None, footer)),
    }


def _office_of(run: ResultTables, file: Path | None) -> tuple[OfficeSections, Picture | None]:
    if file is not None:
        own = read_sections(file, OfficeSections)
        return own, read_logo(own.office.logo) if own.office.logo else None
    stored = {key: own for key, own in run.metadata.settings.items() if key in OfficeSections.model_fields}
    return OfficeSections.model_validate(stored), stored_picture(run, "logo")


def _facts_of(run: ResultTables, place: FoundPlace) -> Iterator[tuple[str, str]]:
    river, kind = content.river_of(run, place), kind_name(place.kind)
    yield (tr("River"), f"{river} ({kind} {place.id})") if river else (kind, place.id)
    if run.reaches is not None and place.reach_id in run.reaches.index:
        yield _kilometre(run.reaches, place)
    if place.point is not None:
        crs, (x, y) = run.layers[place.kind].crs, place.point.coords[0]
        lon, lat = Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y)
        system = ":".join(crs.to_authority() or [crs.name])
        degrees = tr(
            "{lat:.5f}° {north}, {lon:.5f}° {east}",
            lat=abs(lat),
            north="N" if lat >= 0 else "S",
            lon=abs(lon),
            east=tr("E") if lon >= 0 else "W",
        )
        yield tr("Position"), f"x {number(x, ',.0f')}, y {number(y, ',.0f')} ({system}); {degrees}"
    yield (
        tr("Catchment area"),
        f"{number(place.values['area_km2'], ',.1f' if place.values['area_km2'] >= 10 else '.2f')} km²",
    )
    period = run.reference_period
    yield (
        tr("Reference period"),
        "{}–{}".format(*period) if period else tr("the years of each gauge's record"),
    )
    edition = edition_name(run) or tr("not an issued edition")
    yield tr("Basis"), "; ".join(filter(None, [run.metadata.name, edition]))


def _kilometre(reaches: pd.DataFrame, place: FoundPlace) -> tuple[str, str]:
    """Only a kilometre that the authority gave is called one."""
    km, reach = place.values.get("river_km"), reaches.loc[place.reach_id]
    if pd.isna(km):
        return "", ""
    if reach["km_source"] == "official":
        return tr("River kilometre"), number(km, ",.1f")
    if reach["km_source"] == "interpolated":
        return tr("River kilometre"), tr("{km:,.1f} (derived from the kilometres of other places)", km=km)
    # A tributary's count ends at its mouth, where that of the main river takes over.
    while (below := reach["downstream_id"]) in reaches.index:
        if not abs(reaches.at[below, "upper_river_km"] - reach["river_km"]) < _SAME_KM:
            return tr("Along the river"), tr("{km:,.1f} km above the mouth (no official kilometre)", km=km)
        reach = reaches.loc[below]
    words = tr("{km:,.1f} km above the point where the river leaves the data (no official kilometre)", km=km)
    return tr("Along the river"), words


def _headlines(run: ResultTables, place: FoundPlace) -> list[tuple[str, str]]:
    values, basis = place.values, design_basis(place.values, "hq100")
    interval = tr("{confidence:.0%} interval", confidence=run.confidence)
    kind = tr("Expected value") if basis == "hq100" else tr("Value in force")
    limits = span(values[f"{basis}_lo"], values[f"{basis}_hi"])
    lines = [(f"HQ100 = {amount(values[basis])} m³/s", f"{kind}; {interval}: {limits} m³/s")]
    if pd.notna(design := values.get("design_hq100")):
        lines.append((f"{tr('Design value')} = {amount(design)} m³/s", tr("HQ100 with allowances")))
    return lines


def _values_in_force(run: ResultTables, place: FoundPlace) -> Part | None:
    values = place.values
    if pd.isna(values.get("in_force_hq100")):
        return None
    rows = [
        (own.label, amount(values[field]), span(values[f"{field}_lo"], values[f"{field}_hi"]))
        for own in run.quantities
        for field in [f"in_force_{own.field}"]
    ]
    interval = tr("{confidence:.0%} interval", confidence=run.confidence)
    cells = SheetTable(("", f"{tr('Value in force')} (m³/s)", f"{interval} (m³/s)"), rows, _row_of_hq100(run))
    since = place.text("in_force_since")
    rule = tr(
        "These values are in force since the edition “{edition}”. They stay so while the latest estimates, "
        "which follow below, lie within their intervals.",
        edition=since,
    )
    return section(
        tr("Values in force"),
        table(cells, (1, 2, 2)),
        note(
            rule if since else tr("These values are new, and have not been issued yet."),
            tr("The place is due for review.") * bool(place.text("review_because")),
        ),
    )


def _expected_values(run: ResultTables, place: FoundPlace, discharge_m3s: float | None) -> Part | None:
    floods = content.floods_of(run, place)
    headers = (
        "",
        f"{tr('Expected value')}\n(m³/s)",
        tr("{confidence:.0%} interval", confidence=run.confidence) + "\n(m³/s)",
        f"{tr('Specific discharge')}\n(l/(s km²))",
        f"{tr('The gauge alone')}\n(m³/s)",
    )[: len(floods.headers)]
    rarity = "" if discharge_m3s is None else str(return_period_at(run, place.values, discharge_m3s))
    notice = expected_values_notice()
    if run.allowances is not None:
        notice = tr(
            "These are expected values, not design values. They hold no safety margin and no allowance."
        )
    # The method's errors are those of ungauged places.
    is_gauged = place.kind == "gauge" and place.values["used"]
    accuracy = "" if is_gauged else content.accuracy_at(trust_in(run), place)
    return section(
        tr("Expected values"),
        table(SheetTable(headers, floods.rows, floods.marked), (1.2, 1.5, 2, 1.5, 1.5)[: len(headers)]),
        note(means_notice() * run.of_means, notice, accuracy),
        paragraph(rarity),
    )


def _design_values(run: ResultTables, place: FoundPlace) -> Part | None:
    allowances, values = allowances_at(run, place.kind, place.id, place.share), place.values
    if allowances.empty:
        return None
    factors = allowances.pivot(index="return_period", columns="allowance", values="factor")
    factors = factors[allowances["allowance"].unique()].reindex(list(run.return_periods))
    rows = [
        (
            own.label,
            amount(values[design_basis(values, own.field)]),
            *(NO_VALUE if pd.isna(one) else f"× {number(one)}" for one in factors.loc[own.period]),
            amount(values[f"design_{own.field}"]),
        )
        for own in run.quantities
        if own.period in factors.index
    ]
    basis = tr("Expected value") if design_basis(values, "hq100") == "hq100" else tr("Value in force")
    headers = ("", f"{basis}\n(m³/s)", *factors.columns, f"{tr('Design value')}\n(m³/s)")
    reasons = [
        " ".join(filter(None, [row.allowance, row.region and f"({row.region})"]))
        + f": {content.with_authors(row.reason, row.by, row.date)}".rstrip(": ")
        for row in allowances.drop_duplicates(["allowance", "reason", "by", "date"]).itertuples()
    ]
    gap = tr("The place lies in none of the regions of an allowance, so it has no design value.")
    cells = SheetTable(headers, rows, [row[0] for row in rows].index("HQ100"))
    return section(
        tr("Allowances and design values"),
        table(cells, (1.2, *[1.7] * (len(headers) - 1))),
        note("\n".join([*reasons, *[gap] * bool(allowances["factor"].isna().any())])),
    )


def _row_of_hq100(run: ResultTables) -> int:
    return [own.field for own in run.quantities].index("hq100")
