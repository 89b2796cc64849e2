"""A batch of units against the same units one at a time, which are scanned on adaptive panels."""

import numpy as np
import pytest
from rough_files import ceramic, saw
from support import drawn_units

import gnss_fe
from gnss_fe.ranging_error import tracking
from gnss_fe.ranging_error.tracking import track
from gnss_fe.signals import SPEED_OF_LIGHT_M_S

TOLERANCE = {"center_tolerance": "300 ppm"}
SHARP = {"ripple": "0.5 dB", "attenuation": "40 dB"}


def filter_of(kind, order, from_mhz, to_mhz, **keys):
    return {"type": kind, "order": order, "bands": {"from": from_mhz * 1e6, "to": to_mhz * 1e6}, **keys, **TOLERANCE}


def file_of(network):
    return {"type": "measured", "data": network, **TOLERANCE}


def random_chain(generator):
    order, to_mhz = int(generator.integers(2, 10)), generator.uniform(1607, 1620)
    parts = [
        filter_of("elliptic", order, 1559, to_mhz, **SHARP),
        filter_of("butterworth", order, 1559, to_mhz, unloaded_q=generator.uniform(300, 5000)),
        file_of(saw(10 ** generator.uniform(4.5, 6.5), generator.uniform(0, 1), edges_ghz=(1.558, to_mhz / 1e3))),
    ]
    before = [
        [],
        [file_of(ceramic(2e6, 0.05)), {"type": "line", "delay": f"{generator.uniform(1, 200)} ns", "tolerance": "1 %"}],
        [{"type": "delay", "delay": f"{generator.uniform(10, 900)} ns", "echo": f"{generator.uniform(-40, -12)} dB"}],
    ]
    return [*before[generator.integers(3)], parts[generator.integers(3)]]


def both_ways_m(stages, signal="glonass-l1of", units=4, **receiver):
    scenario = gnss_fe.make_scenario({"signals": signal, "receiver": receiver, "designs": {"it": stages}})
    (design,), (loop,) = scenario.designs, scenario.loops
    _, batch = drawn_units(design)
    together_s = tracking.track_batch(batch, np.arange(40), loop)[:units]
    alone_s = [track(batch(np.array([unit])), loop, always_scan=True).delay_s for unit in range(units)]
    return SPEED_OF_LIGHT_M_S * together_s, SPEED_OF_LIGHT_M_S * np.array(alone_s)


@pytest.mark.parametrize("seed", range(12))
def test_a_batch_stays_within_a_millimetre(seed):
    generator = np.random.default_rng(seed)
    signal = generator.choice(["glonass-l1of", "glonass-l1of", "gps-l1ca", "galileo-e1", "beidou-b1i"])
    spacing = generator.choice([0.05, 0.1, 0.3])
    together_m, alone_m = both_ways_m(random_chain(generator), str(signal), spacing=float(spacing))
    assert together_m == pytest.approx(alone_m, abs=1e-3)


@pytest.mark.parametrize(
    "stages",
    [
        filter_of("butterworth", 8, 1597, 1607),
        filter_of("elliptic", 7, 1559, 1608, unloaded_q=3000, **SHARP),
        [file_of(ceramic(2e6, 0.05)), {"type": "line", "delay": "60 ns"}, file_of(saw(1e6, 0.7))],
    ],
    ids=["narrow", "edge beside a channel", "files and a cable"],
)
def test_hard_designs_need_none_of_the_slow_paths(stages, monkeypatch):
    on_panels = tracking.on_panels
    panels_for = []
    monkeypatch.setattr(tracking, "on_panels", lambda *args: panels_for.append(args) or on_panels(*args))
    together_m, alone_m = both_ways_m(stages)
    assert together_m == pytest.approx(alone_m, abs=1e-3)
    assert len(panels_for) == len(alone_m)  # the scans that it is compared with
