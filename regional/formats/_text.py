"""Finding files, and reading text and TOML as people save them."""

import glob
import re
import tomllib
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from io import BufferedReader
from pathlib import Path
from typing import Any

from charset_normalizer import from_bytes

from regional._errors import InputError, legible, suggest
from regional._runtime import note_inputs, require_within_limit

_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "cp1252"]
_DOS_END_OF_FILE = "\x1a"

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


def require_file(path: Path) -> None:
    """Refuse a path that is not a file, naming the nearest one that is. No output will replace the file."""
    note_inputs([path])
    try:
        if path.is_file():
            return
        is_folder = path.is_dir()
        neighbours = [other.name for other in path.parent.glob("*") if other.is_file()]
    except (OSError, ValueError) as error:
        raise InputError("this cannot be the path of a file", "Check the path.", file=path) from error
    if is_folder:
        raise InputError("this is a folder, not a file", "Give the path of a file.", file=path)
    alike = sorted(name for name in neighbours if name.lower().endswith(path.suffix.lower()))
    raise InputError(
        "the file does not exist", suggest(path.name, alike) if alike else "Check the path.", file=path
    )


def expand_patterns(patterns: Iterable[Path]) -> list[Path]:
    """The files that paths or globs name, each once."""
    files: list[Path] = []
    for pattern in patterns:
        if not glob.has_magic(str(pattern)) or pattern.exists():
            files.append(pattern)
            continue
        # Brackets in the name of a folder that exists are no pattern.
        folder = next(parent for parent in pattern.parents if parent.is_dir())
        names = glob.glob(str(pattern.relative_to(folder)), root_dir=folder, recursive=True)  # noqa: PTH207
        if not (found := sorted(folder / name for name in names if (folder / name).is_file())):
            raise InputError("no file matches this pattern", "Check the path.", file=pattern)
        files += found
    return list(dict.fromkeys(files))


@contextmanager
def about(file: Path, place: str = "") -> Iterator[None]:
    """Name the file and the place in errors from code that never saw them."""
    try:
        yield
    except InputError as error:
        place = error.place or place
        raise InputError(error.cause, error.remedy, file=error.file or file, place=place) from error


@contextmanager
def opened(path: Path) -> Iterator[BufferedReader]:
    """A file to read from. The system's errors become an `InputError`."""
    try:
        with path.open("rb") as content:
            yield content
    except OSError as error:
        remedy = "Close it in other programs and check its permissions."
        raise InputError(f"the file cannot be read ({error.strerror})", remedy, file=path) from error


def read_bytes(path: Path, most: int = -1) -> bytes:
    """The content of a file, or its first bytes."""
    require_file(path)
    with opened(path) as content:
        require_within_limit(path.stat().st_size, "bytes", path)
        return content.read(most)


def read_text(path: Path) -> str:
    """Read UTF-8, UTF-16 or Windows-1252. Lines end in a line feed."""
    content = read_bytes(path)
    require_within_limit(max(content.count(b"\n"), content.count(b"\r")), "rows", path)
    if (encoding := encoding_of(content)) is None:
        raise InputError("this is not text in a known encoding", "Save it as UTF-8.", file=path)
    text = content.decode(encoding)
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        cause = "this is not text: it holds a null character"
        raise InputError(cause, "Save it as UTF-8 text.", file=path, place=f"line {line}")
    return plain_text(text)


def encoding_of(content: bytes) -> str | None:
    decoded = from_bytes(content, cp_isolation=_ENCODINGS, threshold=1).best()
    return None if decoded is None else decoded.encoding


def plain_text(text: str) -> str:
    """With one kind of line end, and one spelling of each letter."""
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # Files that were joined keep a mark at each seam.
    return unicodedata.normalize("NFC", text.replace("\ufeff", "").rstrip(_DOS_END_OF_FILE))


def name_of(path: Path) -> str:
    """A file's name without its suffix, fit to be an id."""
    return unicodedata.normalize("NFC", legible(path.stem))


def parse_toml(text: str, file: Path) -> dict[str, Any]:
    r"""Parse a text. Valid TOML keeps its meaning; a string that is not valid keeps its backslashes.

    >>> parse_toml(r'texts = ["one\nsee a.pdf", „grids\dem\new.tif“]', Path("study.toml"))
    {'texts': ['one\nsee a.pdf', 'grids\\dem\\new.tif']}
    """
    if len(text) > _MOST_CHARACTERS:
        raise InputError("this is too long for a study file", "Check that it is the right file.", file=file)
    try:
        return tomllib.loads(as_valid_toml(text))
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


def as_valid_toml(text: str) -> str:
    """With the quotes, spaces and backslashes mended that word processors and Windows bring."""
    return _TOKEN.sub(_mended, text)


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
