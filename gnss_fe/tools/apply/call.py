"""The public call `apply`, and what it returns."""

import math
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from gnss_fe.console import Progress, showing
from gnss_fe.errors import as_path, in_argument
from gnss_fe.filter_response.response import GAIN_FLOOR_DB
from gnss_fe.formats.iq.files import open_recording, output_files
from gnss_fe.formats.iq.recording import Datatype, Recording, Stated
from gnss_fe.formats.output import write_files
from gnss_fe.report.wording.sentences import say_each
from gnss_fe.scenario.model import Scenario, require_scenario
from gnss_fe.scenario.quantities import FREQUENCY, read_argument
from gnss_fe.scenario.stages.fir import FirStage
from gnss_fe.tools.apply.design import design_taps, equalizer_of
from gnss_fe.tools.apply.stream import Stream
from gnss_fe.tools.apply.taps import EDGE_SHARE
from gnss_fe.version import __version__

_FEW_STEPS = 3.0  # rms; rounding then adds 1 % to the power
_ARITHMETIC_DB = -130.0  # what single precision keeps


@dataclass(frozen=True)
class Applied:
    """What `apply` wrote, and how true it is. Printed, it is the command's summary.

    >>> import pathlib
    >>> _ = pathlib.Path("cut.bin").write_bytes(bytes(4001))
    >>> scenario = gnss_fe.load_scenario("scenarios/parts/saw-wide.s2p")
    >>> applied = gnss_fe.apply(scenario, "cut.bin", "out.bin", sample_rate=8e6, center=1602e6, datatype="ci16_le")
    >>> applied.samples, applied.dropped_bytes, applied.clipped_samples
    (1000, 1, 0)
    """

    paths: tuple[Path, ...]  # the samples, then any metadata
    design: str
    samples: int  # in each channel
    channels: int
    sample_rate_hz: float
    centers_hz: tuple[float, ...]
    datatype: str  # of the output
    taps: int
    response_error_db: float  # the largest |filter − H| over 98 % of the band, relative to the highest gain
    peak_gain_db: float
    clipped_samples: int
    dropped_bytes: int  # of a cut last sample
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    def __str__(self) -> str:
        channels = f" in each of {self.channels} channels" if self.channels > 1 else ""
        centers = ", ".join(f"{each / 1e6:.9g}" for each in self.centers_hz)
        clipped = f"{self.clipped_samples:,} clipped" if self.clipped_samples else "none clipped"
        lines = [
            f"Applied {self.design} to {self.samples:,} samples{channels}: "
            f"{self.samples / self.sample_rate_hz:.4g} s at {self.sample_rate_hz / 1e6:.9g} MS/s, about {centers} MHz.",
            f"The filter has {self.taps:,} {'taps' if self.taps > 1 else 'tap'}. "
            f"Over the middle {100 - 200 * EDGE_SHARE:g} % of the band, its error is at most "
            f"{self.response_error_db:.0f} dB of the highest gain, which is {self.peak_gain_db:z.1f} dB.",
            f"The design's own delay stays, and none is added. The samples are {self.datatype}, {clipped}.",
            *self.notes,
        ]
        return "\n".join(lines)


def apply(
    scenario: Scenario,
    recording: str | PathLike[str],
    out: str | PathLike[str],
    design: str | None = None,
    *,
    sample_rate: float | str | None = None,
    center: float | str | None = None,
    datatype: str | None = None,
    out_datatype: str | None = None,
    fir_only: bool = False,
    progress: bool | Progress = False,
) -> Applied:
    """Pass an IQ recording through a design at 25 °C, in constant memory. Sample n of both is at the same instant.

    The recording is SigMF; or raw, with `sample_rate` and `center` (in Hz, or text such as "32 MHz") and `datatype`
    (SigMF's name, such as "ci16_le"). The output has the input's form, unless `out_datatype` is given or `out` has
    a SigMF suffix. `fir_only` applies just the FIR that ends the design, to equalize a recording that has been
    through the rest. `design` may be left out if there is one. `progress` is as in `analyze`.

    >>> import numpy as np
    >>> np.ones(4000, np.complex64).tofile("carrier.bin")
    >>> scenario = gnss_fe.load_scenario("scenarios/glonass-gps-l1l2.yaml")
    >>> raw = {"sample_rate": "32 MHz", "center": "1602 MHz", "datatype": "cf32_le"}
    >>> gnss_fe.apply(scenario, "carrier.bin", "filtered.bin", "elliptic-5", **raw).response_error_db < -100
    True
    >>> bool(abs(np.fromfile("filtered.bin", np.complex64)[2000] - scenario.response("elliptic-5", 1602e6)) < 1e-4)
    True
    """
    require_scenario(scenario)
    recording, target = as_path("recording", recording), as_path("out", out)
    stated = Stated(
        None if sample_rate is None else read_argument("sample_rate", FREQUENCY, sample_rate),
        None if center is None else read_argument("center", FREQUENCY, center),
        _datatype("datatype", datatype),
    )
    wanted = _datatype("out_datatype", out_datatype)
    chosen = equalizer_of(scenario, design) if fir_only else scenario.design_with_curve(design)
    source = open_recording(recording, stated)
    stored = wanted or source.datatype
    taps, warnings = design_taps(scenario, chosen, source)

    stream = Stream(source, taps, stored)
    history = f"Filtered by gnss-fe {__version__}, through {chosen.name} of {scenario.path.name}."
    inputs = [*scenario.files.inputs, source.path, source.metadata_path or source.path]
    with showing(progress) as advance, closing(stream.chunks(advance)) as chunks:
        paths = write_files(target.parent, output_files(target, source, stored, chunks, history), inputs)

    notes = say_each(reading for stage in chosen.stages for reading in stage.readings())
    if isinstance(chosen.chain[-1], FirStage) and not all(isinstance(stage, FirStage) for stage in chosen.chain):
        notes.append("The stages before the FIR were applied too. If the recording has been through them: --fir-only.")
    if len(source.segments) > 1:
        notes.append(f"Retuning or lost samples cut it into {len(source.segments):,} segments, each filtered alone.")
    return Applied(
        paths=tuple(paths),
        design=chosen.name,
        samples=source.samples,
        channels=source.channels,
        sample_rate_hz=source.sample_rate_hz,
        centers_hz=tuple(taps),
        datatype=stored.name,
        taps=max(len(each.values) for each in taps.values()),
        response_error_db=max(_ARITHMETIC_DB, _db(max(each.error for each in taps.values()))),
        peak_gain_db=_db(max(each.peak for each in taps.values())),
        clipped_samples=stream.clipped,
        dropped_bytes=source.cut_bytes,
        notes=tuple(notes),
        warnings=(*source.warnings, *warnings, *_sample_warnings(source, stream, stored)),
    )


def _db(ratio: float) -> float:
    return 20 * math.log10(ratio) if ratio else GAIN_FLOOR_DB


def _datatype(argument: str, name: str | None) -> Datatype | None:
    with in_argument(argument):
        return None if name is None else Datatype.named(name)


def _sample_warnings(source: Recording, stream: Stream, stored: Datatype) -> Iterator[str]:
    count = source.samples * source.channels
    if source.cut_bytes:
        yield (
            f"{source.path} ends in a cut sample, of {source.cut_bytes} byte{'s' if source.cut_bytes > 1 else ''}, "
            f"which was dropped. If the file is whole, its datatype is not {source.datatype.name}."
        )
    if stream.clipped:
        yield (
            f"{stream.clipped:,} of {count:,} samples ({100 * stream.clipped / count:.3g} %) were clipped at the full "
            f"scale of {stored.name}. Write cf32_le, or end the design with a stage of negative gain."
        )
    rms_steps = math.sqrt(stream.energy / (2 * count))
    if stored.is_integer and 0 < rms_steps < _FEW_STEPS:
        yield (
            f"The output is only {rms_steps:.2g} steps of {stored.name} rms, so rounding adds noise and distorts it. "
            "Write cf32_le, or end the design with a gain stage."
        )
