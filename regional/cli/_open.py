"""`regional open`."""

from pathlib import Path
from typing import Annotated

import typer

from regional.cli._app import app, option


@app.command("open")
def open_workbench(
    folder: Annotated[
        Path | None,
        typer.Argument(metavar="[DIR]", help="A study, its folder, or a folder of files to start one from."),
    ] = None,
    port: Annotated[int | None, option("N", "The port, instead of any free one.", min=0, max=65535)] = None,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
) -> None:
    """Open the workbench in the browser, and print its address."""
    from regional.workbench import serve

    serve(folder or Path(), port, browser=not no_browser)
