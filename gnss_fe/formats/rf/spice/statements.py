"""A netlist's text as cards, without its comments, and with its included files in place."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from gnss_fe import bounds
from gnss_fe.errors import error_at, quote
from gnss_fe.formats.rf.spice.cards import Card
from gnss_fe.formats.rf.spice.numbers import is_number
from gnss_fe.formats.text import plain_signs, read_text

_COMMENT = re.compile(r";|(?<!\S)\$(?![A-Za-z]+_)|(?<!\S)//")  # PSpice has nodes such as $N_0001
_LTSPICE_LIBRARY = re.compile(r"(?i)standard\.(dio|bjt|mos|jft)$")
_CHANGES_A_CIRCUIT = re.compile(r"(?i)[rlckx]\S*\s+\S+\s+\S+\s+[-+.\d{']|x\d\S*\s|\.(param|opt|inc|lib)")

_Includers = tuple[tuple[str, str | None], ...]  # each file on the way here, and its section


@dataclass
class Deck:
    """The cards of a file and of those that it includes. A command of a script is the card '.control <command>'."""

    text: str = ""
    cards: list[Card] = field(default_factory=list)
    included: list[Path] = field(default_factory=list)
    nearby: set[Path] = field(default_factory=set)  # those that are reached by relative paths alone
    untitled: Card | None = None  # an element on the first line
    after_end: Card | None = None  # the first element after .end


def read_deck(path: Path) -> Deck:
    deck = Deck(_text(path))
    cards = _statements(path, deck.text)
    end = next((index for index, card in enumerate(cards) if card.command == ".end"), len(cards))
    deck.after_end = next((card for card in cards[end:] if _CHANGES_A_CIRCUIT.match(card.text)), None)
    cards = cards[: end + 1]
    if cards and cards[0].line == 1 and cards[0].kind != ".":
        if _is_element(cards[0], cards[1:]):
            deck.untitled = cards[0]
        else:
            del cards[0]
    for card in _with_includes(deck, path, cards, None, ()):
        deck.cards.append(card)
        if len(deck.cards) > bounds.NETLIST_CARDS:
            raise card.error(f"the netlist has over {bounds.NETLIST_CARDS:,} statements, the limit. Shorten it.")
    return deck


def _text(path: Path) -> str:
    return plain_signs(read_text(path, bounds.NETLIST_BYTES))


def _lines(path: Path, text: str) -> Iterator[tuple[int, str]]:
    script = 0  # the line of the open .control
    for number, raw in enumerate(text.split("\n"), start=1):
        line = _COMMENT.split(raw, maxsplit=1)[0].strip()
        command = line.lower().split(maxsplit=1)[0] if line else ""
        if command in (".control", ".endc"):
            script = number if command == ".control" else 0
            yield number, ".control"
        elif re.match(r"\*# ?[a-zA-Z]", line) and number > 1:  # a comment to LTspice, and a command to ngspice
            yield number, f".*# {line[2:]}"
        elif line and line[0] not in "*#":
            yield number, f".control {line}" if script and line[0] != "+" else line
    if script:
        raise error_at(path, script, "'.control' has no '.endc'. Add it.")


def _statements(path: Path, text: str) -> list[Card]:
    """With continuation lines joined."""
    found: list[tuple[int, list[str]]] = []
    goes_on = False
    for number, line in _lines(path, text):
        if not (goes_on or line[0] == "+") or not found:
            found.append((number, []))
        goes_on = line.endswith("\\\\") and number > 1
        found[-1][1].append(line.removeprefix("+").removesuffix("\\\\"))
    return [Card(path, number, text) for number, lines in found if (text := " ".join(lines).strip())]


def _is_element(first: Card, rest: list[Card]) -> bool:
    """Whether the first line is wired to the rest, and so is no title."""
    words, keys = first.fields()
    known = {word.lower() for card in rest for word in (card.name, *card.fields()[0])}
    wired = [word.lower() in known for word in words[:2]]
    if len(words) + len(keys) < 3 or not any(wired):
        return False
    has_value = bool(keys) or any(is_number(word) or word[0] in "{'" for word in words[2:])
    if first.kind in "RLC":
        return len(words) <= 3 and (has_value or all(wired))
    return words[-1].lower() in known if first.kind == "X" else first.kind in "BKTEFGHVI" and has_value and all(wired)


def _with_includes(deck: Deck, path: Path, cards: list[Card], section: str | None, above: _Includers) -> Iterator[Card]:
    above = (*above, (os.path.realpath(path), section))
    defines_sections = any(card.command == ".endl" for card in cards)
    inside, is_found = None, section is None
    for card in cards:
        words = [word.strip("'\"") for word in re.findall(r"""'[^']*'|"[^"]*"|\S+""", card.rest)]
        if card.command == ".lib" and defines_sections and len(words) == 1 and "." not in words[0]:
            inside = words[0].lower()
            is_found |= inside == section
        elif card.command == ".endl":
            inside = None
        elif inside == section:
            yield card
            if card.command in (".lib", ".inc", ".incl", ".include"):
                yield from _include(deck, card, words, above)
    if not is_found:
        raise error_at(path, None, f"has no section {quote(section)}. Check the '.lib' that names it.")


def _include(deck: Deck, card: Card, words: list[str], above: _Includers) -> Iterator[Card]:
    is_library = card.command == ".lib"
    section = words.pop().lower() if is_library and len(words) == 2 else None
    name = " ".join(words).replace("\\", "/")
    if _LTSPICE_LIBRARY.search(name):  # of semiconductors, which are refused on their own lines
        return
    path = card.path.parent / name
    if not os.path.isfile(path):  # noqa: PTH113, which raises on a name that is too long
        raise card.error(f"the included file {quote(name)} is not there. Give its path from this file's folder.")
    if (os.path.realpath(path), section) in above:
        raise card.error(f"{quote(name)} includes itself, directly or through other files. Remove this line.")
    deck.included.append(path)
    if not Path(name).is_absolute() and (card.path in deck.nearby or card.path not in deck.included):
        deck.nearby.add(path)
    if len(deck.included) > bounds.INCLUDED_FILES:
        raise card.error(f"the netlist includes over {bounds.INCLUDED_FILES} files, the limit. Join some.")
    for each in _with_includes(deck, path, _statements(path, _text(path)), section, above):
        yield replace(each, is_from_library=True) if is_library else each
