"""A copy of a netlist with new values, in which every other byte stays as it was."""

import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import chain, islice
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

from gnss_fe import bounds
from gnss_fe.errors import InputError
from gnss_fe.formats.archives import read_unpacked
from gnss_fe.formats.rf.spice.netlist import Netlist, read_netlist
from gnss_fe.formats.rf.spice.numbers import is_number, number_of
from gnss_fe.formats.text import MemoryFile, plain_name, wide_encoding

_LINE_END = re.compile(r"\r*\n|\r")
_CONTINUED = re.compile(r"(\s*[*;$#][^\r\n]*[\r\n])*\s*\+")
# A formula; or a number with its suffix, which any unit and rating follow. The last two are µ in UTF-8.
_VALUE = re.compile(
    r"(?i)\{[^{}\r\n]*\}|'[^'\r\n]*'|(?<=[\s=(,+])-?(\d+\.?\d*|\.\d+)([ed][-+]?\d+)?(meg|mil|\xc2\xb5|\xce\xbc|[tgkrmunpfµμ])?\d*|(?<=[\s=])[a-z_]\w*",
    re.ASCII,
)
_SUFFIXES = {-15: "f", -12: "p", -9: "n", -6: "u", -3: "m", 0: "", 3: "k", 6: "Meg", 9: "G"}
_WITH_PARAMETERS = (".param", ".params", ".parameters", ".subckt")
_DEEPEST = 2  # parameters that name one another
_MOST_TRIED = 60  # places, for one value


def _as_spice(value: float, old: str) -> str:
    """In the manner of the old number: with its suffix, or with none."""
    number, written = Decimal(repr(value)), re.fullmatch(r"(?i)-?[\d.]+(meg|[tgkmunpf])?", old)
    if re.fullmatch(r"(?i)-?[\d.]+e[-+]?\d+", old):
        return f"{number.normalize():e}"
    exponent = min(max(3 * (number.adjusted() // 3), min(_SUFFIXES)), max(_SUFFIXES)) if value else 0
    suffix = _SUFFIXES[exponent]
    if written and 1e-3 <= abs(value) / number_of(f"1{written[1] or ''}") < 1e6:
        suffix = written[1] or ""
        exponent = Decimal(repr(number_of(f"1{suffix}"))).adjusted()
    return f"{number.scaleb(-exponent).normalize():f}{suffix}"


@dataclass(frozen=True)
class NetlistCopy:
    """A netlist, and the files that it includes by relative paths, which keep their places against one another."""

    source: Path
    main: PurePosixPath  # within the copy's folder
    contents: Mapping[PurePosixPath, bytes]
    names: Mapping[Path, PurePosixPath]  # of each original

    @classmethod
    def of(cls, source: Path, netlist: Netlist) -> "NetlistCopy":
        # An absolute path finds its file from anywhere.
        own = [source, *(path for path in netlist.deck.included if path in netlist.deck.nearby)]
        places = {path: Path(os.path.abspath(path)) for path in own}  # noqa: PTH100, as a link stays where it is
        root = Path(os.path.commonpath([place.parent for place in places.values()]))
        names = {path: PurePosixPath(*place.relative_to(root).parts) for path, place in places.items()}
        names[source] = names[source].with_name(plain_name(source).name)
        contents = {
            name: path.content.encode() if isinstance(path, MemoryFile) else read_unpacked(path, bounds.NETLIST_BYTES)
            for path, name in names.items()
        }
        return cls(source, names[source], contents, names)

    def _reads_as(self, is_right: Callable[[Netlist], bool]) -> bool:
        with TemporaryDirectory() as folder, suppress(InputError):
            for name, content in self.contents.items():
                Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
                Path(folder, name).write_bytes(content)
            return is_right(read_netlist(Path(folder, self.main)))
        return False

    def _edits(self, netlist: Netlist, name: str, value: float, depth: int = 0) -> Iterator["NetlistCopy"]:
        """With the value in each place where it may belong: after that name, the numbers first.

        Where that place only names a parameter, the value is tried there first, so that the formula may stay.
        """
        word = re.compile(rf"(?i)(?<![\w{{]){re.escape(name)}(?![\w}}])")
        cards = [card for card in netlist.deck.cards if card.path in self.names and word.search(card.text)]
        for card in sorted(cards, key=lambda card: card.name.lower() != name.lower()):
            if card.kind == "." and card.command not in _WITH_PARAMETERS:
                continue
            file = self.names[card.path]
            encoding = wide_encoding(self.contents[file]) or "latin-1"  # which gives every byte back
            text = self.contents[file].decode(encoding)
            start, stop = _extent(text, card.line)
            found = word.search(text, start, stop)
            places = list(_VALUE.finditer(text, found.end() if found else start, stop))
            for place in sorted(places, key=lambda it: not (is_number(it[0]) or it[0][0] in "{'")):
                if depth < _DEEPEST and (named := re.fullmatch(r"(?i)[{']\s*([a-z_]\w*)\s*[}']", place[0])):
                    yield from islice(self._edits(netlist, named[1], value, depth + 1), _MOST_TRIED // 4)
                edited = text[: place.start()] + _as_spice(value, place[0]) + text[place.end() :]
                yield replace(self, contents={**self.contents, file: edited.encode(encoding)})

    def with_value(
        self, netlist: Netlist, name: str, value: float, is_right: Callable[[Netlist], bool]
    ) -> "NetlistCopy | None":
        """Itself, if it has that value already. Each edit is read back, and must give the right circuit.

        None does where two parts share one line.
        """
        edits = islice(self._edits(netlist, name.rpartition(".")[2], value), _MOST_TRIED)
        return next((each for each in chain([self], edits) if each._reads_as(is_right)), None)


def _extent(text: str, line: int) -> tuple[int, int]:
    """Of the statement that starts on a line, with its continuations."""
    ends = _LINE_END.finditer(text)
    start = ([0, *(end.end() for end in islice(ends, line - 1))])[-1]
    for end in ends:
        if not (_CONTINUED.match(text, end.end()) or text[: end.start()].endswith("\\\\")):
            return start, end.start()
    return start, len(text)
