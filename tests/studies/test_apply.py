"""`apply`, on synthetic recordings: against SciPy's filter, NumPy's convolution, SigMF's library and gnss-sdr."""

import hashlib
import json
import re
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import sigmf
import yaml
from hypothesis import HealthCheck, given, settings, strategies as st
from support import MAIN_EXAMPLE, ON_L1, SCENARIOS, scipy_bandpass, touchstone

import gnss_fe

RATE_HZ, CENTER_HZ = 32e6, 1602e6
RAW = {"sample_rate": RATE_HZ, "center": CENTER_HZ, "datatype": "cf32_le"}
OPTIONS = ("--sample-rate", "32 MHz", "--center", "1602 MHz", "--datatype")
BANDPASS = {"type": "butterworth", "order": 3, "bands": {"from": "1559 MHz", "to": "1610 MHz"}}
WIRE = {"type": "gain", "gain": "0 dB"}
THREE_SAMPLES = {"type": "delay", "delay": "93.75 ns"}  # and at 1600 MHz, a whole number of cycles


def scenario_of(*stages):
    return gnss_fe.make_scenario({"designs": {"it": list(stages)}})


def noise(count=20_000, share=0.97, seed=0):
    """Periodic, of 0.1 rms, over a share of the band."""
    spectrum = np.random.default_rng(seed).normal(size=2 * count).view(complex)
    samples = np.fft.ifft(spectrum * (np.abs(np.fft.fftfreq(count)) < share / 2))
    return (0.1 * samples / samples.std()).astype(np.complex64)


def through(samples, gain, center_hz=CENTER_HZ):
    return np.fft.ifft(np.fft.fft(samples) * gain(center_hz + np.fft.fftfreq(len(samples), 1 / RATE_HZ)))


def applied_to(samples, scenario, **options):
    samples.tofile("in.bin")
    applied = gnss_fe.apply(scenario, "in.bin", "out.bin", **RAW | options)
    return applied, np.fromfile("out.bin", np.complex64)


def write_pair(content, captures=({"sample_start": 0, "frequency": 1600e6},), annotations=(), **keys):
    def core(plain):
        return {f"core:{key}": value for key, value in plain.items() if value is not None}

    keys = {"datatype": "cf32_le", "sample_rate": RATE_HZ, "version": "1.2.0"} | keys
    metadata = {"global": core(keys), "captures": [*map(core, captures)], "annotations": [*map(core, annotations)]}
    Path("in.sigmf-meta").write_text(json.dumps(metadata))
    Path("in.sigmf-data").write_bytes(bytes(content))
    return metadata


def test_the_model_gives_what_gnss_sdr_tracked():
    """The file holds how far gnss-sdr 0.0.17 moved its code phase; tests/experiments/gnss_sdr.py repeats it."""
    tracked, misses_m = pd.read_csv(Path(__file__).with_name("gnss-sdr-tracked.csv")), []
    keys = yaml.safe_load(MAIN_EXAMPLE.read_text(encoding="utf-8"))
    keys |= {"signals": ["glonass-l1of"], "designs": {name: keys["designs"][name] for name in set(tracked.design)}}
    for spacing, rows in tracked.groupby("spacing_chips"):
        keys["receiver"]["spacing"] = spacing
        both = rows.merge(gnss_fe.analyze(gnss_fe.make_scenario(keys)).channels, on=["design", "channel"])
        misses_m += list(both.code_bias_m_x - both.code_bias_m_y)
    assert len(misses_m) == 30
    assert np.sqrt(np.mean(np.square(misses_m))) < 0.015


@pytest.mark.parametrize("delay_s", [0, 10.3e-9, 400e-6])
def test_the_output_is_the_input_through_the_response_with_no_delay_added(delay_s):
    samples = noise(300_000)  # several blocks
    applied, found = applied_to(samples, scenario_of(BANDPASS, {"type": "delay", "delay": f"{delay_s * 1e9} ns"}))
    wanted = through(samples, lambda at_hz: scipy_bandpass(at_hz) * np.exp(-2j * np.pi * at_hz * delay_s))
    assert len(found) == len(samples)
    assert np.abs(found - wanted)[15_000:-2000].max() < 2e-6
    assert applied.taps <= 2048
    assert applied.warnings == ()


@pytest.mark.parametrize("stage", ["narrow", "measured", "kinked"])
def test_the_stated_error_is_that_of_the_impulse_response(stage):
    stages = {
        "narrow": BANDPASS | {"bands": {"center": "1600 MHz", "width": "30 kHz"}},
        "measured": {"type": "measured", "file": SCENARIOS / "parts/saw-narrow.s2p"},
        "kinked": BANDPASS | {"type": "butterworth-asymptotic"},
    }
    scenario, impulse = scenario_of(stages[stage]), np.fft.fftshift(np.eye(1, 200_002, dtype=np.complex64)[0])
    applied, found = applied_to(impulse, scenario)
    cycles = np.fft.fftfreq(len(impulse))
    wanted = scenario.response(None, CENTER_HZ + cycles * RATE_HZ)
    error = np.abs(np.fft.fft(np.fft.ifftshift(found)) - wanted)[np.abs(cycles) <= 0.49].max() / np.abs(wanted).max()
    assert 20 * np.log10(error) == pytest.approx(applied.response_error_db, abs=3)
    assert (error > 1e-3) == any("departs" in warning for warning in applied.warnings)
    assert stage != "narrow" or applied.taps > 4096


def test_a_fir_at_its_own_rate_is_a_plain_convolution():
    taps, samples = noise(21, seed=1), noise(share=1)
    stage = {"type": "fir", "data": taps, "sample_rate": "32 MHz", "center": "1602 MHz"}
    applied, found = applied_to(samples, scenario_of(stage))
    assert np.abs(found - np.convolve(samples, taps)[: len(samples)]).max() < 1e-6
    assert applied.taps == 24


def test_the_fir_from_correct_equalizes_a_recording_that_has_been_through_the_filter(cli, write):
    write(f"{ON_L1}\ndesigns: {{it: {json.dumps(BANDPASS)}}}")
    cli("correct", "s.yaml", "--out", "c", "--format", "json")
    impulse = np.eye(1, 8192, 4096)[0]
    through(impulse, scipy_bandpass).astype(np.complex64).tofile("in.bin")
    cli("apply", "c/corrected.yaml", "in.bin", "--fir-only", "--out", "out.bin", *OPTIONS, "cf32_le")

    def delay_spread_s(name):
        spectrum = np.fft.fftshift(np.fft.fft(np.fft.ifftshift(np.fromfile(name, np.complex64))))
        phase_rad = np.unwrap(np.angle(spectrum[3072:5120]))[::64]  # the channels' 8 MHz
        return np.ptp(np.diff(phase_rad)) / (2 * np.pi * 250e3)

    assert delay_spread_s("out.bin") < delay_spread_s("in.bin") / 10
    cli("apply", str(next(Path("c").glob("fir-*.csv"))), "in.bin", "--out", "same.bin", *OPTIONS, "cf32_le")
    assert Path("same.bin").read_bytes() == Path("out.bin").read_bytes()
    halved = yaml.safe_load(Path("c/corrected.yaml").read_text(encoding="utf-8"))
    halved["designs"]["it-fir"].append({"type": "gain", "gain": "-6.0206 dB"})
    write(yaml.safe_dump(halved), "c/halved.yaml")
    assert not cli("apply", "c/halved.yaml", "in.bin", "--fir-only", "--out", "half.bin", *OPTIONS, "cf32_le").err
    assert np.allclose(2 * np.fromfile("half.bin", np.complex64), np.fromfile("out.bin", np.complex64), atol=1e-5)
    whole = cli("apply", "c/corrected.yaml", "in.bin", "--design", "it-fir", "--out", "o.bin", *OPTIONS, "cf32_le")
    assert "--fir-only" in whole.out
    corrected = gnss_fe.load_scenario("c/corrected.yaml")
    with pytest.raises(gnss_fe.InputError, match="Use the design it-fir"):
        gnss_fe.apply(corrected, "in.bin", "o.bin", "it", fir_only=True, **RAW)
    with pytest.raises(gnss_fe.InputError, match="acts on"):
        gnss_fe.apply(corrected, "in.bin", "o.bin", fir_only=True, **RAW | {"center": 1246e6})


@pytest.mark.parametrize("name", ["cf32_be", "cf64_le", "ci32_le", "ci16_le", "ci16_be", "cu16_le", "ci8", "cu8"])
def test_a_datatype_is_read_as_sigmfs_library_reads_it_and_comes_back_whole(name):
    part = np.dtype(f"{'>' if name.endswith('be') else '<'}{name[1]}{int(re.search('[0-9]+', name)[0]) // 8}")
    limits = (-1, 1) if part.kind == "f" else (np.iinfo(part).min, np.iinfo(part).max)
    parts = np.append(np.random.default_rng(0).uniform(*limits, 3998), limits).astype(part)
    write_pair(parts.tobytes(), datatype=name)
    assert gnss_fe.apply(scenario_of(WIRE), "in.sigmf-meta", "same").clipped_samples == 0
    assert np.fromfile("same.sigmf-data", part) == pytest.approx(parts, abs=1e-6, rel=0)
    gnss_fe.apply(scenario_of(WIRE), "in.sigmf-data", "floats.sigmf-meta", out_datatype="cf32_le")
    wanted = sigmf.fromfile("in.sigmf-meta").read_samples()
    assert np.fromfile("floats.sigmf-data", np.complex64) == pytest.approx(wanted, abs=1e-6)


@pytest.mark.parametrize("out", ["out.sigmf-meta", "out.sigmf", "out.bin"])
def test_sigmfs_library_accepts_the_output_and_the_metadata_stay_true(out):
    samples, annotations = noise(), [{"sample_start": 5, "sample_count": 9, "label": "burst"}]
    checksum = hashlib.sha512(samples).hexdigest()
    old = write_pair(samples.tobytes(), annotations=annotations, sha512=checksum, author="A", data_doi="10.1/x")
    gnss_fe.apply(scenario_of(THREE_SAMPLES), "in", out)
    written = sigmf.fromfile(out.replace(".bin", ".sigmf-meta"))  # it checks the sum
    written.validate()
    assert written.read_samples()[3:] == pytest.approx(samples[:-3], abs=1e-6)
    assert (written.get_annotations(), written.get_captures()) == (old["annotations"], old["captures"])
    keys = written.get_global_info()
    assert (keys["core:author"], "core:data_doi" in keys, keys["core:sha512"] == checksum) == ("A", False, False)
    gnss_fe.apply(scenario_of(WIRE), out, "again")
    assert np.fromfile("again.sigmf-data", np.complex64)[3:] == pytest.approx(samples[:-3], abs=1e-6)


def test_an_archive_of_sigmfs_library_is_read():
    write_pair(noise().tobytes())
    sigmf.fromfile("in.sigmf-meta").archive("packed.sigmf")
    gnss_fe.apply(scenario_of(WIRE), "packed.sigmf", "out")
    assert np.fromfile("out.sigmf-data", np.complex64) == pytest.approx(noise(), abs=1e-6)


def test_headers_are_skipped_and_channels_and_unbroken_captures_are_filtered_through():
    samples = noise().reshape(-1, 2)
    content = b"head" + samples[:700].tobytes() + b"second!" + samples[700:].tobytes() + b"end"
    captures = [{"sample_start": n, "frequency": 1600e6, "header_bytes": size} for n, size in ((50, 4), (750, 7))]
    write_pair(content, captures, num_channels=2, trailing_bytes=3, offset=50)
    applied = gnss_fe.apply(scenario_of(THREE_SAMPLES), "in.sigmf-meta", "out")
    assert np.fromfile("out.sigmf-data", np.complex64).reshape(-1, 2)[3:] == pytest.approx(samples[:-3], abs=1e-6)
    assert (applied.samples, applied.warnings) == (10_000, ())
    assert "_bytes" not in Path("out.sigmf-meta").read_text()


def test_each_tuning_gets_its_own_filter_and_nothing_crosses_a_gap():
    first, second, centers_hz = noise(), noise(seed=1), (1575e6, 1602e6)
    captures = [{"sample_start": 20_000 * n, "frequency": each} for n, each in enumerate(centers_hz)]
    captures.append({"sample_start": 40_000, "frequency": 1602e6, "global_index": 50_000})
    write_pair(np.concatenate([first, second, 0 * first]).tobytes(), captures)
    assert gnss_fe.apply(scenario_of(BANDPASS), "in.sigmf-meta", "out").centers_hz == centers_hz
    *tuned, silent = np.fromfile("out.sigmf-data", np.complex64).reshape(3, -1)
    for found, samples, center_hz in zip(tuned, (first, second), centers_hz, strict=True):
        assert np.abs(found - through(samples, scipy_bandpass, center_hz))[2000:-2000].max() < 2e-6
    assert not silent.any()


@pytest.mark.parametrize("starts", [[5000], [100], [0, 5000]])
def test_a_capture_past_the_end_is_named(starts):
    write_pair(bytes(800), [{"sample_start": each, "frequency": CENTER_HZ} for each in starts])
    applied = gnss_fe.apply(scenario_of(WIRE), "in.sigmf-meta", "out")
    assert applied.samples == 100
    assert f"before its capture {len(starts)} begins, at sample {starts[-1]:,}" in applied.warnings[0]


def test_clipping_a_cut_sample_and_a_weak_output_are_reported(cli, write):
    parts = np.random.default_rng(0).integers(-40, 40, 2000).astype(np.int8)
    write(parts.tobytes() + b"x", "in.bin")
    write("designs: {up: {type: gain, gain: 20 dB}, down: {type: gain, gain: -30 dB}}")
    told = cli("apply", "s.yaml", "in.bin", "--design", "up", "--out", "out.bin", *OPTIONS, "ci8").err
    assert np.array_equal(np.fromfile("out.bin", np.int8), np.clip(10 * parts.astype(int), -128, 127))
    assert f"{(np.abs(parts).reshape(-1, 2).max(axis=1) > 12).sum()} of 1,000 samples" in told
    assert "cut sample, of 1 byte, which was dropped" in told
    assert "rounding" in cli("apply", "s.yaml", "in.bin", "--design", "down", "--out", "o", *OPTIONS, "ci8").err


def test_a_centre_that_cuts_the_channels_in_two_is_warned_of():
    assert "only 7 of the 14 channels" in applied_to(noise(), scenario_of(WIRE), center=1585.9e6)[0].warnings[0]
    assert not applied_to(noise(), scenario_of(WIRE), center=1602e6, sample_rate=2e6)[0].warnings


@pytest.mark.parametrize(("rate", "count"), [("8 MHz", 1), ("20 MHz", 0)])
def test_the_end_of_a_firs_band_matters_only_beside_a_signal(write, rate, count):
    fir = {"type": "fir", "file": write("0.25\n0.5\n0.25", "h.txt"), "sample_rate": rate, "center": "1602 MHz"}
    warnings = applied_to(noise(), scenario_of(fir | {"outside": "bypass"}))[0].warnings
    assert sum("steps at" in each for each in warnings) == count


def test_a_band_without_data_is_refused_and_a_blocked_one_is_warned_of(write):
    frequency_hz = np.linspace(1540e6, 1615e6, 301)
    part = {"type": "measured", "file": write(touchstone(frequency_hz, scipy_bandpass(frequency_hz)), "part.s2p")}
    with pytest.raises(gnss_fe.InputError, match=r"data over 1540–1615 MHz, not .* 1586–1618 MHz"):
        applied_to(noise(), scenario_of(part))
    assert not Path("out.bin").exists()
    applied, _ = applied_to(noise(), scenario_of(part | {"outside": "blocked"}))
    assert any("steps at 1615 MHz" in warning for warning in applied.warnings)
    assert "blocks all" in applied_to(noise(), scenario_of(BANDPASS), center=1246e6)[0].warnings[0]


@pytest.mark.parametrize(
    ("keys", "arguments", "words"),
    [
        ({"sha512": "0" * 128}, (), "does not match the core:sha512"),
        ({"datatype": "ri16_le"}, ("--out-datatype", "cf32_le"), "real, and stay so. Write rf32_le"),
        ({}, ("--stream", "L1"), "--stream: is for ION metadata"),
        ({}, ("--out", "out.sdrx"), "which we do not write"),
        ({"sample_rate": "fast"}, (), "core:sample_rate is 'fast'"),
        ({"sample_rate": None}, (), "--sample-rate: in.sigmf-meta has no"),
        ({"captures": []}, (), "--center: in.sigmf-meta has no"),
        ({"captures": [{"sample_start": 0, "frequency": 0}]}, (), "radio frequency"),
        ({"dataset": "gone.bin"}, (), "gone.bin is missing"),
        ({"extensions": [{"name": "x", "version": "1", "optional": False}]}, (), "needs the extension 'x'"),
        ({"content": b""}, (), "no whole sample"),
        ({"content": np.array([0, 0, np.nan], np.complex64).tobytes()}, (), "sample 2 is not a finite number"),
        ({}, ("--sample-rate", "8 MHz"), "says 32 MHz, not 8 MHz"),
        ({}, ("--out-datatype", "ci16"), "--out-datatype: 'ci16' lacks its byte order"),
        ({}, ("--out", "in.sigmf-data"), "one of the inputs"),
        ({}, ("--out", "in.bin"), "one of the inputs"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_nothing(cli, write, keys, arguments, words):
    write("designs: {it: {type: gain, gain: 0 dB}}")
    write_pair(**{"content": bytes(800)} | keys)
    before = sorted(Path().iterdir())
    told = cli("apply", "s.yaml", "in.sigmf-meta", "--out", "new/out", *arguments, status=2).err
    assert words in told
    assert told.count("\n") == 1
    assert sorted(Path().iterdir()) == before


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.bin", bytes(80), "sample_rate: is needed"),
        ("a.wav", b"RIFF1234WAVE", "WAV"),
        ("a.sigmf.gz", bytes(80), "packed"),
        ("a.sigmf", b"x" * 80, "tar archive"),
        ("a.sigmf-meta", b'{\n"global":,}', "a.sigmf-meta:2: is not JSON"),
    ],
)
def test_other_files_are_not_taken_for_samples(write, name, content, words):
    with pytest.raises(gnss_fe.InputError, match=words):
        gnss_fe.apply(scenario_of(WIRE), write(content, name), "out.bin")


_VALUES = st.none() | st.booleans() | st.integers(-2, 900) | st.floats() | st.text(max_size=4) | st.just([{}])


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.dictionaries(st.sampled_from(["sample_rate", "num_channels", "offset", "trailing_bytes", "dataset"]), _VALUES),
    st.lists(st.dictionaries(st.sampled_from(["sample_start", "header_bytes", "global_index"]), st.integers(0, 150))),
)
def test_any_metadata_gives_whole_samples_or_a_message(keys, captures):
    write_pair(bytes(800), captures, **keys)
    try:
        applied = gnss_fe.apply(scenario_of(WIRE), "in.sigmf-meta", "out", center=CENTER_HZ)
    except gnss_fe.InputError as error:
        assert "in.sigmf" in str(error)
    else:
        assert Path("out.sigmf-data").read_bytes() == bytes(8 * applied.samples * applied.channels)


def test_memory_stays_far_below_the_recordings_size_and_progress_is_told():
    with Path("in.bin").open("wb") as file:
        file.truncate(24_000_000)
    scenario, told = scenario_of(BANDPASS), []
    applied_to_few = gnss_fe.apply(scenario, "in.bin", "out.bin", **RAW)  # and the imports are done
    tracemalloc.start()
    try:
        options = RAW | {"datatype": "ci8", "progress": lambda _, done, total: told.append(done / total)}
        applied = gnss_fe.apply(scenario, "in.bin", "out.bin", **options)
        peak_bytes = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert applied.samples == 4 * applied_to_few.samples
    assert peak_bytes < 8 * applied.samples / 3
    assert (told, told[-1]) == (sorted(set(told)), 1)
