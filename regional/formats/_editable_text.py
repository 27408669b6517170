"""A user's text file as lines that can be changed, while all other bytes stay as they are."""

import re
from dataclasses import dataclass, replace
from typing import Self

from regional.formats._text import encoding_of

_LINE = re.compile(r"[^\r\n]*(?:\r\r\n|\r\n|\r|\n)|[^\r\n]+")
_BYTE_ORDER_MARK, _DOS_END_OF_FILE = "\ufeff", "\x1a"


class NotEditableError(Exception):
    """The change cannot be made without the risk of changing something else."""


@dataclass(frozen=True)
class EditableText:
    """`lines` keep their ends, and count as in `read_text`. `before` and `after` are marks around them."""

    lines: tuple[str, ...]
    encoding: str
    before: str = ""
    after: str = ""

    @classmethod
    def of(cls, content: bytes) -> Self:
        if (encoding := encoding_of(content)) is None:
            raise NotEditableError
        if encoding == "utf_16":
            encoding += "_be" if content.startswith(b"\xfe\xff") else "_le"
        text = content.decode(encoding)
        before = _BYTE_ORDER_MARK * text.startswith(_BYTE_ORDER_MARK)
        body = text.removeprefix(before).rstrip(_DOS_END_OF_FILE)
        return cls(tuple(_LINE.findall(body)), encoding, before, text[len(before) + len(body) :])

    @property
    def content(self) -> bytes:
        try:
            return "".join([self.before, *self.lines, self.after]).encode(self.encoding)
        except UnicodeEncodeError as error:
            raise NotEditableError from error

    @property
    def line_end(self) -> str:
        return next(filter(None, map(end_of, self.lines)), "\n")

    def with_lines(self, start: int, stop: int, text: str) -> Self:
        """With `text` in place of some lines. A file that had no end to its last line still has none."""
        lines, is_open = list(self.lines), bool(self.lines) and not end_of(self.lines[-1])
        if is_open:
            lines[-1] += self.line_end
        lines[start:stop] = _LINE.findall(text + self.line_end * bool(text and not end_of(text)))
        if is_open and lines:
            lines[-1] = lines[-1].rstrip("\r\n")
        return replace(self, lines=tuple(filter(None, lines)))


def end_of(line: str) -> str:
    return line[len(line.rstrip("\r\n")) :]
