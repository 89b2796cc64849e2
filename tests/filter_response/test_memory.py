"""What is remembered never changes a number, and stays within its bound."""

import numpy as np
import pytest

from gnss_fe.filter_response import memory
from gnss_fe.filter_response.network.circuit import Circuit
from gnss_fe.filter_response.network.nodal import Component, Equations

FREQUENCY_HZ = np.linspace(1e9, 2e9, 5)


def in_series(kind):
    return Equations([Component("X", kind, ("in", "out"), 1e-9)], (("in", "0"), ("out", "0")), (50.0, 50.0))


def test_an_equal_circuit_is_solved_once_and_a_different_one_again(monkeypatch):
    solve, solved = Circuit._solve, []
    monkeypatch.setattr(Circuit, "_solve", lambda *args: solved.append(args) or solve(*args))
    coil, values = in_series("L"), np.array([[1e-9], [2e-9]])
    expected = 100 / (100 + 2j * np.pi * FREQUENCY_HZ * values)
    Circuit(coil, [values]).gain(FREQUENCY_HZ)[:] = 0  # a caller may do with its result as it likes
    assert Circuit(coil, [values.copy()]).gain(FREQUENCY_HZ.copy()) == pytest.approx(expected)
    assert len(solved) == 1

    values *= 2
    assert Circuit(coil, [values]).gain(FREQUENCY_HZ / 2) == pytest.approx(expected)
    assert Circuit(coil, [values]).gain(FREQUENCY_HZ) != pytest.approx(expected)
    Circuit(in_series("C"), [values]).gain(FREQUENCY_HZ)
    assert len(solved) == 4


def test_the_least_recently_used_goes_first(monkeypatch):
    monkeypatch.setattr(memory, "_MOST_BYTES", 100_000)
    remembered, computed = memory._Memory(), []
    for number in (0, 1, 2, 3, 4, 0, 5, 6, 0, 1):
        remembered(memory, [number], lambda number=number: computed.append(number) or np.zeros(1000, complex))
    assert computed == [0, 1, 2, 3, 4, 5, 6, 1]
