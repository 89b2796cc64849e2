"""A single design by the series against the same design by the scan, which is the definition."""

from dataclasses import replace

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from gnss_fe.filter_response.combinations import Cascade, Parallel
from gnss_fe.filter_response.formulas import DelayLine, FlatGain, Synthesized
from gnss_fe.filter_response.response import Span
from gnss_fe.filter_response.synthesis.prototypes import prototype
from gnss_fe.filter_response.synthesis.transform import ExactEdges
from gnss_fe.ranging_error import tracking
from gnss_fe.ranging_error.lock_scan import scan_for_lock
from gnss_fe.ranging_error.quadrature import Grid
from gnss_fe.ranging_error.receiver import DISCRIMINATORS, Loop
from gnss_fe.ranging_error.tracking import track
from gnss_fe.signals import SPEED_OF_LIGHT_M_S
from gnss_fe.signals.catalogue import CATALOGUE, DEFAULT_SIGNALS, TRACKINGS
from gnss_fe.signals.modulation import sine_boc

BOC_14_2 = replace(CATALOGUE["gps-l1ca"], chip_rate_hz=2.046e6, modulation=sine_boc("BOC(14,2)", 14))
SIGNALS = [signal for signals in TRACKINGS.values() for signal in signals.values()]
SIGNALS += [CATALOGUE["glonass-l1of"], BOC_14_2] * 8
MODELS = [("butterworth", 3), ("bessel", 4), ("chebyshev1", 9, 0.5), ("elliptic", 7, 0.5, 40), ("cauer-ideal", 29)]


@pytest.fixture(autouse=True)
def _one_thread():
    with threadpool_limits(1):
        yield


def random_case(generator):
    def one_of(choices):
        return choices[generator.integers(len(choices))]

    signal = one_of(SIGNALS)
    bandwidth_hz = 2 * signal.sideband_hz + one_of([2e6, 4e6, 16e6, 24e6, 40e6])
    loop = Loop(signal, one_of(list(DISCRIMINATORS)), one_of([0.02, 0.1, 0.2, 0.5, 1.0]), bandwidth_hz)
    if generator.random() < 0.2:
        loop = loop.through([Span(loop.received.from_hz, loop.received.to_hz + 20e6)])
    below_hz, above_hz = 10 ** generator.uniform(6, 7.6, 2)
    band = (signal.carriers_hz[0] - below_hz, signal.carriers_hz[-1] + above_hz)
    own, delay_s = Synthesized(prototype(*one_of(MODELS)), ExactEdges([band])), 10 ** generator.uniform(-8, -6)
    with_echo = Cascade([own, DelayLine(delay_s, generator.uniform(0, 0.4))])
    two_paths = Parallel([own, Cascade([own, DelayLine(delay_s), FlatGain(generator.uniform(-20, 2))])])
    return one_of([own, own, with_echo, two_paths]), loop


@pytest.mark.parametrize("seed", range(10))
def test_the_series_locks_where_the_scan_does(seed):
    generator = np.random.default_rng(seed)
    for response, loop in (random_case(generator) for _ in range(20)):
        quick, scanned = track(response, loop), track(response, loop, always_scan=True)
        assert quick.delay_s == pytest.approx(scanned.delay_s, abs=1e-5 / SPEED_OF_LIGHT_M_S, nan_ok=True)
        assert quick.prompt == pytest.approx(scanned.prompt, rel=3e-7)
        assert (quick.stable == scanned.stable).all()


@pytest.mark.parametrize("model", MODELS)
def test_ordinary_designs_need_no_scan(model, monkeypatch):
    monkeypatch.delattr(tracking, "scan_for_lock")
    response = Synthesized(prototype(*model), ExactEdges([(1215e6, 1254e6), (1559e6, 1610e6)]))
    for name in DEFAULT_SIGNALS:
        assert track(response, Loop(CATALOGUE[name], "early-late-power", 0.1, 24e6)).stable.all()


def test_a_wide_signal_behind_a_narrow_filter_equals_a_fine_grid():
    """The lock lies far from the delay at the probes, so the panels must resolve that difference too."""
    loop = Loop(CATALOGUE["gps-l5"], "double-delta", 0.05, 40e6)
    response = Synthesized(prototype("elliptic", 9, 0.1, 60), ExactEdges([(1175.5e6, 1177.6e6)]))
    edges_hz = np.union1d(np.linspace(*loop.received, 81), np.linspace(1175e6, 1178e6, 601))
    grid = Grid(np.column_stack([edges_hz[:-1], edges_hz[1:]]))
    fine_s = scan_for_lock(loop, grid, response.gain(grid.frequency_hz)).delay_s
    assert track(response, loop).delay_s == pytest.approx(fine_s, abs=1e-4 / SPEED_OF_LIGHT_M_S)
