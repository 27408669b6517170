"""Setting and removing keys of a TOML file, however they are spelled.

Only the statement that holds a key is written anew. tomlkit cannot take the whole file: it refuses the
Windows paths and curly quotes that `parse_toml` accepts, and it gathers `[[entries]]` that stand apart.
"""

import json
import re
import tomllib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, Self

import tomlkit
from tomlkit.exceptions import TOMLKitError

from regional.formats._editable_text import EditableText, NotEditableError
from regional.formats._text import as_valid_toml, parse_toml, plain_text

KeyPath = tuple[str | int, ...]
"""The keys that lead to a value, with its position where it stands in a list."""
_KEY = re.compile(r"""(?:"(?:[^"\\]|\\.)*"|'[^']*'|[^"'=])+""")


class _Statement(NamedTuple):
    """A header, or a key with its value, in the lines from `start` to before `stop`."""

    path: KeyPath
    table: KeyPath
    start: int
    stop: int

    @property
    def is_header(self) -> bool:
        return self.path == self.table


@dataclass(frozen=True)
class EditableToml:
    """Each change gives a new one, and is refused unless it reads back as just that change.

    >>> toml = EditableToml.of(b"[a]\\nb = 1  # kept\\n", Path("study.toml"))
    >>> print(toml.set(("a", "b"), 2).set(("c", 0), {"d": "e"}).content.decode(), end="")
    [a]
    b = 2  # kept
    <BLANKLINE>
    [[c]]
    d = "e"
    """

    _text: EditableText
    _file: Path

    @classmethod
    def of(cls, content: bytes, file: Path) -> Self:
        return cls(EditableText.of(content), file)

    @property
    def content(self) -> bytes:
        """The file's bytes."""
        return self._text.content

    def get(self, path: KeyPath) -> Any:
        """The value at a path, or None."""
        return _at(self._tables(), path)

    def set(self, path: KeyPath, value: Any, *, inline: bool = False) -> Self:
        """With a value at a path. The position after a list's last appends to it.

        A new table gets a header, unless it is to be `inline` or its neighbours are.
        """
        old = self.get(path)
        if old == value:
            return self
        if isinstance(old, dict) and isinstance(value, dict):
            changed = self
            for key, part in value.items():
                changed = changed.set((*path, key), part)
            for key in old.keys() - value.keys():
                changed = changed.remove((*path, key))
            return changed
        holder = self._holder(path)
        text = self._rewritten(holder, path, value) if holder else self._inserted(path, value, inline)
        return self._checked(text, path, value)

    def remove(self, path: KeyPath) -> Self:
        """Without a key or an entry. Comments on lines of their own stay."""
        if self.get(path) is None:
            return self
        if (holder := self._holder(path)) and holder.path != path:
            return self._checked(self._rewritten(holder, path, None), path, None)
        text = self._text
        for own in reversed([own for own in self._statements() if _is_within(own.path, path)]):
            is_set_off = own.is_header and own.start > 0 and not text.lines[own.start - 1].strip()
            is_followed = own.stop < len(text.lines) and bool(text.lines[own.stop].strip())
            text = text.with_lines(own.start - (is_set_off and not is_followed), own.stop, "")
        return self._checked(text, path, None)

    def pruned(self, path: KeyPath) -> Self:
        """Without the tables on a path that are empty, unless a comment follows their header."""
        if not path or self.get(path) not in (None, {}, []):
            return self
        own = (s for s in self._statements() if s.path == path)
        has_comment = any("#" in "".join(self._text.lines[s.start : s.stop + 1]) for s in own if s.is_header)
        return self if has_comment else self.remove(path).pruned(path[:-1])

    def _tables(self) -> dict[str, Any]:
        return parse_toml(plain_text("".join(self._text.lines)), self._file)

    def _checked(self, text: EditableText, path: KeyPath, value: Any) -> Self:
        changed, expected = replace(self, _text=text), self._tables()
        _put(expected, path, value)
        # An InputError is a ValueError too.
        with suppress(ValueError):
            if _without_empty(changed._tables()) == _without_empty(expected):
                return changed
        raise NotEditableError

    def _source(self, start: int, stop: int) -> str:
        return as_valid_toml(plain_text("".join(self._text.lines[start:stop])))

    def _statements(self) -> Iterator[_Statement]:
        table: KeyPath = ()
        start, entries = 0, dict[KeyPath, int]()
        for stop in range(1, len(self._text.lines) + 1):
            try:
                parsed = tomllib.loads(source := self._source(start, stop))
            except tomllib.TOMLDecodeError:
                continue
            if source.lstrip().startswith("["):
                *above, last = _keys_of(parsed)
                table = ()
                for key in above:
                    table += (key, entries[(*table, key)]) if (*table, key) in entries else (key,)
                table += (last,)
                if source.lstrip().startswith("[["):
                    entries[table] = entries.get(table, -1) + 1
                    table += (entries[table],)
                yield _Statement(table, table, start, stop)
            elif parsed:
                keys = _keys_of(tomllib.loads(_KEY.findall(source)[0] + "= 0"))
                yield _Statement((*table, *keys), table, start, stop)
            start = stop

    def _holder(self, path: KeyPath) -> _Statement | None:
        """The statement whose value is that at the path, or holds it inline."""
        return next((s for s in self._statements() if not s.is_header and _is_within(path, s.path)), None)

    def _rewritten(self, holder: _Statement, path: KeyPath, value: Any) -> EditableText:
        source = self._source(holder.start, holder.stop)
        key = _KEY.findall(source)[0]
        inner: KeyPath = ("value", *path[len(holder.path) :])
        try:
            document = tomlkit.parse("value" + source[len(key) :])
            while _at(document, inner[:-1]) is None:
                inner, value = inner[:-1], [value] if isinstance(inner[-1], int) else {inner[-1]: value}
            _put(document, inner, None if value is None else tomlkit.value(self._written(value)))
        except TOMLKitError as error:
            raise NotEditableError from error
        source = key + document.as_string().removeprefix("value").lstrip(" ")
        return self._text.with_lines(holder.start, holder.stop, source.replace("\n", self._text.line_end))

    def _inserted(self, path: KeyPath, value: Any, inline: bool) -> EditableText:
        """Beside its nearest relatives: as a key where they are keys, and else under a header of its own."""
        statements = list(self._statements())
        depth = max((_shared(own.path, path) for own in statements), default=0)
        relatives = [own for own in statements if depth and _is_within(own.path, path[:depth])]
        has_header = isinstance(value, dict) and not inline
        table, body = (path, value) if has_header else (path[:-1], {path[-1]: value})
        in_reach = [own for own in relatives if len(own.table) <= depth]
        is_dotted = any(len(own.table) < depth for own in in_reach)
        is_listed = any(isinstance(key, int) for key in path[depth:])
        if in_reach and not is_listed and (is_dotted or table == path[:depth]):
            keys = path[len(in_reach[-1].table) :]
            line = f"{self._dotted(keys)} = {self._written(value)}"
            return self._text.with_lines(in_reach[-1].stop, in_reach[-1].stop, line)
        if not table:
            return self._text.with_lines(0, 0, f"{self._dotted(path)} = {self._written(value)}")
        name = self._dotted(table)
        lines = ["", f"[[{name}]]" if isinstance(table[-1], int) else f"[{name}]"]
        lines += [f"{self._dotted((key,))} = {self._written(part)}" for key, part in body.items()]
        at = len(self._text.lines)
        if relatives:
            at = max(own.stop for own in statements if own.table == relatives[-1].table)
        return self._text.with_lines(at, at, self._text.line_end.join(lines))

    def _dotted(self, path: KeyPath) -> str:
        keys = (key for key in path if isinstance(key, str))
        return ".".join(
            key if re.fullmatch(r"[A-Za-z_][\w-]*", key, re.A) else self._written(key) for key in keys
        )

    def _written(self, value: Any) -> str:
        if isinstance(value, dict):
            pairs = (f"{self._dotted((key,))} = {self._written(part)}" for key, part in value.items())
            return f"{{ {', '.join(pairs)} }}"
        if isinstance(value, list):
            return f"[{', '.join(map(self._written, value))}]"
        if not isinstance(value, str):
            return tomlkit.item(value).as_string()
        # These are JSON's escapes. An escape also carries what the file's encoding lacks.
        return "".join(map(self._escaped, json.dumps(value, ensure_ascii=False)))

    def _escaped(self, letter: str) -> str:
        if letter.isprintable() and letter.encode(self._text.encoding, "ignore"):
            return letter
        return f"\\u{ord(letter):04X}" if ord(letter) <= 0xFFFF else f"\\U{ord(letter):08X}"


def _keys_of(nested: Any) -> list[str]:
    return (
        [key for first in nested for key in (first, *_keys_of(nested[first]))]
        if isinstance(nested, dict)
        else []
    )


def _is_within(path: KeyPath, outer: KeyPath) -> bool:
    return path[: len(outer)] == outer


def _shared(one: KeyPath, other: KeyPath) -> int:
    return max(depth for depth in range(len(other) + 1) if _is_within(one, other[:depth]))


def _at(tables: Any, path: KeyPath) -> Any:
    try:
        for key in path:
            tables = tables[key]
    except (LookupError, TypeError):
        return None
    return tables


def _put(tables: Any, path: KeyPath, value: Any) -> None:
    """Set a value, or remove it with None."""
    key, *rest = path
    if rest:
        if _at(tables, (key,)) is None:
            _put(tables, (key,), [] if isinstance(rest[0], int) else {})
        _put(tables[key], tuple(rest), value)
    elif value is None:
        del tables[key]
    elif key == len(tables):
        tables.append(value)
    else:
        tables[key] = value


def _without_empty(value: Any) -> Any:
    """A table that no header names goes with its last key."""
    if isinstance(value, dict):
        return {key: own for key, part in value.items() if (own := _without_empty(part)) not in ({}, [])}
    return list(map(_without_empty, value)) if isinstance(value, list) else value
