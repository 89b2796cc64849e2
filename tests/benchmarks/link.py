"""The Monte Carlo with limits on the link, against the script that an engineer would write instead.

Run it as `python tests/benchmarks/link.py`.
"""

import numpy as np
from monte_carlo import C_M_S, CARRIERS_HZ, KINDS, best_s, script_biases_m
from threadpoolctl import threadpool_limits

import gnss_fe

UNITS = 10_000
LNA = {"type": "gain", "gain": "18 dB", "noise_figure": "0.8 dB", "input_p1db": "-10 dBm", "iip2": "20 dBm"}
CHIP = {"type": "gain", "gain": "30 dB", "noise_figure": "4 dB", "input_p1db": "-35 dBm"}
OFFSET_HZ = np.linspace(-12e6, 12e6, 4001)
APART_MHZ = [(1626.5, 1660.5), (1710, 1785)]
ON_THE_LOBES_MHZ = [(777, 805), (1610, 1626.5), *APART_MHZ]  # the tone, or its harmonic, lies in the receiver's band
CASES = [
    ("synthesised: Butterworth, order 3", APART_MHZ),
    ("synthesised: Butterworth, order 3", ON_THE_LOBES_MHZ),
    ("sharp-edged: elliptic, order 7", APART_MHZ),
    ("sharp-edged: elliptic, order 7", ON_THE_LOBES_MHZ),
    ("measured: SAW, 200 kHz steps, 0.2° of noise", [(1626.5, 1635)]),
]


def spectrum(offset_hz):
    return np.sinc(offset_hz / 511e3) ** 2 / 511e3 * (abs(offset_hz) <= 12e6)


def script(gain, ranges_mhz):
    """The biases' script; then each channel's noise by the trapezoid rule, and 1,001 tones in each range."""
    losses_db, noises = [], []
    for carrier_hz, bias_m in zip(CARRIERS_HZ, script_biases_m(gain), strict=True):
        own = gain(carrier_hz + OFFSET_HZ)
        noise_k = abs(own) ** 2 * 10**1.8 * (130 + 290 * (10**0.08 - 1)) + 290 * (10**0.4 - abs(own) ** 2)
        noises.append(np.trapezoid(spectrum(OFFSET_HZ) * noise_k, OFFSET_HZ))
        prompt = np.trapezoid(spectrum(OFFSET_HZ) * own * np.exp(2j * np.pi * OFFSET_HZ * bias_m / C_M_S), OFFSET_HZ)
        losses_db.append(10 * np.log10(noises[-1] / 130 / 10**1.8 / abs(prompt) ** 2))
    allowed_mw = 1e3 * 1.380649e-23 * np.c_[noises] * (10**0.1 - 1) / 10**1.8
    tolerated_dbm = []
    for tone_hz in (1e6 * np.linspace(*each, 1001) for each in ranges_mhz):
        passed, harmonic = (abs(gain(n * tone_hz)) ** 2 for n in (1, 2))
        direct, doubled = (spectrum(n * tone_hz - CARRIERS_HZ[:, None]) / allowed_mw for n in (1, 2))
        loads = [10, 10**5.3 * passed.max(), (passed * direct).max(), np.sqrt((harmonic * doubled).max() / 400)]
        tolerated_dbm.append(-10 * np.log10(max(loads)))
    return [max(losses_db), *tolerated_dbm]


def row(kind, ranges_mhz):
    stages, gain_of = KINDS[kind]
    mask = [{"from": f"{low} MHz", "to": f"{high} MHz", "at_least": "-125 dBm"} for low, high in ranges_mhz]
    keys = {
        "signals": "glonass-l1of",
        "limits": {"inter_channel_bias": "99 m", "cn0_loss": "6 dB", "blocking": mask},
        "tolerance": {"trials": UNITS},
        "designs": {"it": [LNA, *(stages if isinstance(stages, list) else [stages]), CHIP]},
    }
    scenario, gain = gnss_fe.make_scenario(keys), gain_of(np.ones(1))
    script_s, ours_s = best_s(lambda: script(gain, ranges_mhz)), best_s(lambda: gnss_fe.analyze(scenario)) / UNITS
    apart_db = np.abs(gnss_fe.analyze(scenario).checks.value[1:] - script(gain, ranges_mhz)).max()
    times = f"{1e3 * script_s:.0f} ms | {1e6 * ours_s:.0f} µs | {script_s / ours_s:,.0f}"
    print(f"| {kind} | {len(ranges_mhz)} | {times} | {apart_db:.3f} dB |")


if __name__ == "__main__":
    print("| Design | Ranges | The script | gnss-fe | Ratio | Difference |\n|---|---|---|---|---|---|")
    with threadpool_limits(1):
        for case in CASES:
            row(*case)
