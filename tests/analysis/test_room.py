"""The room that a design leaves on its limits, against closed forms; and the room that is left for a ripple."""

import numpy as np
import pytest
from scipy.stats import gmean
from support import spreads_m

from gnss_fe.metrics.catalogue import LOSS, REJECTION, SPREAD
from gnss_fe.metrics.checks import room, shared_room


def test_the_room_on_a_rejection_is_the_share_of_the_allowed_amplitude_that_does_not_leak():
    leaks = np.array([0.001, 0.005, 0.01, 0.02])  # where 40 dB allows 0.01
    assert room(REJECTION, -20 * np.log10(leaks) - 40, 40) == pytest.approx([0.9, 0.5, 0, -1])


def test_the_shared_room_is_the_geometric_mean_of_each_limits_tightest_subject():
    rooms = np.random.default_rng(1).uniform(0.05, 1, (4, 6))
    expected = gmean([rooms[:2].min(axis=0), rooms[2], rooms[3]])
    assert shared_room(zip([SPREAD, SPREAD, LOSS, REJECTION], rooms, strict=True)) == pytest.approx(expected)


def test_missed_limits_leave_no_room_however_many_they_are():
    assert shared_room([(SPREAD, np.array([-0.5, -0.5])), (LOSS, np.array([-0.5, 0.5]))]).tolist() == [0, 0]


def test_without_limits_a_batch_of_any_size_has_all_the_room():
    assert np.broadcast_to(shared_room([]), 3).tolist() == [1, 1, 1]


def test_no_ripple_is_asked_for_if_none_would_do_on_one_of_two_signals(design):
    signals = "signals: [glonass-l1of, glonass-l2of]"
    bands = "[{center: 1246 MHz, width: 150 MHz}, {from: 1559 MHz, to: 1610 MHz}]"
    rest = f"{{type: butterworth, order: 5, bands: {bands}}}"
    alone_m = spreads_m(design(rest, signals))
    assert alone_m["glonass-l2of"] < 0.3 < alone_m["glonass-l1of"]
    rows = ", ".join(f"{{center: {mhz} MHz, width: 12 MHz, loss: 2 dB, delay_ripple: 30 ns}}" for mhz in (1246, 1602))
    found = design(f"[{{type: datasheet, bands: [{rows}]}}, {rest}]", signals)
    assert found["phase_correction_needed"] is None
    assert "No ripple would be small enough" in found["verdict"]
    assert "alone spreads glonass-l1of" in found["verdict"]
