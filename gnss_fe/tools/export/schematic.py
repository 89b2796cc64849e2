"""A ladder as an SVG drawing. Its size follows the circuit's, and it wraps into rows."""

import math
import re
from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, tostring

from gnss_fe.filter_response.network.two_port import Line
from gnss_fe.filter_response.synthesis.ladder.sections import Arm, BridgedT, Component, OnePort, Section, Transformer
from gnss_fe.tools.export.description import Names, value_text, with_prefix

_INK = "#1f2933"
_ROW_WIDTH, _MARGIN, _LEAD, _BOX = 1300, 50, 12, 120
# The room that a component takes along its wire and across it: lying, and upright with its label beside it.
_CELL = {False: (72, 52), True: (52, 84)}
# Paths 32 long, from left to right.
_COIL = "a4 5 0 0 1 8 0" * 4
_SYMBOLS = {"L": _COIL, "C": "h13m0 -9v18m6 0v-18m0 9h13", "R": "h4l2 -5l4 10l4 -10l4 10l4 -10l4 10l2 -5h4"}
_GROUND = "v10m-9 0h18m-15 4h12m-9 4h6"


def _size(one_port: OnePort, upright: bool) -> tuple[float, float]:
    """Along the current, and across it."""
    if isinstance(one_port, Component):
        return _CELL[upright]
    along, across = zip(*(_size(member, upright) for member in one_port.members), strict=True)
    if one_port.in_series or len(along) == 1:
        return sum(along), max(across)
    return max(along) + 2 * _LEAD, sum(across)


def _extent(section: Section) -> tuple[float, float, float]:
    """Its width, and how far it reaches above and below the signal's line."""
    if isinstance(section, BridgedT):
        return *_size(section.top, False), _size(section.leg, True)[0] + 40
    if not isinstance(section, Arm):
        return _BOX, 50, 70
    along, across = _size(section.one_port, not section.is_series)
    return (along, across, 20) if section.is_series else (across + _LEAD, 20, along + 30)


class _Sheet:
    def __init__(self, names: Names) -> None:
        self._names = names
        self.lines = Element("g", {"fill": "none", "stroke": _INK, "stroke-width": "1.2", "stroke-linecap": "round"})
        self.ink = Element("g", {"fill": _INK, "font-family": "DejaVu Sans, Verdana, sans-serif", "font-size": "10"})

    def path(self, x: float, y: float, steps: str, upright: bool = False) -> None:
        turn = {"transform": f"rotate(90 {x:g} {y:g})"} if upright else {}
        SubElement(self.lines, "path", {"d": f"M{x:g} {y:g}{steps}"} | turn)

    def dot(self, x: float, y: float) -> None:
        SubElement(self.ink, "circle", cx=f"{x:g}", cy=f"{y:g}", r="2.2")

    def text(self, x: float, y: float, text: str, anchor: str = "middle", size: int = 10) -> None:
        place = {"x": f"{x:g}", "y": f"{y:g}", "text-anchor": anchor, "font-size": str(size)}
        # XML has no way to hold these characters.
        SubElement(self.ink, "text", place).text = re.sub("[\x00-\x1f\ud800-\udfff\ufffe\uffff]", " ", text)

    def one_port(self, one_port: OnePort, x: float, y: float, length: float, upright: bool) -> None:
        """From (x, y) rightwards, with parallel members above; or downwards, with them to the right."""

        def at(along: float, across: float = 0) -> tuple[float, float]:
            return (x + across, y + along) if upright else (x + along, y - across)

        if isinstance(one_port, Component):
            lead = length / 2 - 16
            self.path(x, y, f"h{lead:g}{_SYMBOLS[one_port.kind]}h{lead:g}", upright)
            middle_x, middle_y = at(length / 2)
            value = value_text(one_port).replace("ohm", "Ω").replace(" u", " µ")
            right, down, anchor = (13, -2, "start") if upright else (0, -24, "middle")
            for row, text in enumerate((self._names[one_port], value)):
                self.text(middle_x + right, middle_y + down + 11 * row, text, anchor)
            return
        done = 0.0
        if one_port.in_series or len(one_port.members) == 1:
            stretch = length / _size(one_port, upright)[0]
            for member in one_port.members:
                share = stretch * _size(member, upright)[0]
                self.one_port(member, *at(done), share, upright)
                done += share
            return
        for member in one_port.members:
            self.one_port(member, *at(_LEAD, done), length - 2 * _LEAD, upright)
            if member is not one_port.members[-1]:
                step = _size(member, upright)[1]
                for along in (_LEAD, length - _LEAD):
                    self.dot(*at(along, done))
                    self.path(*at(along, done), f"v{-step:g}", upright)
                done += step
        for along in (0, length - _LEAD):
            self.path(*at(along), f"h{_LEAD}", upright)

    def to_ground(self, one_port: OnePort, x: float, y: float) -> None:
        length = _size(one_port, True)[0]
        self.dot(x, y)
        self.path(x, y, "v8")
        self.one_port(one_port, x, y + 8, length, True)
        self.path(x, y + 8 + length, _GROUND)

    def section(self, section: Section, x: float, y: float) -> None:
        width = _extent(section)[0]
        middle = x + width / 2
        if isinstance(section, Arm) and section.is_series:
            self.one_port(section.one_port, x, y, width, False)
        elif isinstance(section, Arm):
            self.path(x, y, f"h{width:g}")
            self.to_ground(section.one_port, x + _LEAD, y)
        elif isinstance(section, BridgedT):
            self.one_port(section.top, x, y, width, False)
            self.to_ground(section.leg, middle, y)
            if section.coupling:
                self.text(middle - 8, y + 16, f"k = {section.coupling:.4g}", "end")
                self.dot(middle - 58, y - 6)
                self.dot(middle + 14, y - 6)
        elif isinstance(section, Transformer):
            self.path(x, y, f"h48v8{'a5 4 0 0 1 0 8' * 4}{_GROUND}")
            self.path(x + width, y, f"h-48v8{'a5 4 0 0 0 0 8' * 4}{_GROUND}")
            self.path(middle - 2, y + 8, "v32m4 0v-32")
            self.dot(middle - 18, y + 8)
            self.dot(middle + 18, y + 8)
            self.text(middle, y - 10, f"1 : {section.ratio:.5g}, ideal")
        elif isinstance(section, Line):
            self.path(x, y, "h30m0 -7h60v14h-60zm60 7h30")
            self.text(middle, y - 14, f"50 Ω, {with_prefix(float(section.delay_s), 's')}")
        else:
            self.path(x, y, "h44m0 -16v32l32 -16zm32 16h44")
            self.text(middle, y - 22, f"{20 * math.log10(section.s21):.4g} dB, ideal")


def format_schematic(sections: Sequence[Section], names: Names, design_name: str, caption: str) -> str:
    rows: list[list[Section]] = [[]]
    for section in sections:
        if rows[-1] and sum(_extent(each)[0] for each in (*rows[-1], section)) > _ROW_WIDTH:
            rows.append([])
        rows[-1].append(section)

    sheet = _Sheet(names)
    sheet.text(16, 26, design_name, "start", 15)
    sheet.text(16, 44, caption, "start")
    right, y = max(11.0 * len(design_name), 6.0 * len(caption)), 56.0
    for number, row in enumerate(rows):
        widths, above, below = zip(*map(_extent, row), strict=True)
        x, y = float(_MARGIN), y + max(above)
        sheet.text(x - 16, y + 3, f"({number})" if number else "in", "end")
        sheet.path(x, y, f"h-{_LEAD}")
        for section, width in zip(row, widths, strict=True):
            sheet.section(section, x, y)
            x += width
        sheet.path(x, y, f"h{_LEAD}")
        sheet.text(x + 16, y + 3, "out" if row is rows[-1] else f"({number + 1})", "start")
        right, y = max(right, x), y + max(below) + 10

    size = {"width": f"{right + _MARGIN:g}", "height": f"{y:g}"}
    svg = Element("svg", size, xmlns="http://www.w3.org/2000/svg", viewBox=f"0 0 {size['width']} {size['height']}")
    svg.extend([Element("rect", size, fill="white"), sheet.lines, sheet.ink])
    return tostring(svg, encoding="unicode") + "\n"
