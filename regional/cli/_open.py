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
    launcher: Annotated[
        bool, typer.Option("--launcher", help="Only put a file on the desktop that opens it.")
    ] = False,
) -> None:
    """Open the workbench in the browser, and print its address."""
    if launcher:
        from regional.workflows import make_launcher

        typer.echo(make_launcher(folder or Path()))
        return
    from regional.workbench import serve

    serve(folder or Path(), port, browser=not no_browser)
