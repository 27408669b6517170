"""What the manual shows is pinned, and what the last release's manual showed goes only with an upgrade step.

At a release, copy `pinned.txt` to `released.txt`.
"""

import ast
import dataclasses
import inspect
import re

import pytest

from tests.public_api import listing

CHANGELOG = listing.ROOT / "CHANGELOG.md"


def test_the_api_the_study_keys_and_the_commands_are_as_pinned():
    pinned = listing.PINNED.read_text("utf-8").splitlines()
    assert set(listing.lines()) == set(pinned), "If that is meant: python -m tests.public_api"


def test_the_manual_shows_every_public_name_study_key_and_option():
    names = [name.split(".")[-1] for name in [*listing.public_names(), *listing.study_keys()]]
    options = re.findall(r"--[\w-]+", " ".join(listing.command_lines()))
    assert {*names, *options} - listing.shown_words() == set()


def test_every_promised_function_and_class_has_a_docstring():
    def documented(value):
        text = value.__doc__ if inspect.isclass(value) else inspect.getdoc(value)
        # A dataclass without one gets its signature instead.
        return text and not (dataclasses.is_dataclass(value) and text.startswith(f"{value.__name__}("))

    promised = listing.promised_objects().items()
    assert [path for path, value in promised if callable(value) and not documented(value)] == []


def split(line):
    """What a line names, and how it is called. Users never write the names of the types after an arrow."""
    if line.startswith("$"):
        name, terms = re.fullmatch(r"(.*?)((?: = .*| \(required\))?)", line).groups()
        return name, terms
    name, bracket, rest = line.partition("(")
    return re.sub(r" -> \w+", "", name), bracket + rest


def arguments(signature):
    """The names that may be given by position, and the default of each name."""
    found = ast.parse(f"def f{signature}: ...").body[0].args
    ordered = [one.arg for one in found.posonlyargs + found.args]
    defaults = [None] * (len(ordered) - len(found.defaults)) + found.defaults + found.kw_defaults
    names = ordered + [one.arg for one in found.kwonlyargs]
    texts = {name: value and ast.unparse(value) for name, value in zip(names, defaults, strict=True)}
    return ordered, texts | {f"*{one.arg}": "()" for one in (found.vararg, found.kwarg) if one}


def still_serves(old, new):
    if not (old.startswith("(") and new.startswith("(")):
        return old == new or (not old and new != " (required)") or old == " (required)"
    (old_order, old_defaults), (order, defaults) = arguments(old), arguments(new)
    return (
        order[: len(old_order)] == old_order
        and all(name in defaults and value in (None, defaults[name]) for name, value in old_defaults.items())
        and all(defaults[name] is not None for name in defaults.keys() - old_defaults.keys())
    )


def unexplained_breaks(released, present, changelog):
    now = dict(map(split, present))
    steps = "".join(re.findall(r"^### Upgrading\n(.*?)(?=^#|\Z)", changelog, re.DOTALL | re.MULTILINE))
    broken = [
        name for name, old in map(split, released) if name not in now or not still_serves(old, now[name])
    ]
    return [name for name in broken if f"`{name.removeprefix('$ ').removeprefix('key ')}`" not in steps]


def test_nothing_of_the_last_release_goes_without_an_upgrade_step():
    released = listing.RELEASED.read_text("utf-8").splitlines()
    unreleased = CHANGELOG.read_text("utf-8").split("\n## ")[1]
    breaks = unexplained_breaks(released, listing.lines(), unreleased)
    assert breaks == [], "Keep these, or name each as code under '### Upgrading' in CHANGELOG.md."


@pytest.mark.parametrize(
    ("old", "new", "breaks"),
    [
        ("f(a, *, b=1)", "f(a, c=2, *, b=1, d=None)", False),
        ("f(a, *, b=1)", "f(a=0, b=1)", False),
        ("f -> Old.x", "f -> New.x", False),
        ("$ regional at PLACE (required)", "$ regional at PLACE", False),
        ("f(a, b=1)", "f(a, *, b=1)", True),
        ("f(a, b)", "f(b, a)", True),
        ("f(a)", "f(a, *, b)", True),
        ("f(a, *, b=1)", "f(a)", True),
        ("f(a=1)", "f(a=2)", True),
        ("f(a=1)", "f(a)", True),
        ("f(*events)", "f()", True),
        ("A.x()", "A.x", True),
        ("f -> A.x", "f -> A.y", True),
        ("key estimate.seed", "key estimate.random", True),
        ("$ regional run --out = results", "$ regional run --out = out", True),
        ("$ regional run --out", "$ regional run --out (required)", True),
    ],
)
def test_only_a_change_that_can_break_a_program_needs_a_step(old, new, breaks):
    assert bool(unexplained_breaks([old], [new], "")) == breaks


def test_a_step_counts_only_under_its_heading_and_for_what_it_names():
    changelog = (
        "### Upgrading\n\n- `regional.f` is now `regional.h`.\n\n### Other\n\n- `regional.g` is faster.\n"
    )
    assert unexplained_breaks(["regional.f(a)", "regional.g(a)"], [], changelog) == ["regional.g"]
