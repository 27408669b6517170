"""The command group, and what the commands share. Nothing here may import the scientific stack."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from regional._compiled import first_use
from regional._runtime import guarding_inputs


def option(metavar: str | None, description: str, **limits: Any) -> Any:
    """An option that shows no default of its own."""
    return typer.Option(metavar=metavar, help=description, show_default=False, **limits)


StudyFile = Annotated[Path, typer.Argument(metavar="STUDY", help="The study file, or its folder.")]
Language = Annotated[str | None, option("en|de", "Instead of the study's own language.")]
Jobs = Annotated[int | None, option("N", "The number of cores to use, if not all.", min=1)]
Scheduler = Annotated[
    str | None, option("ADDRESS", "Send work to a Dask cluster that you trust, as in tcp://host:8786.")
]
NoCache = Annotated[
    bool, typer.Option("--no-cache", help="Take nothing from earlier runs, and keep nothing for later ones.")
]

_FIRST_COMMANDS = ("open", "demo", "init", "check", "run", "at", "validate", "export")

_FIRST_RUN = "The first run compiles its routines, which takes a little while. Later runs start at once."


class _Commands(TyperGroup):
    def list_commands(self, ctx: object) -> list[str]:
        """The steps of a study in their order, then the rest by name."""
        return [*_FIRST_COMMANDS, *sorted(self.commands.keys() - set(_FIRST_COMMANDS))]

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        """Wrap each description, where the default cuts it off."""
        rows = [(name, self.commands[name].get_short_help_str(200)) for name in self.list_commands(ctx)]
        with formatter.section("Commands"):
            formatter.write_dl(rows)


app = typer.Typer(
    cls=_Commands,
    name="regional",
    help="Design floods for every river reach, from gauges and GIS data.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"max_content_width": 110},
)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"regional {version('regional-floods')}")
        raise typer.Exit


@app.callback()
def _group(
    context: typer.Context,
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit."),
    ] = False,
) -> None:
    context.with_resource(guarding_inputs())


@contextmanager
def progress_display(jobs: int | None = 1) -> Iterator[Callable[[str], None]]:
    """A line for each step, with a spinner below it where standard error is a terminal.

    A command that may use several `jobs`, or all cores, compiles on two.
    """
    started = time.monotonic()

    def show(step: str) -> None:
        print(f"[{time.monotonic() - started:5.1f} s] {step}", file=sys.stderr, flush=True)

    def on_compiling() -> None:
        from joblib import cpu_count

        from regional.cli._compile_ahead import compiling_ahead

        show(_FIRST_RUN)
        if jobs != 1 and cpu_count() > 1:
            stack.enter_context(compiling_ahead())

    with ExitStack() as stack, first_use(on_compiling):
        if sys.stderr.isatty():
            stack.enter_context(_spinner())
        yield show


@contextmanager
def _spinner() -> Iterator[None]:
    from rich.console import Console

    console = Console(stderr=True)
    with console.status(""):
        # A run that is stopped or killed could not bring the cursor back.
        console.show_cursor()
        yield
