"""The quick paths against plain integrals, on random receivers and filters; and batches against single designs."""

from functools import partial

import numpy as np
import pytest
from sampled_codes import error, rest_s
from support import C_M_S, touchstone

import gnss_fe
from gnss_fe.analysis.evaluate.evaluation import evaluate_temperatures
from gnss_fe.analysis.evaluate.link_rows import multipath_envelope_m
from gnss_fe.analysis.production.draws import Draws
from gnss_fe.metrics.catalogue import METRICS
from gnss_fe.metrics.units import Units
from gnss_fe.position.solutions import Sky
from gnss_fe.ranging_error.receiver import DISCRIMINATORS

LNA = {
    "type": "gain",
    "gain": "14 dB",
    "noise_figure": "1 dB",
    "input_p1db": "-8 dBm",
    "iip3": "0 dBm",
    "iip2": "20 dBm",
}
CHIP = {"type": "gain", "gain": "30 dB", "noise_figure": "6 dB", "input_p1db": "-35 dBm", "iip3": "-25 dBm"}
CARRIERS_MHZ = {
    "gps-l1ca": 1575.42,
    "galileo-e1": 1575.42,
    "gps-l5": 1176.45,
    "glonass-l1of": 1602,
    "beidou-b1i": 1561.098,
}


def random_case(seed):
    generator = np.random.default_rng(seed)
    name = generator.choice(list(CARRIERS_MHZ)).item()
    width_mhz = generator.uniform(22, 50) if name == "gps-l5" else generator.uniform(9, 40)
    kind = [
        {"type": "butterworth", "order": 4},
        {"type": "chebyshev1", "order": 6, "ripple": "0.5 dB"},
        {"type": "elliptic", "order": 5, "ripple": "0.3 dB", "attenuation": "40 dB"},
    ][seed % 3]
    band = {
        "center": f"{CARRIERS_MHZ[name] + width_mhz * generator.uniform(-0.2, 0.2):.3f} MHz",
        "width": f"{width_mhz:.3f} MHz",
    }
    cable = [{"type": "delay", "delay": f"{generator.uniform(20, 300):.1f} ns", "echo": "-20 dB"}] * (seed % 2)
    receiver = {
        "discriminator": generator.choice(list(DISCRIMINATORS)).item(),
        "spacing": generator.choice([0.05, 0.1, 0.2] if name == "galileo-e1" else [0.05, 0.1, 0.3, 0.7]).item(),
        "bandwidth": f"{generator.choice([12, 24, 40])} MHz",
    }
    signal = {"signal": name, "channels": [-3, 4]} if name == "glonass-l1of" else name
    chain = [LNA, kind | {"bands": band, "unloaded_q": 2000, "center_tolerance": "300 ppm"}, *cable, CHIP]
    echo = {"level": f"{generator.uniform(-15, -5):.1f} dB", "up_to": f"{generator.choice([40, 200, 600])} m"}
    return {"signals": [signal], "receiver": receiver, "multipath": echo, "designs": {"it": chain}}


def by_plain_integrals(scenario, carrier_hz, lock_s):
    (loop,), echo = scenario.loops, scenario.link.echo
    offset_hz = np.linspace(-0.5, 0.5, 3001) * loop.bandwidth_hz
    power = loop.signal.spectrum_per_hz(offset_hz) * np.gradient(offset_hz) * np.r_[0.5, np.ones(2999), 0.5]
    gain, spacing_s = scenario.response("it", carrier_hz + offset_hz), loop.spacing_chips * loop.chip_s
    noise_k = 130
    for stage in scenario.designs[0].chain:
        own = abs(stage.response().gain(carrier_hz + offset_hz)) ** 2
        figure_db = getattr(stage, "noise_figure_db", None)
        noise_k = own * noise_k + 290 * (own * (10 ** (figure_db / 10) - 1) if figure_db else np.maximum(1 - own, 0))

    def at(delay_s, paths=1):
        return np.sum(power * gain * paths * np.exp(2j * np.pi * offset_hz * delay_s))

    taps = {-0.5: 1, 0.5: -1} | ({-1: -0.5, 1: 0.5} if loop.discriminator == "double-delta" else {})
    is_power = loop.discriminator == "early-late-power"
    weights = {n * spacing_s: w * np.conj(at(lock_s + is_power * n * spacing_s)) for n, w in taps.items()}
    shape = sum(a * np.exp(2j * np.pi * offset_hz * delay_s) for delay_s, a in weights.items())
    slope = at(lock_s, 2j * np.pi * offset_hz * shape).real
    noise_m = C_M_S * np.sqrt(1.380649e-23 / 1e-16 * np.sum(power * noise_k * abs(shape) ** 2)) / abs(slope)

    def shift_m(path_s):
        def error_at(delay_s, paths):
            return error(loop.discriminator, lambda offset_s: at(delay_s + offset_s, paths), spacing_s)

        both = (1 + sign * echo.amplitude * np.exp(-2j * np.pi * offset_hz * path_s) for sign in (1, -1))
        return C_M_S * max(abs(rest_s(partial(error_at, paths=each), lock_s + 1e-11, 5e-9) - lock_s) for each in both)

    return 10 * np.log10(np.sum(power * noise_k) / 130 / abs(at(lock_s)) ** 2), noise_m, shift_m


@pytest.mark.parametrize("seed", range(24))
def test_the_figures_equal_plain_integrals(seed):
    result = gnss_fe.analyze(scenario := gnss_fe.make_scenario(random_case(seed)))
    (row,) = result.signals.itertuples()
    found = [
        by_plain_integrals(scenario, it.frequency_hz, it.code_bias_m / C_M_S) for it in result.channels.itertuples()
    ]
    losses_db, noises_m, shifts_m = zip(*found, strict=True)
    assert (row.cn0_loss_db, row.code_noise_m) == (
        pytest.approx(max(losses_db), abs=2e-3),
        pytest.approx(max(noises_m), rel=1e-3),
    )
    path_m, *errors_m = multipath_envelope_m(result._analysis.designs[0].nominal, scenario.loops[0])
    larger_m = np.abs(errors_m).max(axis=0)
    assert larger_m.max() == pytest.approx(row.multipath_error_m, rel=1e-4)
    tried = [larger_m.argmax(), *np.random.default_rng(seed).integers(len(path_m), size=3)]
    misfits_m = [max(abs(each(path_m[n] / C_M_S) - larger_m[n]) for n in tried) for each in shifts_m]
    assert min(misfits_m) < 3e-3 * larger_m.max()


def in_a_batch(scenario, count):
    """The first units' link figures by metric, (subjects, units); and each unit as a design of its own."""
    (design,) = scenario.designs
    table = Draws(design, 1).table(0, count)

    def figures(units):
        return {it: np.array([value.values for _, value in it.read(units)]) for it in METRICS.values() if it.of_link}

    def alone(unit):
        own = design.at(25, {key: column[unit].item() for key, column in table.items()})
        return figures(evaluate_temperatures(scenario, own, Sky())[25].units)

    probes = evaluate_temperatures(scenario, design, Sky())[25].probes
    return figures(Units(probes, design.batch(25, table), np.arange(count))), alone


@pytest.mark.parametrize("seed", range(10))
def test_a_unit_of_a_batch_equals_that_design_alone(seed):
    keys = random_case(seed)
    carrier_mhz = CARRIERS_MHZ[gnss_fe.make_scenario(keys).loops[0].signal.name]
    keys["designs"]["it"][0] = LNA | {"tolerances": {"gain": "1 dB", "iip2": "2 dB", "input_p1db": "1 dB"}}
    keys["interference"] = [
        {"center": f"{carrier_mhz / 2 + 0.3} MHz", "width": "1 MHz", "power": "-42 dBm"},
        {"center": f"{carrier_mhz + 5.2} MHz", "power": "-90 dBm"},
    ]
    ranges_mhz = [(carrier_mhz / 2 - 9, carrier_mhz / 2 - 1), (carrier_mhz + 4, carrier_mhz + 30), (1710, 1785)]
    keys["limits"] = {
        "blocking": [{"from": f"{low} MHz", "to": f"{high} MHz", "at_least": "-50 dBm"} for low, high in ranges_mhz]
    }
    batch, alone = in_a_batch(gnss_fe.make_scenario(keys), 40)
    for unit in (0, 17, 39):
        for metric, expected in alone(unit).items():
            tolerance = {"dB": {"abs": 5e-3}, "dBm": {"abs": 0.05}, "m": {"rel": 1e-3}}[metric.unit]
            assert batch[metric][:, unit] == pytest.approx(expected[:, 0], **tolerance), metric.key


def with_a_spur(write, name="spur.s2p", at_mhz=1747.31):
    """A synthetic filter with 60 dB of rejection, but for a resonance of −12 dB that is 120 kHz wide."""
    frequency_hz = np.union1d(np.arange(1500e6, 1900e6, 1e6), at_mhz * 1e6 + np.arange(-3e6, 3e6, 1e4))
    gain = (
        1 / (1 + ((frequency_hz - 1585e6) / 40e6) ** 8) + 1e-3 + 0.25 / (1 + ((frequency_hz - at_mhz * 1e6) / 6e4) ** 2)
    )
    return write(touchstone(frequency_hz, gain), name)


def behind(stage, **keys):
    limits = {"blocking": {"band": "LTE 3 uplink", "at_least": "-20 dBm"}}
    return gnss_fe.make_scenario({"signals": "gps-l1ca", "limits": limits, "designs": {"it": [stage, CHIP]}, **keys})


def test_a_narrow_spur_is_found_wherever_it_has_moved(write):
    scenario = behind({"type": "measured", "file": with_a_spur(write), "center_tolerance": "1000 ppm"})
    (row,) = gnss_fe.analyze(scenario).table("blocking").itertuples()
    assert (row.tolerated_dbm, row.frequency_hz) == (pytest.approx(-23, abs=0.03), pytest.approx(1747.31e6, abs=2e3))
    batch, _ = in_a_batch(scenario, 50)
    assert batch[METRICS["blocking"]] == pytest.approx(np.full((1, 50), -23), abs=0.05)


def test_each_unit_of_a_lot_is_searched_for_its_own_spur(write):
    for number, at_mhz in enumerate([1850.0, 1851.0, 1722.77, 1852.0]):
        with_a_spur(write, f"lot/{number}.s2p", at_mhz)
    units = gnss_fe.analyze(behind({"type": "measured", "lot": "lot"})).table("units")
    assert units.meets_limits.tolist() == [True, True, False, True]
