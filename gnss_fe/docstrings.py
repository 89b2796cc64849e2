"""The string under a field says what it means. The schema and the manual's reference read it from the source."""

import ast
import inspect
import sys
from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from types import ModuleType


@cache
def _by_owner(module_name: str) -> dict[str, dict[str, str]]:
    tree = ast.parse(inspect.getsource(sys.modules[module_name]))
    classes = {node.name: node.body for node in tree.body if isinstance(node, ast.ClassDef)}
    return {owner: dict(_documented(body)) for owner, body in {"": tree.body, **classes}.items()}


def _documented(body: list[ast.stmt]) -> Iterator[tuple[str, str]]:
    for pair in pairwise(body):
        match pair:
            case (
                ast.AnnAssign(target=ast.Name(name)) | ast.Assign(targets=[ast.Name(name)]),
                ast.Expr(ast.Constant(str(text))),
            ):
                yield name, " ".join(text.split())


def meanings(owner: type | ModuleType) -> dict[str, str]:
    """Of a class's fields, with those that it inherits; or of a module's constants."""
    if isinstance(owner, ModuleType):
        return _by_owner(owner.__name__)[""]
    own = (each for each in reversed(owner.__mro__) if each.__module__.startswith("gnss_fe."))
    return {name: text for each in own for name, text in _by_owner(each.__module__).get(each.__name__, {}).items()}
