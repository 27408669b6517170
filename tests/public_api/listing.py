"""What the manual promises, a line each: names, members, study keys, commands and options.

The rule is that of docs/python.md. After an addition, renew the pin: python -m tests.public_api
"""

import dataclasses
import inspect
import pkgutil
import re
import typing
from functools import cache, cached_property
from importlib import import_module
from pathlib import Path

import pydantic
import typer.main

import regional
from regional.cli._app import app
from regional.methods import RegionalMethod

ROOT = Path(regional.__file__).parents[1]
PINNED = Path(__file__).with_name("pinned.txt")
RELEASED = Path(__file__).with_name("released.txt")

# The manual lists these packages' names in tables, and promises each with all its members.
WHOLE_PACKAGES = ("regional.atsite", "regional.runoff")
# Users get these from us, so how they are made is no part of the promise.
NEVER_CONSTRUCTED = {
    *("DesignWave", "SyntheticFloods"),
    *("InputError", "LoadedStudy", "Results", "Study", "Validation", "Distribution", "Fit"),
    *(
        "Envelope",
        "FloodEstimates",
        "GaugedCatchments",
        "PoolingGroup",
        "RegionTests",
        "SyntheticRegion",
        "Inflows",
    ),
}


def user_pages():
    pages = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    return [page.read_text("utf-8") for page in pages if page.name != "architecture.md"]


def code_in(text):
    return " ".join(re.findall(r"```.*?```|`[^`]+`", text, re.DOTALL))


@cache
def shown_words():
    """Every word and option that the manual sets as code."""
    return set(re.findall(r"--[\w-]+|\w+", code_in("\n".join(user_pages()))))


@cache
def shown_members():
    """The words after a dot in code, and those that begin a piece of code under a heading with "Python"."""
    sections = [section for page in user_pages() for section in re.split(r"^(?=## )", page, flags=re.M)]
    on_python = "\n".join(section for section in sections if "Python" in section.partition("\n")[0])
    examples = re.findall(r"```python.*?```", "\n".join(user_pages()), re.DOTALL)
    code = re.sub(r'"[^"\n]*"', "", " ".join([*examples, code_in(on_python)]))
    return {*re.findall(r"\.(\w+)", code), *re.findall(r"(?<![\w`])`(\w+)[`(]", code), "__call__"}


def layer_names():
    table = (
        (ROOT / "docs/outputs.md").read_text("utf-8").partition("## Layers and tables")[2].partition("\n#")[0]
    )
    return set(re.findall(r"\w+", code_in(table)))


@cache
def public_names():
    packages = [found.name for found in pkgutil.iter_modules(regional.__path__, "regional.") if found.ispkg]
    modules = map(import_module, ["regional", *(name for name in packages if "._" not in name)])
    return {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in modules
        for name in sorted(getattr(module, "__all__", ()))
    }


@dataclasses.dataclass(frozen=True)
class Attribute:
    """A field or a property of a class."""

    owner: type
    name: str


def is_ours(value):
    return inspect.isclass(value) and value.__module__.startswith("regional.")


def hooks(cls):
    """The methods with an underscore that the manual shows for a method of your own."""
    return {word for word in shown_words() if word.startswith("_")} if cls is RegionalMethod else set()


def members(cls):
    """Each method and attribute that a class has from this package."""
    found = {}
    for base in filter(is_ours, reversed(cls.__mro__)):
        for name, annotation in inspect.get_annotations(base).items():
            if "ClassVar" not in str(annotation) and annotation is not dataclasses.KW_ONLY:
                found[name] = Attribute(base, name)
        for name, member in vars(base).items():
            if isinstance(member, property | cached_property):
                found[name] = Attribute(base, name)
            elif inspect.isroutine(member) and name not in found.keys() & inspect.get_annotations(base):
                found[name] = getattr(cls, name)
        # What `fit` finds, such as `variogram_`
        found |= {
            name: Attribute(base, name) for name in re.findall(r"self\.(\w+_)\b", inspect.getsource(base))
        }
    special = {"__call__", *hooks(cls)}
    return {name: found[name] for name in sorted(found) if name in special or not name.startswith("_")}


def is_constructed(cls):
    is_public = cls in public_names().values() and cls.__name__ not in NEVER_CONSTRUCTED
    return is_public and (dataclasses.is_dataclass(cls) or "__init__" in vars(cls))


def promised_members(cls, path):
    if issubclass(cls, pydantic.BaseModel):
        return {}
    whole = path.startswith(WHOLE_PACKAGES)
    arguments = inspect.signature(cls).parameters if is_constructed(cls) else ()
    # The layers and tables of the results are attributes too.
    shown = shown_members() | hooks(cls) | (layer_names() if cls is regional.Results else set())
    return {
        name: member
        for name, member in members(cls).items()
        if name not in arguments and (whole or name in shown)
    }


def unlisted_types(function):
    """The classes of ours that a function returns, and that no `__all__` lists."""
    pending, module = [inspect.get_annotations(function).get("return")], inspect.getmodule(function)
    while pending:
        annotation = pending.pop()
        if isinstance(annotation, str):
            pending += [getattr(module, word, None) for word in re.findall(r"\w+", annotation)]
        pending += typing.get_args(annotation)
        if is_ours(annotation) and annotation not in public_names().values():
            yield annotation


def promised(path, value, within=()):
    """A name, its promised members, and those of what they return, as in `f -> Result.field`."""
    yield path, value
    owners = {path: value} if inspect.isclass(value) else {}
    if inspect.isroutine(value):
        owners = {f"{path} -> {cls.__name__}": cls for cls in unlisted_types(value) if cls not in within}
    for prefix, cls in owners.items():
        for name, member in promised_members(cls, path).items():
            yield from promised(f"{prefix}.{name}", member, (*within, cls))


def promised_objects():
    return {path: one for name, value in public_names().items() for path, one in promised(name, value)}


def is_called(value):
    return is_constructed(value) if inspect.isclass(value) else inspect.isroutine(value)


def parameters(value):
    """Names, order, kinds and defaults: what a caller relies on."""
    return [
        one.replace(annotation=one.empty, default=default(one))
        for name, one in inspect.signature(value).parameters.items()
        if name != "self" and not name.startswith("_")
    ]


def default(parameter):
    plain = isinstance(parameter.default, str | int | float | tuple | None)
    return parameter.default if plain or parameter.default is parameter.empty else ...


def signature(value):
    return str(inspect.Signature(parameters(value))).replace("Ellipsis", "...") if is_called(value) else ""


def study_keys(model=regional.Study, prefix=""):
    for name, field in model.model_fields.items():
        yield (key := prefix + (field.alias or name))
        pending, sections = [field.annotation], []
        while pending:
            annotation = pending.pop()
            pending += getattr(annotation, "__args__", ())
            if type(annotation) is type(pydantic.BaseModel) and annotation not in sections:
                sections.append(annotation)
        for section in sections:
            yield from study_keys(section, key + ".")


def command_lines():
    group = typer.main.get_command(app)
    for name, command in [("", group), *sorted(group.commands.items())]:
        line = f"$ regional {name}".strip()
        yield line
        for parameter in command.params:
            is_option = parameter.param_type_name == "option"
            words = (
                " ".join(parameter.opts + parameter.secondary_opts) if is_option else parameter.name.upper()
            )
            unset = parameter.default is False or parameter.default in (None, "", (), [])
            preset = "" if unset else f" = {parameter.default}"
            yield f"{line} {words}{preset}{' (required)' * parameter.required}"


def lines():
    api = [path + signature(value) for path, value in promised_objects().items()]
    return [*api, *(f"key {key}" for key in sorted(set(study_keys()))), *command_lines()]
