"""The public names with their signatures, and the commands with their options, a line each.

After an addition, renew the pinned list: python -m tests.public_api.listing
"""

import dataclasses
import inspect
import pkgutil
from functools import cached_property
from importlib import import_module
from pathlib import Path

import pydantic
import typer.main

import regional
from regional.cli._app import app

PINNED = Path(__file__).with_name("pinned.txt")


def public_objects():
    """Each name in an `__all__`, followed by the methods and properties that it has from this package."""
    packages = [found.name for found in pkgutil.iter_modules(regional.__path__, "regional.") if found.ispkg]
    for module in map(import_module, ["regional", *(name for name in packages if "._" not in name)]):
        for name in sorted(getattr(module, "__all__", ())):
            value = getattr(module, name)
            yield f"{module.__name__}.{name}", value
            if inspect.isclass(value):
                yield from ((f"{module.__name__}.{name}.{own}", member) for own, member in members(value))


def members(cls):
    ours = [base for base in cls.__mro__ if base.__module__.startswith("regional")]
    for name in sorted({name for base in ours for name in vars(base) if not name.startswith("_")}):
        member = inspect.getattr_static(cls, name)
        if isinstance(member, property | cached_property):
            yield name, member
        elif inspect.isroutine(member) and not name.startswith("model_"):
            yield name, getattr(cls, name)


def parameters(value):
    """Names, order, kinds and defaults: what a caller relies on."""
    signature = inspect.signature(value)
    kept = [
        one.replace(annotation=one.empty, default=default(one))
        for name, one in signature.parameters.items()
        if name != "self" and not name.startswith("_")
    ]
    return str(signature.replace(parameters=kept, return_annotation=signature.empty)).replace(
        "Ellipsis", "..."
    )


def default(parameter):
    plain = isinstance(parameter.default, str | int | float | tuple | None)
    return parameter.default if plain or parameter.default is parameter.empty else ...


def study_keys(model, prefix):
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


def is_called(value):
    if inspect.isclass(value):
        return dataclasses.is_dataclass(value) or "__init__" in vars(value)
    return inspect.isroutine(value) and not isinstance(value, cached_property)


def api_lines():
    for name, value in public_objects():
        if inspect.isclass(value) and issubclass(value, pydantic.BaseModel):
            yield name
            yield from study_keys(value, f"{name} key ")
        elif is_called(value):
            yield name + parameters(value)
        else:
            yield name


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
    return list(dict.fromkeys([*api_lines(), *command_lines()]))


if __name__ == "__main__":
    PINNED.write_text("\n".join(lines()) + "\n", "utf-8")
