"""A part that was measured in one way, and is mounted in another: as an element, or as an end of the chain."""

import numpy as np

from gnss_fe.arrays import Complexes, Floats
from gnss_fe.filter_response.measured.minimum_phase import minimum_phase_rad
from gnss_fe.filter_response.network.two_port import step_reflection
from gnss_fe.filter_response.response import nonzero
from gnss_fe.filter_response.survey import GNSS_BANDS

SERIES, SHUNT = "series", "shunt"
VOLTAGE, CURRENT, MINIMUM_PHASE = DRIVES = ("voltage", "current", "minimum-phase")

_FLAT = 0.1  # the most by which a resistance or a conductance varies, to count as constant
_NOTHING = 1e-7  # no analyser reads so little at every frequency
_MOST_MISFIT = 0.5
_LEAST_ACCEPTED = 1e-6  # of the power; noise takes a full reflection past 1


def _symmetric(reflection: Complexes, transmission: Complexes) -> Complexes:
    return np.moveaxis(np.array([[reflection, transmission], [transmission, reflection]]), -1, 0)


def unmeasured(s: Complexes) -> tuple[str, ...]:
    """A one-path analyser fills the reverse direction with zeros, which in decibels read as ones."""
    is_filler = (np.abs(s) < _NOTHING).all(axis=0) | ((s == 1).all(axis=0) & (s[:, 1, 1] == 1).all())
    if not (is_filler[0, 1] and is_filler[1, 1]):
        return ()
    return ("S11", "S12", "S22") if is_filler[0, 0] else ("S12", "S22")


def fixture(frequency_hz: Floats, s: Complexes) -> tuple[str | None, float]:
    """How one component lay between two ports, and how far the data depart from that in the GNSS bands.

    None if they are those of no single component.
    """
    s11, s21 = s[:, 0, 0], s[:, 1, 0]
    misfits = {SERIES: np.abs(s21 + s11 - 1), SHUNT: np.abs(s21 - s11 - 1)}
    best, other = sorted(misfits, key=lambda each: misfits[each].mean())
    worst = float(np.interp(np.linspace(*GNSS_BANDS, 1201), frequency_hz, misfits[best]).max())
    is_clear = misfits[best].mean() < misfits[other].mean() / 2 and worst < _MOST_MISFIT
    return best if is_clear else None, worst


def component_reflection(s: Complexes, measured_in: str) -> Complexes:
    """The component as a one-port: with port 2 grounded if it lay in series, and left open if it lay across."""
    far = -1 if measured_in == SERIES else 1
    return np.asarray(s[:, 0, 0] + far * s[:, 0, 1] * s[:, 1, 0] / nonzero(1 - far * s[:, 1, 1]))


def as_element(reflection: Complexes, mounted_in: str) -> Complexes:
    """The S-matrices of a one-port's impedance, in series or across the line."""
    if mounted_in == SERIES:
        return _symmetric((1 + reflection) / (3 - reflection), 2 * (1 - reflection) / (3 - reflection))
    return _symmetric((reflection - 1) / (3 + reflection), 2 * (1 + reflection) / (3 + reflection))


def referred(reflection: Complexes, from_ohm: float, to_ohm: float) -> Complexes:
    step = step_reflection(from_ohm, to_ohm)
    return np.asarray((reflection - step) / nonzero(1 - step * reflection))


def accepted(reflection: Complexes) -> Floats:
    """The share of the power that is not reflected."""
    return np.maximum(1 - np.abs(reflection) ** 2, _LEAST_ACCEPTED)


def likely_drive(reflection: Complexes) -> str:
    """Without loss, a constant resistance lies behind a constant voltage, and a constant conductance a current."""
    power = accepted(reflection)
    matched = power > power.max() / 4
    for drive, wave in ((VOLTAGE, 1 - reflection), (CURRENT, 1 + reflection)):
        low, high = np.percentile(np.abs(wave[matched]) ** 2 / power[matched], [5, 95])
        if high - low < _FLAT * high:
            return drive
    return MINIMUM_PHASE


def as_end(frequency_hz: Floats, reflection: Complexes, drive: str) -> Complexes:
    """A source or a load, as a two-port that passes what it does not reflect. It serves either way round.

    Its reflection does not state the phase of that. The minimum phase is the same wherever along a cable the
    reflection was measured, which that of a voltage or a current behind it is not. A trace that does not reach
    nearly full reflection at both ends understates that delay, and so the mean bias.
    """
    magnitude = np.sqrt(accepted(reflection))
    if drive == MINIMUM_PHASE:
        phase_rad = minimum_phase_rad(frequency_hz, np.log(magnitude))
    else:
        phase_rad = np.angle(1 - reflection if drive == VOLTAGE else 1 + reflection)
    return _symmetric(reflection, magnitude * np.exp(1j * phase_rad))
