"""The reflections between two-ports that are connected directly."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from gnss_fe.arrays import Complexes, Floats, Numbers, Parameter
from gnss_fe.filter_response.fitting import fit_spline
from gnss_fe.filter_response.response import Response, Span

_LEAST_APERTURE_HZ = 1e3


class Reflections:
    """What a two-port sends back. S21 and S12 enter a reflection only as their product, the round trip."""

    def __init__(self, frequency_hz: Floats, s: Complexes, reference_ohm: tuple[float, float]) -> None:
        self.span = Span(float(frequency_hz[0]), float(frequency_hz[-1]))
        self.reference_ohm = reference_ohm
        self._entries = {}
        for place, values in {(0, 0): s[:, 0, 0], (0, 1): s[:, 0, 1] * s[:, 1, 0], (1, 1): s[:, 1, 1]}.items():
            # These pass through zero, where phase jumps. So they are interpolated as complex numbers,
            # with their steady rotation taken out.
            weights = np.abs(s[:, 1, 0]) + 1e-15
            turns = values[1:] * values[:-1].conj()
            rate = np.average(np.angle(turns) / np.diff(frequency_hz), weights=np.abs(turns) * weights[1:] + 1e-99)
            steady = values * np.exp(-1j * rate * frequency_hz)
            parts = [fit_spline(frequency_hz, part, weights) for part in (steady.real, steady.imag)]
            self._entries[place] = (rate, parts)

    def matrices(self, frequency_hz: Floats) -> Complexes:
        """S-matrices of the same two-port with its forward gain divided out."""
        at_hz = np.clip(frequency_hz, *self.span)
        s = np.ones((*at_hz.shape, 2, 2), dtype=complex)
        for (row, column), (rate, (real, imaginary)) in self._entries.items():
            s[..., row, column] = (real(at_hz) + 1j * imaginary(at_hz)) * np.exp(1j * rate * at_hz)
        return s


@dataclass(frozen=True)
class Mismatch(Response):
    """The factor by which a cascade of two-ports differs from the product of their S21."""

    parts: Sequence[tuple[Reflections, Parameter]]  # each with the scale of its frequencies
    aperture_hz: float

    def gain(self, frequency_hz: Floats) -> Complexes:
        from skrf.network import connect_s

        matrices = []
        last_ohm = self.parts[0][0].reference_ohm[0]
        for part, scale in self.parts:
            step = (part.reference_ohm[0] - last_ohm) / (part.reference_ohm[0] + last_ohm)
            if step:
                matrices.append(np.array([[step, np.sqrt(1 - step**2)], [np.sqrt(1 - step**2), -step]], complex))
            matrices.append(part.matrices(frequency_hz / scale))
            last_ohm = part.reference_ohm[1]
        stacks = np.broadcast_arrays(*matrices)
        chain = reduce(lambda a, b: connect_s(a, 1, b, 0), (stack.reshape(-1, 2, 2) for stack in stacks))
        return chain[:, 1, 0].reshape(stacks[0].shape[:-2])

    def log_slope(self, frequency_hz: Floats) -> Numbers:
        width_hz = max(self.aperture_hz, _LEAST_APERTURE_HZ)
        return np.log(self.gain(frequency_hz + width_hz / 2) / self.gain(frequency_hz - width_hz / 2)) / width_hz
