"""Any number in a response may be a column, which makes a batch of units."""

from dataclasses import replace

import numpy as np
import pytest

from gnss_fe.filter_response.formulas import DelayLine, FlatGain, Rational, Synthesized
from gnss_fe.filter_response.network.two_port import Element, Line, Network
from gnss_fe.filter_response.synthesis.prototypes import prototype
from gnss_fe.filter_response.synthesis.transform import ExactEdges, GivenZeros, Shifted
from gnss_fe.ranging_error.receiver import Loop
from gnss_fe.ranging_error.tracking import track, track_batch
from gnss_fe.signals import CATALOGUE, SPEED_OF_LIGHT_M_S

THIRD_ORDER = prototype("butterworth", 3)
COIL = Element("inductance", 6e-9, 60, is_series=False)


def between_coils(part):
    return Network([(COIL, 1.0), (part, 1.0), (COIL, 1.0)])


# Each makes a response from a factor near 1.
RESPONSES = {
    "level": lambda x: FlatGain(-3 * x),
    "delay": lambda x: DelayLine(50e-9 * x, 0.1),
    "echo": lambda x: DelayLine(50e-9, 0.1 * x),
    "unloaded Q": lambda x: Synthesized(THIRD_ORDER, ExactEdges([(1559e6, 1610e6)]), 300 * x),
    "complex centre": lambda x: Synthesized(THIRD_ORDER, Shifted(1590e6 * x, 80e6)),
    "centres": lambda x: Synthesized(THIRD_ORDER, GivenZeros([1230e6 * x, 1590e6 * x], [1400e6], 150e6)),
    "zeros": lambda x: Synthesized(THIRD_ORDER, GivenZeros([1230e6, 1590e6], [1400e6 * x], 150e6)),
    "element's Q": lambda x: replace(COIL, q=60 * x),
    "element's Q, joined": lambda x: between_coils(replace(COIL, q=60 * x)),
    "impedance": lambda x: Line(5e-9, 50 * x),
    "impedance, joined": lambda x: between_coils(Line(5e-9, 50 * x)),
    "line's loss": lambda x: Line(5e-9, 75, 0.1 * x),
    "line's loss, joined": lambda x: between_coils(Line(5e-9, 50, 0.1 * x)),
    "factor": lambda x: Rational(replace(THIRD_ORDER, factor=x), 1.7e9),
}


@pytest.mark.parametrize("make", RESPONSES.values(), ids=RESPONSES)
def test_a_column_gives_what_each_of_its_values_does(make):
    factors, frequency_hz = np.array([[0.99], [1.0], [1.005]]), np.linspace(1550e6, 1620e6, 8)
    batch, units = make(factors), [make(float(factor)) for factor in factors[:, 0]]
    assert batch.gain(frequency_hz) == pytest.approx(np.array([unit.gain(frequency_hz) for unit in units]), rel=1e-12)
    delays_s = np.array([unit.group_delay_s(frequency_hz) for unit in units])
    assert np.broadcast_to(batch.group_delay_s(frequency_hz), (3, 8)) == pytest.approx(delays_s, abs=1e-16)

    loop = Loop(CATALOGUE["glonass-l1of"], "early-late-power", 0.1, 24e6)
    together_s = track_batch(lambda rows: make(factors[rows]), np.arange(3), loop)
    alone_s = np.array([track(unit, loop, always_scan=True).delay_s for unit in units])
    assert together_s == pytest.approx(alone_s, abs=5e-4 / SPEED_OF_LIGHT_M_S)
