"""TOML as it comes from Notepad, a word processor or an e-mail."""

import re
import tomllib
from pathlib import Path
from typing import Any

from regional._errors import InputError

_TOKEN = re.compile(
    r"""
    (?P<kept> \#[^\n]* | \"\"\"[\s\S]*?\"\"\" | '''[\s\S]*?''' | '[^'\n]*' )
    | "(?P<text> (?:[^"\\\n]|\\.)* )"
    | "(?P<folder> [^"\n]*\\ )"
    | [„“”] (?P<curly> [^„“”"\n]* ) [“”"]
    | (?P<space> [^\S\n\t\ ] )
    """,
    re.VERBOSE,
)
_ESCAPE = re.compile(r"\\(u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8}|.)")
_AS_TYPED = str.maketrans({"\\": r"\\", "\b": r"\b", "\t": r"\t", "\n": r"\n", "\f": r"\f", "\r": r"\r"})
_MOST_CHARACTERS = 2_000_000


def parse_toml(text: str, file: Path) -> dict[str, Any]:
    r"""Parse a text. Valid TOML keeps its meaning; a string that is not valid keeps its backslashes.

    >>> parse_toml(r'texts = ["one\nsee a.pdf", „grids\dem\new.tif“]', Path("study.toml"))
    {'texts': ['one\nsee a.pdf', 'grids\\dem\\new.tif']}
    """
    if len(text) > _MOST_CHARACTERS:
        raise InputError("this is too long for a study file", "Check that it is the right file.", file=file)
    try:
        return tomllib.loads(_TOKEN.sub(_mended, text))
    except (ValueError, RecursionError) as error:
        at = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(at[1]) - 1].strip() if at else ""
        raise InputError(
            f"this is not valid TOML: {error}" + (f" in `{line[:100]}`" if line else ""),
            "Numbers need a decimal point, and lists square brackets."
            if re.search(r"= *[\d.]+ ?, ?\d", line)
            else 'Write each key once, as key = "text" or key = 1.5, below its [section].',
            file=file,
        ) from error


def path_as_typed(text: str) -> str:
    r"""A Windows path whose backslashes all happened to make escapes. No path holds a tab or a line break.

    >>> print(path_as_typed("grids\terrain\new.tif"))
    grids\terrain\new.tif
    """
    return text.translate(_AS_TYPED) if re.search("[\b\t\n\f\r]", text) else text


def _mended(token: re.Match[str]) -> str:
    if token["kept"] is not None:
        return token[0]
    if token["space"] is not None:
        return " "
    text = token["text"] or token["folder"] or token["curly"] or ""
    if token["folder"] or {code for code in _ESCAPE.findall(text) if len(code) == 1} - set('btnfr"\\'):
        text = text.replace("\\", "\\\\")
    return f'"{text}"'
