"""Lumped elements and lines, as two-ports between 50 Ω ends."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gnss_fe.arrays import Complexes, Floats, PerUnit
from gnss_fe.filter_response.network.two_port import REFERENCE_OHM, Scattering, TwoPort

# Elements have no features of their own, but resonate with one another.
_EVERYWHERE_HZ = np.geomspace(1e6, 2e10, 3000)


@dataclass(frozen=True)
class Element(TwoPort):
    """Z = jωL·(1 − j/q), Y = jωC·(1 − j/q), or a resistance; in series, or across the line."""

    kind: str  # "inductance", "capacitance" or "resistance"
    value: PerUnit  # in H, F or Ω
    q: PerUnit | None
    is_series: bool

    def scattering(self, frequency_hz: Floats) -> Scattering:
        if self.kind == "resistance":
            value: Any = self.value + 0j * frequency_hz
        else:
            value = 2j * np.pi * self.value * (1 if self.q is None else 1 - 1j / self.q) * frequency_hz
        # Z as a ratio, so that an open circuit needs no infinity.
        top, bottom = (1 / REFERENCE_OHM, value) if self.kind == "capacitance" else (value, REFERENCE_OHM)
        s21: Any = bottom / (bottom + top * 0.5) if self.is_series else top / (top + bottom * 0.5)
        s11 = 1 - s21 if self.is_series else s21 - 1
        return Scattering(s11, s21, s21**2, s11)

    def landmarks_hz(self) -> Floats:
        return _EVERYWHERE_HZ


@dataclass(frozen=True)
class Line(TwoPort):
    """γl = loss + j2πf·delay."""

    delay_s: PerUnit
    impedance_ohm: PerUnit = REFERENCE_OHM
    loss_np: PerUnit = 0.0

    @property
    def _step(self) -> PerUnit:
        return (self.impedance_ohm - REFERENCE_OHM) / (self.impedance_ohm + REFERENCE_OHM)

    def scattering(self, frequency_hz: Floats) -> Scattering:
        z = np.exp(-self.loss_np - 2j * np.pi * frequency_hz * self.delay_s)
        if not np.any(self._step):
            return Scattering(np.zeros(1), z, z * z, np.zeros(1))
        echoes = 1 / (1 - self._step**2 * z * z)
        s11, s21 = self._step * (1 - z * z) * echoes, (1 - self._step**2) * z * echoes
        return Scattering(s11, s21, s21 * s21, s11)

    def log_slope(self, frequency_hz: Floats) -> Complexes:
        round_trip = self._step**2 * np.exp(-2 * self.loss_np - 4j * np.pi * frequency_hz * self.delay_s)
        return -2j * np.pi * self.delay_s * (1 + round_trip) / (1 - round_trip)
