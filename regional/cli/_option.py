"""Options whose default is said in their help, or follows from other options."""

from typing import Any

import typer


def option(metavar: str | None, description: str, **limits: Any) -> Any:
    """An option that shows no default of its own."""
    return typer.Option(metavar=metavar, help=description, show_default=False, **limits)
