"""What `regional inflows` writes and says."""

from pathlib import Path

from regional._language import means_notice, period_name, tr
from regional._runtime import files_in, staged
from regional.figures import inflow_figure, inflow_title, missing_letters_told_once, with_notes
from regional.formats import safe_file_name, save_figure
from regional.methods import quantile_name
from regional.results import INFLOW_FILES, Inflows, Results, save_inflows


def inflow_case_name(inflows: Inflows) -> str:
    """A name for a folder, which differs between stretches, floods and load cases."""
    reaches = inflows.points["reach_id"]
    parts = [reaches.iloc[0], reaches.iloc[-1], quantile_name(inflows.return_period)]
    if inflows.lead is not None:
        parts += [inflows.points["tributary_id"][inflows.lead], inflows.facts["method"]]
    return "_".join(safe_file_name(part.replace(".", "-")) for part in parts)


def write_inflows(results: Results, inflows: Inflows, folder: Path, decimal_comma: bool) -> list[Path]:
    """Write the tables and the figure."""
    with staged(folder, INFLOW_FILES, command="inflows") as stage, missing_letters_told_once():
        save_inflows(inflows, stage, decimal_comma)
        period = period_name(results.reference_period)
        save_figure(
            with_notes(inflow_figure(inflows), results.of_means, footnote=period), stage / "inflows.png"
        )
        return [folder / name for name in files_in(stage)]


def describe_inflows(results: Results, inflows: Inflows) -> str:
    """The load case, its sums, and what it assumes."""
    points, facts = inflows.points, inflows.facts
    lines = [
        f"{inflows.name}: {inflow_title(inflows)}",
        tr(
            "Points: {count:,}. Their sum goes from {first:,.1f} m³/s at the upper end to {last:,.1f} m³/s.",
            count=len(points),
            first=points["sum_m3s"].iloc[0],
            last=points["sum_m3s"].iloc[-1],
        ),
    ]
    if inflows.lead is not None:
        at = points.loc[inflows.lead]
        above = points[(points["reach_id"] == at["reach_id"]).cumsum() == 0]
        lines.append(
            tr(
                "The tributary brings {own:,.1f} m³/s, and the river above it {river:,.1f} m³/s ({method}).",
                own=at["discharge_m3s"],
                river=above["sum_m3s"].iloc[-1],
                method=facts["method"],
            )
        )
    if inflows.waves is not None:
        lines.append(
            tr(
                "At an assumed {celerity:g} m/s, the peak travels for {hours:.1f} h. Check it in the model.",
                celerity=float(facts["celerity_ms"]),
                hours=points["travel_h"].iloc[-1],
            )
        )
    if results.issued_floods:
        lines.append(tr("These are the run's estimates, not its design values or values in force."))
    return "\n".join([*lines, *[means_notice()] * results.of_means])
