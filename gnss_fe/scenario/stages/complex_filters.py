"""Filters that need not be real: a polyphase band-pass, and any set of poles and zeros."""

import re
from collections.abc import Iterator
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, PrivateAttr, model_validator

from gnss_fe import bounds
from gnss_fe.arrays import Numbers
from gnss_fe.errors import quote
from gnss_fe.filter_response.combinations import BehindMixer, Cascade
from gnss_fe.filter_response.formulas import FlatGain, Rational, Synthesized
from gnss_fe.filter_response.response import Response, Span
from gnss_fe.filter_response.survey import peak
from gnss_fe.filter_response.synthesis.prototypes import BUILDABLE_FAMILIES, FAMILIES, PoleZero
from gnss_fe.filter_response.synthesis.transform import Shifted
from gnss_fe.formats.text import plain_signs
from gnss_fe.scenario.base import Choice, Frequency, OneOrMany, problem
from gnss_fe.scenario.parameters import Parameter
from gnss_fe.scenario.quantities import FREQUENCY, UNITS, Quantity, ReadBy
from gnss_fe.scenario.stages.base import WIDTH_TOLERANCE, Stage
from gnss_fe.scenario.stages.synthesized import Attenuation, Order, Ripple, prototypes

_ROOT_UNITS_HZ = {**UNITS["frequency"], "rad/s": 1 / (2 * np.pi)}


class _ComplexStage(Stage):
    sideband: Annotated[str, Choice(("upper", "lower"))] | None = None
    """The side of the local oscillator on which a complex filter with an `lo` receives. Give `lower` if the oscillator
    lies above the signals. The default is `upper`.
    """

    @property
    def is_complex(self) -> bool:
        return True

    @property
    def _side(self) -> int:
        return -1 if self.sideband == "lower" else 1

    @model_validator(mode="after")
    def _check_sideband(self) -> Self:
        if self.sideband and not (self.lo_hz and self.is_complex):
            raise problem("is for a complex filter behind a mixer. Remove it, or give 'lo'.", "sideband")
        return self

    def mixed(self, response: Response) -> Response:
        if self.lo_hz and self.is_complex:
            return BehindMixer(response, self.lo_hz, self._side)
        return super().mixed(response)


class PolyphaseStage(_ComplexStage):
    """This is a complex band-pass filter, as in the MAX2771: a low-pass prototype on I and Q that is shifted up to the
    intermediate frequency. Its edges lie where those of its family do.
    """

    family: Annotated[str, Choice(BUILDABLE_FAMILIES)] = "butterworth"
    """The family of the low-pass prototype."""
    order: Order
    """The order of the low-pass prototype."""
    ripple_db: Ripple | None = Field(None, alias="ripple")
    """The peak-to-peak ripple in the passband. The families `chebyshev1` and `elliptic` need it."""
    attenuation_db: Attenuation | None = Field(None, alias="attenuation")
    """The least attenuation in the stopband. The families `chebyshev2` and `elliptic` need it."""
    center_hz: Frequency = Field(alias="center")
    """The centre of the passband. If the stage has an `lo`, this is the intermediate frequency."""
    width_hz: Frequency = Field(alias="width")
    """The width of the passband from edge to edge."""
    width_tolerance: Annotated[float, WIDTH_TOLERANCE] | None = Field(None, frozen=True)
    """The scatter (1σ) of the width."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        given, needs = {"ripple": self.ripple_db, "attenuation": self.attenuation_db}, FAMILIES[self.family].needs
        for key, value in given.items():
            if (value is None) == (key in needs):
                raise problem(
                    "is missing. Add it." if value is None else f"is not for a {self.family} filter. Remove it.", key
                )
        if self.lo_hz and self.center_hz > self.lo_hz / 2:
            raise problem("is the intermediate frequency, as 'lo' is given. Subtract that, or remove 'lo'.", "center")
        self.own_response()  # its prototype may be beyond computing
        return self

    def own_parameters(self) -> Iterator[Parameter]:
        for each in super().own_parameters():
            yield each.scattered(self.width_tolerance, "width_tolerance") if each.key == "width" else each

    def own_response(self) -> Response:
        levels_db = (value for value in (self.ripple_db, self.attenuation_db) if value is not None)
        return Synthesized(prototypes(self.family, self.order, *levels_db), Shifted(self.center_hz, self.width_hz))

    def passbands(self) -> list[Span]:
        center_hz = (self.lo_hz or 0) + self._side * self.center_hz
        return [Span(center_hz - self.width_hz / 2, center_hz + self.width_hz / 2)]


def _read_root(typed: object) -> complex:
    text = re.sub(r"([-+]|^)[ij]([0-9.]+(?:e[-+]?[0-9]+)?)", r"\1\2j", plain_signs(str(typed)).lower().replace(" ", ""))
    try:
        root = complex(text.replace("i", "j"))
    except ValueError:
        root = complex(np.nan)
    if not abs(root) < 1e15:
        raise ValueError(f"{quote(typed)} is no complex number. Write it as -12.5+1580j, and give its 'unit' once.")
    return root


Root = Annotated[complex, ReadBy(_read_root, "string", "number")]
Roots = Annotated[list[Root], Field(max_length=bounds.ROOTS), OneOrMany()]


class PolesZerosStage(_ComplexStage):
    """This stage is any analogue filter whose poles and zeros you know."""

    resonates: ClassVar[bool] = True

    poles: Annotated[Roots, Field(min_length=1)]
    """The poles in the s-plane, each written as in `-12.5+1580j`. Their real parts must be negative."""
    zeros: Roots = []
    """The zeros in the s-plane. There may be no more zeros than poles."""
    unit: Annotated[str, Choice(_ROOT_UNITS_HZ)]
    """The unit of the poles and zeros. With `rad/s` they are values of s, and with a unit of frequency they are values
    of s/2π.
    """
    conjugates: Annotated[str, Choice(("listed", "implied", "none"))] = "listed"
    """Whether the conjugate of each complex root is `listed` too, or is `implied` and added for you. Give `none` for a
    complex filter, whose roots have no conjugates.
    """
    gain_db: Annotated[float, Quantity("level", -100, 0)] = Field(0.0, alias="gain")
    """The gain at the peak of the response."""

    _shape: Rational = PrivateAttr()  # with its peak at 0 dB

    @property
    def is_complex(self) -> bool:
        return self.conjugates == "none"

    def _in_hz(self, key: str, listed: list[complex]) -> Numbers:
        roots = np.array(listed, complex)
        own = roots[np.abs(roots.imag) > 1e-9 * np.abs(roots)]
        lone = [root for root in own if not np.isclose(own, root.conjugate(), rtol=1e-6, atol=0).any()]
        if self.conjugates == "listed" and lone:
            fix = "List it, or give 'conjugates: implied'; or 'conjugates: none', for a complex filter."
            raise problem(f"{lone[0]:g} lacks its conjugate. {fix}", key)
        return _ROOT_UNITS_HZ[self.unit] * np.append(roots, np.conj(lone) if self.conjugates == "implied" else [])

    @model_validator(mode="after")
    def _check(self) -> Self:
        for index, pole in enumerate(self.poles):
            if pole.real >= -1e-9 * abs(pole):
                raise problem(f"{pole:g} is not stable. Give poles in s, with negative real parts.", "poles", index)
        zeros_hz, poles_hz = self._in_hz("zeros", self.zeros), self._in_hz("poles", self.poles)
        if len(zeros_hz) > len(poles_hz):
            raise problem("are more than the poles, so the gain would have no bound. Check both lists.", "zeros")
        if np.abs(poles_hz).max() < FREQUENCY.least:
            raise problem("lie below 1 kHz. Scale the prototype to its real frequencies, or change 'unit'.", "poles")
        # In units of a typical pole's distance from the axis, the running product stays in range.
        scale_hz = float(np.sqrt(np.median(-poles_hz.real) * np.abs(poles_hz).max()))
        zeros, poles = (np.asarray(roots_hz / scale_hz, complex) for roots_hz in (zeros_hz, poles_hz))
        shape = Rational(PoleZero(zeros, poles, 1.0), scale_hz)
        grid_hz = np.unique(shape.landmarks_hz())
        _, peak_db = peak(shape, grid_hz if self.is_complex else grid_hz[grid_hz >= 0])
        if not -290 < peak_db < 2000:
            raise problem("give a gain beyond what can be computed. Split them over two stages.", "poles")
        self._shape = Rational(PoleZero(zeros, poles, 10 ** (-peak_db / 20)), scale_hz)
        return self

    def own_response(self) -> Response:
        return Cascade([self._shape, FlatGain(self.gain_db)])
