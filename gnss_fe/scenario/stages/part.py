"""One file of a measured stage, read and checked once however often it is used."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from gnss_fe.filter_response.measured.trace import Measured
from gnss_fe.filter_response.measured.trace_quality import (
    coarseness,
    has_flat_delay,
    has_still_phase,
    jumps_hz,
    spikes_hz,
)
from gnss_fe.filter_response.response import DB_PER_NEPER, Span, intersect
from gnss_fe.formats.rf.measurement import Measurement

_MOST_PASSIVE_DB = 1.0  # an error of calibration can lift a passive part this far


@dataclass
class Part:
    """One file, ready to use."""

    path: Path
    measurement: Measurement
    response: Measured
    _checked: dict[tuple[Span, float], tuple[bool, tuple[int, str] | None]] = field(default_factory=dict, repr=False)

    def at_signal(self, span: Span, coarsest_step_hz: float) -> tuple[bool, tuple[int, str] | None]:
        """Whether it carries a signal; and if so, why it is too coarse there, if it is."""
        if (key := (span, coarsest_step_hz)) not in self._checked:
            trace = self.measurement.trace
            # In its stopband a part shows only noise, and some other branch carries the signal.
            passes = np.interp(span.center_hz, trace.frequency_hz, trace.within_db(30))
            carries = bool(passes and intersect([[span], trace.pieces]))
            cause = coarseness(trace, span, coarsest_step_hz, self.measurement.was_wrapped) if carries else None
            self._checked[key] = carries, cause
        return self._checked[key]

    @cached_property
    def amplifies(self) -> bool:
        return bool(DB_PER_NEPER * self.measurement.trace.level_np.max() > _MOST_PASSIVE_DB)

    @cached_property
    def quality_warnings(self) -> list[str]:
        found = [f"{self.path.name} {doubt}" for doubt in self.measurement.warnings]
        if has_still_phase(self.measurement.trace):
            found.append(
                f"{self.path.name} has skirts but almost no delay. Check that it has a phase, and in which unit."
            )
        elif has_flat_delay(self.measurement.trace):
            found.append(
                f"{self.path.name} has a delay that stays flat while its magnitude falls down a skirt. Unless it is a "
                "linear-phase SAW or digital filter, its phase or delay is not the transmission's. Export that of S21."
            )
        # Noise on a group delay is integrated into the phase, where it averages out.
        for find, fault in (
            ()
            if not self.measurement.was_wrapped and self.measurement.trace.is_uneven
            else ((spikes_hz, "a lone spike"), (jumps_hz, "a step in its phase"))
        ):
            if len(found_hz := find(self.measurement.trace)):
                places = ", ".join(f"{each_hz / 1e6:.7g}" for each_hz in found_hz[:4]) + ", ..." * (len(found_hz) > 4)
                found.append(
                    f"{self.path.name} has {fault} at {places} MHz, which bends the delay there. Measure it again."
                )
        return found
