"""The public call `apply`, and what it returns."""

import math
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from gnss_fe.console import Progress, showing
from gnss_fe.errors import ArgumentError, as_path, in_argument
from gnss_fe.filter_response.response import GAIN_FLOOR_DB
from gnss_fe.formats.iq.datatype import Datatype
from gnss_fe.formats.iq.files import open_recording, output_datatype, output_files
from gnss_fe.formats.iq.recording import Recording, Stated
from gnss_fe.formats.output import write_files
from gnss_fe.report.wording.sentences import say_each
from gnss_fe.scenario.design import Design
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
    """What `apply` wrote, and how closely its filter follows the design. Printing it gives the command's summary.

    >>> import pathlib
    >>> _ = pathlib.Path("cut.bin").write_bytes(bytes(4001))
    >>> scenario = gnss_fe.load_scenario("scenarios/parts/saw-wide.s2p")
    >>> applied = gnss_fe.apply(scenario, "cut.bin", "out.bin", sample_rate=8e6, center=1602e6, datatype="ci16_le")
    >>> applied.samples, applied.dropped_bytes, applied.clipped_samples
    (1000, 1, 0)
    """

    paths: tuple[Path, ...]
    """The files that were written: the samples, and then any metadata."""
    design: str
    """The name of the design that was applied."""
    samples: int
    """The number of samples in each channel."""
    channels: int
    """The number of channels."""
    sample_rate_hz: float
    """The recording's sample rate."""
    centers_hz: tuple[float, ...]
    """The radio frequency at 0 Hz, for each tuning in the recording."""
    datatype: str
    """The datatype of the output."""
    taps: int
    """The length of the filter. With several tunings, this and the next two figures are the largest."""
    response_error_db: float
    """The filter's largest departure from the design over 98 % of the band, relative to the highest gain."""
    peak_gain_db: float
    """The design's highest gain in the band."""
    clipped_samples: int
    """The number of samples whose I or Q was clipped, in all channels."""
    dropped_bytes: int
    """The bytes of a last sample that was cut short."""
    notes: tuple[str, ...]
    """Sentences on how the inputs were read."""
    warnings: tuple[str, ...]
    """Sentences on what to check."""

    def __str__(self) -> str:
        channels = f" in each of {self.channels} channels" if self.channels > 1 else ""
        centers = ", ".join(f"{each / 1e6:.9g}" for each in self.centers_hz)
        tuning = f"with {centers} MHz at 0 Hz" if self.datatype.startswith("r") else f"about {centers} MHz"
        clipped = f"{self.clipped_samples:,} clipped" if self.clipped_samples else "none clipped"
        lines = [
            f"Applied {self.design} to {self.samples:,} samples{channels}: "
            f"{self.samples / self.sample_rate_hz:.4g} s at {self.sample_rate_hz / 1e6:.9g} MS/s, {tuning}.",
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
    inverted: bool = False,
    stream: str | None = None,
    out_datatype: str | None = None,
    fir_only: bool = False,
    progress: bool | Progress = False,
) -> Applied:
    """Pass a recording through a design at 25 °C. The design's own delay stays, and no other is added.

    The recording may be SigMF, WAV or ION metadata, in which `stream` chooses among several streams. For raw samples,
    give `sample_rate`, `center` and a `datatype` such as "ci16_le". Frequencies are in Hz, or are text such as
    "32 MHz". `center` is the radio frequency at 0 Hz, and `inverted` says that the spectrum is mirrored.

    The output has the input's datatype unless you give `out_datatype`, and its suffix may ask for SigMF or WAV.
    `fir_only` applies just the FIR that ends the design, to equalize a recording that has been through the rest.
    You may leave `design` out if there is only one. `progress` is as in `analyze`.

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
    if inverted not in (True, False):
        raise ArgumentError("inverted", f"is a {type(inverted).__name__}. Give True or False.")
    stated = Stated(
        None if sample_rate is None else read_argument("sample_rate", FREQUENCY, sample_rate),
        None if center is None else read_argument("center", FREQUENCY, center),
        _datatype("datatype", datatype, Datatype.of_input),
        bool(inverted),
        None if stream is None else str(stream),
    )
    wanted = _datatype("out_datatype", out_datatype, Datatype.named)
    chosen = equalizer_of(scenario, design) if fir_only else scenario.design_with_curve(design)
    source = open_recording(recording, stated)
    stored = output_datatype(target, source, wanted)
    taps, warnings = design_taps(scenario, chosen, source)

    filtered = Stream(source, taps, stored)
    history = f"Filtered by gnss-fe {__version__}, through {chosen.name} of {scenario.path.name}."
    inputs = [*scenario.files.inputs, source.path, source.metadata_path or source.path]
    with showing(progress) as advance, closing(filtered.chunks(advance)) as chunks:
        paths = write_files(target.parent, output_files(target, source, stored, chunks, history), inputs)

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
        clipped_samples=filtered.clipped,
        dropped_bytes=source.cut_bytes,
        notes=tuple(_notes(chosen, source)),
        warnings=(*source.warnings, *warnings, *_sample_warnings(source, filtered, stored)),
    )


def _db(ratio: float) -> float:
    return 20 * math.log10(ratio) if ratio else GAIN_FLOOR_DB


def _datatype(argument: str, name: str | None, read: Callable[[str], Datatype]) -> Datatype | None:
    with in_argument(argument):
        return None if name is None else read(name)


def _notes(design: Design, source: Recording) -> Iterator[str]:
    yield from say_each(reading for stage in design.stages for reading in stage.readings())
    yield from source.notes
    if source.datatype.is_real:
        bands = dict.fromkeys(str(source.band(segment.center_hz)) for segment in source.segments)
        yield f"The samples are real, and stand for {', '.join(bands)}."
    if source.inverted:
        yield "The spectrum is inverted, in the output too: a frequency f in the samples stands for the centre minus f."
    if isinstance(design.chain[-1], FirStage) and not all(isinstance(stage, FirStage) for stage in design.chain):
        yield "The stages before the FIR were applied too. If the recording has been through them, use --fir-only."
    if len(source.segments) > 1:
        yield f"Retuning or lost samples cut the recording into {len(source.segments):,} segments, each filtered alone."


def _sample_warnings(source: Recording, stream: Stream, stored: Datatype) -> Iterator[str]:
    count, floats = source.samples * source.channels, stored.with_part("f32").name
    if source.cut_bytes:
        yield (
            f"{source.path} ends in a cut sample, of {source.cut_bytes} byte{'s' if source.cut_bytes > 1 else ''}, "
            f"which was dropped. If the file is whole, its datatype is not {source.datatype.name}."
        )
    if stream.clipped:
        yield (
            f"{stream.clipped:,} of {count:,} samples ({100 * stream.clipped / count:.3g} %) were clipped at the full "
            f"scale of {stored.name}. Write {floats}, or end the design with a stage of negative gain."
        )
    rms_steps = math.sqrt(stream.energy / (stored.parts * count))
    if stored.is_integer and 0 < rms_steps < _FEW_STEPS:
        yield (
            f"The output is only {rms_steps:.2g} steps of {stored.name} rms, so rounding adds noise and distorts it. "
            f"Write {floats}, or end the design with a gain stage."
        )
