"""YAML as plain dicts, lists and strings that remember their lines.

Every value stays the text that was typed. YAML's own guesses would read the design `no` as false,
`010` as 8 and `1.602e9` as text, and would drop a duplicate key without a word.
"""

import re
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import yaml

from gnss_fe import bounds
from gnss_fe.errors import error_at, quote

_MERGE = "tag:yaml.org,2002:merge"
_NULL = "tag:yaml.org,2002:null"
_QUOTED_PATH = re.compile(r'"[^"\n]*\\[^"\n]*\.(?:\w{2,4})"')
_NUMBER_START = re.compile(r"[-+−]?[\d ]+(,\d+)*")


class Keyed(dict[str, Any]):
    def __init__(self) -> None:
        self.lines: dict[str, int] = {}


class Listed(list[Any]):
    def __init__(self) -> None:
        self.lines: list[int] = []


@lru_cache(maxsize=1024)
def plain_key(key: str) -> str:
    """A key as the model spells it: in lower case, with underscores, and `center` for `centre`."""
    return re.sub(r"[\s-]+", "_", key.strip().lower()).replace("centre", "center")


def line_of(data: Any, place: Sequence[str | int]) -> int:
    """The line of the value at a path of keys and indices, or of the nearest enclosing one."""
    line = min(data.lines.values(), default=1) if isinstance(data, Keyed) else 1
    for step in place:
        if isinstance(data, Keyed) and isinstance(step, str):
            key = step if step in data else next((key for key in data if plain_key(key) == step), None)
            if key is None:
                break
            line, data = data.lines[key], data[key]
        elif isinstance(data, Listed) and isinstance(step, int) and step < len(data):
            line, data = data.lines[step], data[step]
    return line


def place_in(data: Any, place: Sequence[str | int]) -> str:
    """The same for data in memory, which have no lines: the subscripts down to the value's own key."""
    steps: list[str | int] = []
    for step in place:
        if isinstance(data, dict) and isinstance(step, str):
            step = step if step in data else next((key for key in data if plain_key(key) == step), step)
            steps, data = [*steps, step], data.get(step)
        elif isinstance(data, list) and isinstance(step, int) and step < len(data):
            steps, data = [*steps, step], data[step]
    return "".join(f"[{step!r}]" for step in steps)


class _Loader(yaml.SafeLoader):
    depth = 0

    def fetch_flow_collection_start(self, token_class: Any) -> None:
        # The scanner reads a whole line ahead, at a cost that grows with the square of its depth.
        if self.flow_level > bounds.YAML_DEPTH:
            raise _too_deep(self.get_mark())
        super().fetch_flow_collection_start(token_class)

    def compose_node(self, parent: yaml.Node | None, index: int) -> yaml.Node | None:
        self.depth += 1
        if self.depth > bounds.YAML_DEPTH:
            raise _too_deep(self.get_mark())
        node = super().compose_node(parent, index)
        self.depth -= 1
        return node


class _LimitError(yaml.MarkedYAMLError):
    pass


def _too_deep(mark: Any) -> _LimitError:
    problem = f"is nested over {bounds.YAML_DEPTH} levels deep, the limit. Flatten it; an alias cannot hold itself."
    return _LimitError(problem=problem, problem_mark=mark)


def parse_yaml(path: Path, text: str) -> tuple[Any, list[tuple[int, str]]]:
    """The data, and the problems, by line, that do not stop it from being read."""
    text = _as_meant(path, text)
    builder = _Builder()
    try:
        root = yaml.compose(text, Loader=_Loader)
        data = None if root is None else builder.build(root, depth=0)
    except yaml.MarkedYAMLError as error:
        unclosed = re.search("flow|quoted|simple key", error.context or "")
        mark = (error.context_mark if unclosed else None) or error.problem_mark
        message = str(error.problem)
        if not isinstance(error, _LimitError):
            fix = "Check the indentation, brackets and quotes, and put a space after each colon."
            if "alias" in f"{error.context} {message}" or "'?'" in message:
                fix = "Check the aliases, and put a file pattern that has * or ? in quotes."
            message = f"this is not valid YAML: {message}. {fix}"
        raise error_at(path, mark.line + 1 if mark else None, message) from None
    except yaml.reader.ReaderError as error:
        raise error_at(path, text.count("\n", 0, error.position) + 1, "holds a control character. Remove it.") from None
    except (ValueError, OverflowError):  # PyYAML's answer to an escape such as "\UFFFFFFFF"
        raise error_at(path, None, "holds an impossible escape in double quotes. Use single quotes.") from None
    if root is None:
        raise error_at(path, None, "is empty but for comments. 'gnss-fe init FILE' writes a scenario to start from.")
    return data, builder.problems


def _as_meant(path: Path, text: str) -> str:
    """Undo what editors do to a file that looks right on the screen."""
    lines = []
    for number, line in enumerate(text.split("\n"), start=1):
        content = line.lstrip(" \t\xa0")
        indent = line[: len(line) - len(content)]
        if "\t" in indent and content and not content.startswith("#"):
            raise error_at(path, number, "is indented with a tab, whose width YAML cannot know. Indent with spaces.")
        content = re.sub(r"(?<=[-:,])\xa0|\xa0(?=[\s#]|$)", " ", content).replace("\t", " ")
        if len(content) < 5_000:  # in double quotes, the \t of "parts\tuner.s2p" would be a tab
            content = _QUOTED_PATH.sub(lambda match: match[0].replace("\\\\", "/").replace("\\", "/"), content)
        lines.append(" " * len(indent) + content)
    return "\n".join(lines)


def _line(node: yaml.Node) -> int:
    return node.start_mark.line + 1


def _is_split_number(before: yaml.Node, after: yaml.Node) -> bool:
    """Inside brackets, YAML ends a value at the comma of `1575,42 MHz`."""
    return (
        all(isinstance(node, yaml.ScalarNode) and not node.style for node in (before, after))
        and after.start_mark.index == before.end_mark.index + 1
        and after.value[:1].isdigit()
        and bool(_NUMBER_START.fullmatch(before.value))
    )


def _joined(before: yaml.Node, after: yaml.Node) -> yaml.Node:
    return yaml.ScalarNode("", f"{before.value},{after.value}", before.start_mark, after.end_mark)


class _Builder:
    def __init__(self) -> None:
        self.problems: list[tuple[int, str]] = []
        self._count = 0

    def build(self, node: yaml.Node, depth: int) -> Any:
        self._count += 1
        if depth > bounds.YAML_DEPTH:
            raise _too_deep(node.start_mark)
        if self._count > bounds.YAML_VALUES:
            problem = f"holds over {bounds.YAML_VALUES:,} values with its aliases expanded, the limit. Split it."
            raise _LimitError(problem=problem, problem_mark=node.start_mark)
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, depth + 1)
        if isinstance(node, yaml.SequenceNode):
            return self._sequence(node, depth + 1)
        return None if node.tag == _NULL and node.value else node.value

    def _sequence(self, node: yaml.Node, depth: int) -> Listed:
        items: list[yaml.Node] = []
        for item in node.value:
            # Only a frequency is rejoined: [1,2] is two channels, and [25,85 C] may be two temperatures.
            if items and _is_split_number(items[-1], item) and item.value.lower().endswith(("hz", "гц")):
                item = _joined(items.pop(), item)
            items.append(item)
        listed = Listed()
        listed.extend(self.build(item, depth) for item in items)
        listed.lines = [_line(item) for item in items]
        return listed

    def _mapping(self, node: yaml.Node, depth: int) -> Keyed:
        pairs: list[tuple[yaml.Node, yaml.Node]] = []
        for key, value in node.value:
            if pairs and value.value == "" and _is_split_number(pairs[-1][1], key):
                pairs[-1] = (pairs[-1][0], _joined(pairs[-1][1], key))
            else:
                pairs.append((key, value))

        keyed, inherited = Keyed(), []
        for key, value in pairs:
            built = self.build(value, depth)
            if key.tag == _MERGE:
                inherited += [(key, source) for source in (built if isinstance(built, Listed) else [built])]
            elif not isinstance(key, yaml.ScalarNode):
                self.problems.append((_line(key), "a key must be plain text. Put it in quotes."))
            elif key.value in keyed:
                message = (
                    f"duplicate key {quote(key.value)}, first on line {keyed.lines[key.value]}. Remove or rename one."
                )
                self.problems.append((_line(key), message))
            else:
                keyed[key.value], keyed.lines[key.value] = built, _line(key)
        for key, source in inherited:
            if not isinstance(source, Keyed):
                self.problems.append((_line(key), "'<<' merges keys. Give it the alias of a mapping."))
                continue
            for name in source:
                if name not in keyed:
                    keyed[name], keyed.lines[name] = source[name], source.lines[name]
        return keyed
