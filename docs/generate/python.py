"""The public Python names, from their signatures and docstrings."""

import inspect
import re
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import gnss_fe
from generate.markdown import document
from gnss_fe.docstrings import meanings

_INTRODUCTION = """
These are all the public names of the package `gnss_fe`. [Work in Python](../how-to/python.md) is a tour of them. The
examples run from the root of a clone, after `import gnss_fe`.

These names, the commands and their options, the scenario's keys and the results' fields keep working in later
releases, and stored scenarios and results stay readable. A release may add to them, correct a wrong result or reword a
sentence, so let a program test the [diagnostics' codes](diagnostics.md) and not their messages.
The package's modules are internal.
"""


def _prose(docstring: str) -> str:
    return re.sub(r"(?ms)^>>> .*?(?=\n\n|\Z)", r"```pycon\n\g<0>\n```", inspect.cleandoc(docstring))


def _signature(name: str, function: Any) -> str:
    given = inspect.signature(function)
    plain = [each.replace(annotation=each.empty) for each in given.parameters.values() if each.name != "self"]
    return f"`{name}{inspect.Signature(plain)}`"


def _members(owner: type) -> Iterator[tuple[str, str, str]]:
    """Each one's name, signature and meaning. A class that has others too lists its public members in its docstring."""
    listed = re.search(r"(?m)^.* are public\.$", owner.__doc__ or "")
    found = {name: ("", meaning) for name, meaning in meanings(owner).items()}
    for name, member in vars(owner).items():
        is_property = isinstance(member, property | cached_property)
        if (is_property or inspect.isroutine(member)) and member.__doc__:
            found[name] = ("" if is_property else _signature(name, getattr(owner, name)), member.__doc__)
    for name, parts in found.items():
        if name[0] != "_" and (not listed or f"`{name}`" in listed[0]):
            yield name, *parts


def _section(name: str) -> Iterator[str]:
    public = getattr(gnss_fe, name)
    yield f"## `gnss_fe.{name}`"
    if not inspect.isclass(public):
        yield from (_signature(name, public), _prose(public.__doc__))
        return
    yield _prose(public.__doc__)
    if (base := public.__base__.__name__) in gnss_fe.__all__:
        yield f"It also has all the members of [`{base}`](#gnss_fe{base.lower()})."
    for member, signature, meaning in _members(public):
        yield from (f"### `gnss_fe.{name}.{member}`", signature, _prose(meaning))


def page() -> str:
    names = sorted((name for name in gnss_fe.__all__ if name != "__version__"), key=lambda name: name[0].isupper())
    sections = [part for name in names for part in _section(name)]
    return document(
        "# Python names", _INTRODUCTION, *sections, "## `gnss_fe.__version__`", "The program's version, as text."
    )
