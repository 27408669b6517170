"""The pages in docs/api, made from the docstrings of all that the manual promises."""

import dataclasses
import inspect
import re
import textwrap
from itertools import groupby

from docstring_parser import DocstringStyle, parse, parse_from_object

from tests.public_api import listing

FOLDER = listing.ROOT / "docs" / "api"
EXAMPLE = re.compile(r"^(?:Examples?:\n)?( *>>> .*(?:\n.+)*)", re.MULTILINE)


def one_line(text):
    return " ".join((text or "").split())


def texts_in(docstring):
    """The text of each parameter. One entry may serve several, as in `lower, upper: The limits.`"""
    return {
        name.strip("* "): one_line(entry.description)
        for entry in docstring.params
        for name in entry.arg_name.split(",")
        if entry.description
    }


def field_texts(cls):
    """From the docstrings under the fields, and from `Args:` or `Attributes:`, also of the bases."""
    texts = {}
    for base in filter(listing.is_ours, reversed(cls.__mro__)):
        texts |= texts_in(parse_from_object(base, DocstringStyle.GOOGLE))
        if "__init__" in vars(base):
            texts |= texts_in(parse(base.__init__.__doc__ or "", DocstringStyle.GOOGLE))
    return texts


def parameter_texts(value):
    """The text of each parameter of a function or a constructor, or None where it has none."""
    if not listing.is_called(value):
        return {}
    texts = field_texts(value) if inspect.isclass(value) else texts_in(parsed(value))
    return {one.name: texts.get(one.name) for one in listing.parameters(value)}


def docstring_of(value):
    if not isinstance(value, listing.Attribute):
        return inspect.getdoc(value) or ""
    member = vars(value.owner).get(value.name)
    is_property = hasattr(member, "fget") or hasattr(member, "func")
    return (is_property and inspect.getdoc(member)) or field_texts(value.owner).get(value.name, "")


def parsed(value):
    return parse(EXAMPLE.sub("", docstring_of(value)), DocstringStyle.GOOGLE)


def example(value):
    found = "\n".join(textwrap.dedent(code) for code in EXAMPLE.findall(docstring_of(value))).strip()
    return found and f"```pycon\n{found}\n```"


def description(value):
    docstring = parsed(value)
    parts = [docstring.short_description, docstring.long_description]
    if docstring.returns:
        parts.append(f"Returns: {docstring.returns.description}")
    return one_line(" ".join(filter(None, parts)))


def parameter_lines(value, indent):
    same_text = groupby(parameter_texts(value).items(), key=lambda pair: pair[1])
    return [f"{indent}- {', '.join(f'`{name}`' for name, _ in pairs)}: {text}" for text, pairs in same_text]


def heading(name, value):
    # `Fit` and `fit` would share an anchor.
    return f"class {name}" if inspect.isclass(value) else name


def link(title):
    return f"[`{title.split()[-1]}`](#{title.lower().replace(' ', '-')})"


def label(path, value):
    """A member as users write it, as in `design_floods().lower_m3s`."""
    steps = re.sub(r" -> \w+", "()", path).replace("__call__", "")
    return f"`{steps.partition('.')[2]}{listing.signature(value)}`"


def member_lines(members, title, first_seen):
    """A line for each member and its parameters. Those that an earlier entry explains point there."""
    entries = {}
    for path, value in members:
        text = description(value) or text_of_owner(value)
        entries.setdefault((text, *parameter_lines(value, "  ")), []).append(label(path, value))
    lines, by_home = [], {}
    for (text, *parameters), labels in entries.items():
        entry = (f"- {', '.join(labels)}: {text}".removesuffix(": "), *parameters)
        if text and (home := first_seen.setdefault(entry, title)) != title:
            by_home.setdefault(home, []).extend(labels)
        else:
            lines += entry
    return lines + [f"- As for {link(home)}: {', '.join(labels)}" for home, labels in by_home.items()]


def text_of_owner(value):
    """A class that has no entry of its own may explain its fields together."""
    is_field = isinstance(value, listing.Attribute) and dataclasses.is_dataclass(value.owner)
    is_unlisted = is_field and value.owner not in listing.public_names().values()
    return description(value.owner) if is_unlisted and value.name in value.owner.__dataclass_fields__ else ""


def section(name, value, package, first_seen):
    _, *members = listing.promised(f"{package}.{name}", value)
    members = [(path.removeprefix(f"{package}."), member) for path, member in members]
    title = heading(name, value)
    blocks = [
        f"## {title}",
        listing.is_called(value) and f"`{name}{listing.signature(value)}`",
        description(value),
        "\n".join(parameter_lines(value, "")),
        example(value),
        members and ("Methods and attributes:" if inspect.isclass(value) else "What it returns has:"),
        "\n".join(member_lines(members, title, first_seen)),
    ]
    return "\n\n".join(filter(None, blocks))


def pages():
    found = {}
    for package, paths in groupby(listing.public_names(), key=lambda path: path.rpartition(".")[0]):
        values, first_seen = {path.rpartition(".")[2]: listing.public_names()[path] for path in paths}, {}
        head = [
            "<!-- Made from the docstrings by `python -m tests.public_api`. -->",
            f"# {package}",
            "[Using regional from Python](../python.md) introduces the packages. In the examples, `study` is "
            "the loaded sample, and `results` a run of a small synthetic study.",
            " · ".join(link(heading(name, value)) for name, value in values.items()),
        ]
        sections = [section(name, value, package, first_seen) for name, value in values.items()]
        found[FOLDER / f"{package.rpartition('.')[2]}.md"] = "\n\n".join([*head, *sections]) + "\n"
    return found
