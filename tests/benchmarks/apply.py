"""`apply` against scipy.signal.oaconvolve, with the same taps on the same synthetic samples.

Run it as `python tests/benchmarks/apply.py`. The whole call, which fits its taps, reads, filters and writes through to
the disk, is set against oaconvolve between the same files. Its reading and filtering, without the writing, are set
against oaconvolve alone in memory. Both work in single precision.
"""

import hashlib
import json
import os
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.signal import oaconvolve

import gnss_fe
from gnss_fe.filter_response.response import Span
from gnss_fe.formats.iq.files import open_recording
from gnss_fe.formats.iq.recording import Stated
from gnss_fe.tools.apply.stream import Stream
from gnss_fe.tools.apply.taps import fit_taps

SAMPLES, REPEATS = 16_000_000, 3
BANDS = {"from": "1559 MHz", "to": "1610 MHz"}
DESIGNS = {
    "elliptic": {"type": "elliptic", "order": 5, "ripple": "0.5 dB", "attenuation": "40 dB", "bands": BANDS},
    "measured": {"type": "measured", "file": Path(__file__).parents[2] / "scenarios/parts/saw-narrow.s2p"},
    "fir": {"type": "fir", "data": np.hanning(33)[1:-1] / 16, "sample_rate": "32 MHz", "center": "1602 MHz"},
}
PARTS = {"cf32_le": "<f4", "ci16_le": "<i2", "ci8": "i1"}
CASES = [
    *(("elliptic", datatype, False) for datatype in PARTS),
    ("measured", "ci16_le", False),
    ("fir", "cf32_le", False),
    ("elliptic", "cf32_le", True),
]


def seconds(call):
    started_s = time.perf_counter()
    call()
    return time.perf_counter() - started_s


def run(folder, scenario, design, datatype, with_checksum):
    parts = (20 * np.random.default_rng(0).standard_normal(2 * SAMPLES, np.float32)).astype(PARTS[datatype])
    parts.tofile(folder / "in.sigmf-data")
    keys = {"core:datatype": datatype, "core:sample_rate": 32e6}
    keys |= {"core:sha512": hashlib.sha512(parts).hexdigest()} if with_checksum else {}
    (folder / "in.sigmf-meta").write_text(json.dumps({"global": keys, "captures": [{"core:frequency": 1602e6}]}))
    samples = parts.astype(np.float32).view(np.complex64)
    fitted = fit_taps(scenario.design(design).response(), Span(1586e6, 1618e6))
    taps, source = fitted.values.astype(np.complex64), open_recording(folder / "in", Stated(None, None, None))

    def between_files():
        read = np.fromfile(folder / "in.sigmf-data", parts.dtype).astype(np.float32, copy=False)
        filtered = oaconvolve(read.view(np.complex64), taps)[:SAMPLES].view(np.float32)
        with (folder / "scipy.bin").open("wb") as file:
            filtered.astype(parts.dtype, copy=False).tofile(file)
            os.fsync(file.fileno())

    calls = (
        lambda: gnss_fe.apply(scenario, folder / "in", folder / "out", design),
        between_files,
        lambda: sum(map(len, Stream(source, {1602e6: fitted}, source.datatype).chunks(lambda *_: None))),
        lambda: oaconvolve(samples, taps),
    )
    own_s, files_s, stream_s, memory_s = np.min([[seconds(call) for call in calls] for _ in range(REPEATS)], axis=0)
    print(
        f"{design}, {len(taps)} taps, {datatype}{', with SHA-512' * with_checksum}: {SAMPLES / own_s / 1e6:.0f} MS/s, "
        f"{files_s / own_s:.2f} times oaconvolve's speed between files, and {memory_s / stream_s:.2f} without writing "
        f"(targets: at least 1); the whole call has {memory_s / own_s:.2f} of its speed in memory",
        flush=True,
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for case in CASES:
            run(Path(scratch), gnss_fe.make_scenario({"designs": DESIGNS}), *case)
