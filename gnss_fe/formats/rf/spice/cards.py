"""A netlist's text as cards, with its included files in place and its subcircuits set apart."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from gnss_fe import bounds
from gnss_fe.errors import InputError, error_at, quote
from gnss_fe.formats.rf.spice.arithmetic import is_number
from gnss_fe.formats.text import plain_signs, read_text

# Analyses, outputs and definitions that do not change a linear circuit
_SKIPPED = {
    "ac", "dc", "op", "tran", "noise", "tf", "pz", "sp", "net", "sens", "disto", "four", "fourier", "print", "plot",
    "probe", "save", "meas", "measure", "width", "title", "ic", "nodeset", "backanno", "model", "func", "wave",
    "savebias", "loadbias", "csparam", "lin", "protect", "unprotect", "prot", "unprot", "step", "temp",
}  # fmt: skip
_COMMENT = re.compile(r";|(?<!\S)\$(?![A-Za-z]+_)|(?<!\S)//")  # PSpice has nodes such as $N_0001
_PIECE = re.compile(r"""'[^']*'|"[^"]*"|[{}(),=]|\s+|[^\s{}(),='"]+|['"]""")
_ASSIGNED = re.compile(r"(?<![^\s,])([^\W\d]\w*)\s*=")
_LTSPICE_LIBRARY = re.compile(r"(?i)standard\.(dio|bjt|mos|jft)$")
_MARKS = re.compile(r"(?im)^[ \t]*\.(subckt[ \t]|ac\s+(lin|dec|oct|list)|end\s*$|backanno)")
NETLIST_SUFFIXES = (".cir", ".net", ".sp", ".spi", ".spice", ".ckt", ".sub", ".subckt", ".lib", ".mod")

_Includers = tuple[tuple[str, str | None], ...]  # each file on the way here, and its section


@dataclass(frozen=True)
class Card:
    """One statement, with its continuation lines."""

    path: Path
    line: int
    text: str

    @property
    def name(self) -> str:
        return re.split(r"[\s(]", self.text, maxsplit=1)[0] or self.text

    def error(self, message: str) -> InputError:
        return error_at(self.path, self.line, message)

    def fields(self) -> tuple[list[str], dict[str, str]]:
        """The words after its name, and then what is given as key=value."""
        text = re.sub(r"(?i)(?<!\S)params?:", " ", self.text[len(self.name) :])
        head, *pairs = _ASSIGNED.split(text)
        keys = {key.lower(): value.strip(" \t,") for key, value in zip(pairs[::2], pairs[1::2], strict=True)}
        words, depth = [""], 0
        for piece in _PIECE.findall(head):
            depth += (piece == "{") - (piece == "}")
            if depth <= 0 and (piece.isspace() or piece in "(),"):
                words.append("")
            else:
                words[-1] += piece
        if head.count("(") == head.count(")") + 1 and pairs:  # as in: .subckt name a b (x=1)
            keys[pairs[-2].lower()] = keys[pairs[-2].lower()].removesuffix(")")
        return [word for word in words if word], keys


@dataclass(eq=False)
class Definition:
    """A subcircuit, or the top level."""

    card: Card
    name: str = ""
    pins: list[str] = field(default_factory=list)
    parent: "Definition | None" = None
    parameters: dict[str, tuple[str, Card]] = field(default_factory=dict)
    elements: list[Card] = field(default_factory=list)
    subcircuits: dict[str, "Definition"] = field(default_factory=dict)

    def visible(self) -> dict[str, "Definition"]:
        return (self.parent.visible() if self.parent else {}) | self.subcircuits

    @cached_property
    def words(self) -> set[str]:
        """All that may name a node: its pins, and the words of its elements."""
        return {*self.pins, *(word.lower() for card in self.elements for word in card.fields()[0])}

    def instances(self) -> list[list[str]]:
        """The nodes, and then the subcircuit's name, of each X element."""
        lines = [card.fields()[0] for card in self.elements if card.name[0] in "xX"]
        return [[word.lower() for word in words] for words in lines if words]


@dataclass
class Netlist:
    top: Definition
    included: list[Path] = field(default_factory=list)
    global_nodes: set[str] = field(default_factory=set)
    nominal: tuple[str, Card] | None = None  # the temperature at which its values hold
    is_from_ltspice: bool = False
    notes: list[str] = field(default_factory=list)


def is_netlist(path: Path, text: str) -> bool:
    has_elements = re.search(r"(?im)^[ \t]*[RLCXT]\w*([ \t]+\S+){3}", text[:100_000])
    return bool(_MARKS.search(text) or (has_elements and path.suffix.lower() in NETLIST_SUFFIXES))


def read_netlist(path: Path) -> Netlist:
    netlist = Netlist(Definition(Card(path, 0, "")))
    within, depth = netlist.top, 0
    for count, card in enumerate(_cards(netlist, path, None, ())):
        if count > bounds.NETLIST_CARDS:
            raise card.error(f"the netlist has over {bounds.NETLIST_CARDS:,} statements, the limit. Shorten it.")
        command = card.name.lower()
        if not command.startswith("."):
            within.elements.append(card)
        elif command == ".subckt":
            if (depth := depth + 1) > bounds.NETLIST_DEPTH:
                raise card.error(f"subcircuits are nested over {bounds.NETLIST_DEPTH} deep, the limit. Flatten them.")
            within = _define(card, within)
        elif command == ".ends":
            if within.parent is None:
                raise card.error("'.ends' has no '.subckt' before it. Add that, or remove this.")
            within, depth = within.parent, depth - 1
        else:
            _obey(card, within, netlist)
    if within.parent:
        raise within.card.error(f"subcircuit {quote(within.name)} has no '.ends'. Add it; the file may be cut off.")
    return netlist


def _define(card: Card, within: Definition) -> Definition:
    words, keys = card.fields()
    if not words:
        raise card.error("'.subckt' has no name. Write '.subckt name in out'.")
    pins = [word.lower() for word in words[1:]]
    if len(set(pins)) < len(pins):
        raise card.error(f"subcircuit {quote(words[0])} names a pin twice. Give each its own name.")
    earlier = within.subcircuits.get(words[0].lower())
    if earlier and earlier.card != card:
        where = f"{earlier.card.path.name}:{earlier.card.line}"
        raise card.error(f"subcircuit {quote(words[0])} is defined already, at {where}. Rename or remove one.")
    defined = Definition(card, words[0], pins, within, {key: (text, card) for key, text in keys.items()})
    within.subcircuits[words[0].lower()] = defined
    return defined


def _obey(card: Card, within: Definition, netlist: Netlist) -> None:
    command, (words, keys) = card.name.lower()[1:], card.fields()
    if command in ("param", "params", "parameters"):
        if len(words) == 2 and not keys:  # LTspice needs no equals sign
            keys = {words[0].lower(): words[1]}
        elif words or not keys:
            raise card.error("'.param' is not understood. Write '.param name=value'.")
        within.parameters |= {key: (text, card) for key, text in keys.items()}
    elif command == "global":
        netlist.global_nodes |= {word.lower() for word in words}
    elif command in ("option", "options", "opt"):
        if keys.get("tnom"):
            netlist.nominal = (keys["tnom"].split()[0], card)
        if changing := sorted({"rshunt", "cshunt", "gshunt"} & keys.keys()):
            netlist.notes.append(f"the option {changing[0]} on line {card.line} is not applied")
    elif command not in _SKIPPED:
        raise card.error(
            f"{quote(card.name)} is not supported. Remove it, or write out the elements that it stands for."
        )
    elif command in ("step", "temp"):
        netlist.notes.append(f"the .{command} on line {card.line} is not applied")
    netlist.is_from_ltspice |= command == "backanno"


def _statements(path: Path, is_main: bool) -> list[Card]:
    """Without comments and .control blocks, and with continuation lines joined."""
    found: list[tuple[int, list[str]]] = []
    control, goes_on = 0, False
    for number, raw in enumerate(plain_signs(read_text(path, bounds.NETLIST_BYTES)).split("\n"), start=1):
        line = _COMMENT.split(raw, maxsplit=1)[0].strip()
        command = line.lower().split(maxsplit=1)[0] if line else ""
        if control or command == ".control":
            control = 0 if command == ".endc" else control or number
        elif command == ".end" and is_main:
            break
        elif line and line[0] not in "*#" and command != ".end":
            if not (goes_on or line[0] == "+") or not found:
                found.append((number, []))
            goes_on = line.endswith("\\\\")
            found[-1][1].append(line.removeprefix("+").removesuffix("\\\\"))
    if control:
        raise error_at(path, control, "'.control' has no '.endc'. Add it.")
    return [Card(path, number, text) for number, lines in found if (text := " ".join(lines).strip())]


def _is_element(first: Card, rest: list[Card]) -> bool:
    """Whether the first line is wired to the rest, and so is no title."""
    words, keys = first.fields()
    kind = first.name[0].upper()
    known = {word.lower() for card in rest for word in (card.name, *card.fields()[0])}
    wired = [word.lower() in known for word in words[:2]]
    if len(words) + len(keys) < 3 or not any(wired):
        return False
    has_value = bool(keys) or any(is_number(word) or word[0] in "{'" for word in words[2:])
    if kind in "RLC":
        return len(words) <= 3 and (has_value or all(wired))
    return words[-1].lower() in known if kind == "X" else kind in "KTEFGHVI" and has_value and all(wired)


def _cards(netlist: Netlist, path: Path, section: str | None, above: _Includers) -> Iterator[Card]:
    cards = _statements(path, is_main=not above)
    if not above and cards and cards[0].line == 1 and not cards[0].text.startswith("."):
        if _is_element(cards[0], cards[1:]):
            netlist.notes.append(f"line 1 is the element {cards[0].name}, where SPICE would see a title")
        else:
            del cards[0]
    above = (*above, (os.path.realpath(path), section))
    defines_sections = any(card.name.lower() == ".endl" for card in cards)
    inside, is_found = None, section is None
    for card in cards:
        command = card.name.lower()
        words = [word.strip("'\"") for word in re.findall(r"""'[^']*'|"[^"]*"|\S+""", card.text)[1:]]
        if command == ".lib" and defines_sections and len(words) == 1 and "." not in words[0]:
            inside = words[0].lower()
            is_found |= inside == section
        elif command == ".endl":
            inside = None
        elif inside != section:
            continue
        elif command in (".lib", ".inc", ".incl", ".include"):
            yield from _include(netlist, card, words, above)
        else:
            yield card
    if not is_found:
        raise error_at(path, None, f"has no section {quote(section)}. Check the '.lib' that names it.")


def _include(netlist: Netlist, card: Card, words: list[str], above: _Includers) -> Iterator[Card]:
    section = words.pop().lower() if card.name.lower() == ".lib" and len(words) == 2 else None
    name = " ".join(words).replace("\\", "/")
    if _LTSPICE_LIBRARY.search(name):  # of semiconductors, which are refused on their own lines
        return
    path = card.path.parent / name
    if not os.path.isfile(path):  # noqa: PTH113, which raises on a name that is too long
        raise card.error(f"the included file {quote(name)} is not there. Give its path from this file's folder.")
    if (os.path.realpath(path), section) in above:
        raise card.error(f"{quote(name)} includes itself, directly or through other files. Remove this line.")
    netlist.included.append(path)
    if len(netlist.included) > bounds.INCLUDED_FILES:
        raise card.error(f"the netlist includes over {bounds.INCLUDED_FILES} files, the limit. Join some.")
    yield from _cards(netlist, path, section, above)
