"""The line '# MHz S DB R 50', which Touchstone and MDIF files share."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from gnss_fe.arrays import Complexes, Floats
from gnss_fe.errors import error_at, quote
from gnss_fe.formats.parsing import FREQUENCY_UNITS_HZ

EXAMPLE = "'# MHz S DB R 50'"


@dataclass
class OptionLine:
    # The defaults are the specification's.
    unit_hz: float = 1e9
    parameter: str = "s"
    notation: str = "ma"
    reference_ohm: list[float] = field(default_factory=lambda: [50.0])
    stated: list[str] = field(default_factory=list)  # the fields that the line gives, in its order
    unknown: list[str] = field(default_factory=list)  # its words that are no option

    @classmethod
    def of(cls, line: str) -> "OptionLine":
        options = cls()
        impedances = []
        spaced = re.sub(r"\br(?=[\d(])", "r ", line.lower().removeprefix("#"))
        for word in re.sub(r";|(?<!\d),|,(?!\d)", " ", spaced).split():
            if word in FREQUENCY_UNITS_HZ:
                options.unit_hz = FREQUENCY_UNITS_HZ[word]
                options.stated.append("unit")
            elif word in ("s", "y", "z", "h", "g"):
                options.parameter = word
                options.stated.append("parameter")
            elif word in ("ma", "db", "ri"):
                options.notation = word
                options.stated.append("notation")
            elif word == "r":
                options.stated.append("reference")
            elif word not in ("ohm", "ohms"):
                try:
                    impedances.append(complex(word.replace(",", ".")).real)
                except ValueError:
                    options.unknown.append(word)
        options.reference_ohm = impedances or options.reference_ohm
        return options

    def check(self, path: Path, number: int, format_name: str) -> None:
        if self.unknown:
            message = f"{quote(self.unknown[0])} is no {format_name} option. Write the line as in {EXAMPLE}."
            raise error_at(path, number, message)
        for name in ("unit", "parameter", "notation"):
            if self.stated.count(name) > 1:
                raise error_at(path, number, f"the option line gives its {name} twice. Write it as in {EXAMPLE}.")


def complex_of(first: Floats, second: Floats, notation: str) -> Complexes:
    """From real and imaginary parts ('ri'), or a magnitude ('ma') or decibels ('db') and degrees."""
    with np.errstate(all="ignore"):  # the readers name the line of a value that is out of range
        if notation == "ri":
            return np.asarray(first + 1j * second, dtype=complex)
        magnitude = 10 ** (first / 20) if notation == "db" else first
        return np.asarray(magnitude * np.exp(1j * np.radians(second)), dtype=complex)
