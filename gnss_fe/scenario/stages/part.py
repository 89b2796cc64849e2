"""One file of a measured stage, read and checked once however often it is used."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from gnss_fe.filter_response.measured import trace_quality
from gnss_fe.filter_response.measured.fitting import is_uneven
from gnss_fe.filter_response.measured.trace import Measured, MeasuredTwoPort
from gnss_fe.filter_response.response import DB_PER_NEPER, Span, intersect
from gnss_fe.findings import Finding
from gnss_fe.formats.rf.measurement import TraceFile, TraceOptions
from gnss_fe.formats.rf.traces import read_measurement

_MOST_PASSIVE_DB = 1.0  # an error of calibration can lift a passive part this far


@dataclass
class Part:
    """One file, ready to use."""

    path: Path
    measurement: TraceFile
    response: Measured
    blocks_outside: bool
    _checked: dict[tuple[Span, float], tuple[bool, tuple[int, str] | None]] = field(default_factory=dict, repr=False)

    @classmethod
    def read(cls, path: Path, options: TraceOptions, aperture_hz: float | None, blocks_outside: bool) -> "Part":
        found, how = read_measurement(path, options), (aperture_hz, blocks_outside)
        if found.two_port is None:
            return cls(path, found, Measured(found.trace, *how), blocks_outside)
        return cls(path, found, MeasuredTwoPort(found.trace, found.two_port, found.reference_ohm, *how), blocks_outside)

    def at_signal(self, span: Span, coarsest_step_hz: float) -> tuple[bool, tuple[int, str] | None]:
        """Whether it carries a signal; and if so, why it is too coarse there, if it is."""
        if (key := (span, coarsest_step_hz)) not in self._checked:
            trace = self.measurement.trace
            # In its stopband a part shows only noise, and some other branch carries the signal.
            passes = np.interp(span.center_hz, trace.frequency_hz, trace.within_db(30))
            carries = bool(passes and intersect([[span], trace.pieces]))
            cause = trace_quality.coarseness(trace, span, coarsest_step_hz, self.measurement.was_wrapped)
            self._checked[key] = carries, cause if carries else None
        return self._checked[key]

    @cached_property
    def amplifies(self) -> bool:
        return bool(DB_PER_NEPER * self.measurement.trace.level_np.max() > _MOST_PASSIVE_DB)

    @cached_property
    def doubts(self) -> list[Finding]:
        file, trace = self.path.name, self.measurement.trace
        found = [Finding("file-doubtful", file=file, doubt=doubt) for doubt in self.measurement.warnings]
        if trace_quality.has_still_phase(trace):
            found.append(Finding("phase-still", file=file))
        elif trace_quality.has_flat_delay(trace):
            found.append(Finding("delay-flat", file=file))
        # Noise on a group delay is integrated into the phase, where it averages out.
        if self.measurement.was_wrapped or not is_uneven(trace.frequency_hz):
            faults_hz = {"trace-spike": trace_quality.spikes_hz(trace), "phase-step": trace_quality.jumps_hz(trace)}
            found += [Finding(code, file=file, at_hz=at_hz.tolist()) for code, at_hz in faults_hz.items() if len(at_hz)]
        return found
