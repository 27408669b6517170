"""`changes.html`: what has changed since an earlier run or a published table, where, and why."""

from pathlib import Path

import geopandas as gpd

from regional._runtime import staged
from regional.figures import missing_letters_told_once, new_figure, plot_change_map, with_notes
from regional.formats import save_figure, save_table, save_text
from regional.report._page import MOST_ROWS, PageFigure, page_templates
from regional.results import Changes, ResultTables, cause_name, has_shapes

_PAGE, _TABLE, _MAP = "changes.html", "changes.csv", "changes_map.png"


def write_change_report(changes: Changes, since: str, new: ResultTables, folder: Path) -> list[Path]:
    """Write the page, its map and its whole table, in the current language. `since` names the old side."""
    with staged(folder, [_MAP], command="compare") as stage, missing_letters_told_once():
        picture = None
        if has_shapes(new.gauges) and changes.places["geometry"].notna().any():
            figure, axes = new_figure(size=(10, 6))
            places = gpd.GeoDataFrame(changes.places, crs=new.gauges.crs)
            plot_change_map(axes, places, changes.mapped.upper(), new.reaches)
            save_figure(with_notes(figure, new.of_means), stage / _MAP)
            picture = PageFigure("changes", changes.mapped.upper(), (stage / _MAP).read_bytes())
        save_table(changes.table, stage / _TABLE)
        page = page_templates().get_template(_PAGE)
        facts = {"picture": picture, "cause_name": cause_name, "most_rows": MOST_ROWS}
        save_text(page.render(changes=changes, since=since, run=new, **facts), stage / _PAGE)
    return [folder / name for name in (_PAGE, _TABLE, _MAP) if picture or name != _MAP]
