"""A measurement's warnings, each with its code."""

from collections.abc import Iterator

import numpy as np

from gnss_fe.position.orbits import GLONASS_SLOT_CHANNELS
from gnss_fe.report.wording.sentences import say
from gnss_fe.tools.measure.checks import LONG_BASELINE_M
from gnss_fe.tools.measure.findings import distance, noise_reason
from gnss_fe.tools.measure.pair import CodedWarning, Pair
from gnss_fe.tools.measure.results import Agreement, Control, Observed
from gnss_fe.tools.measure.settle import Settled
from gnss_fe.tools.measure.study import Prediction

_ENOUGH_HOURS = 3.9  # four, less a few lost epochs
_WEAK_RATIO, _WEAK_M = 3.0, 0.3  # a channel's error over the usual one, and in itself
_LINEAR_M = 1e3  # one step of the fit finds a position to centimetres from this near
_UNSTEADY = {
    "motion": (
        "rover-moves",
        "GPS shows that the rover moves against the base, and that motion looks like noise and bias. Keep both "
        "antennas still, or choose a time when they were, with --from and --to.",
    ),
    "time-tags": (
        "wandering-time-tags",
        "GPS shows that one receiver's time tags wander against its codes, as when a clock's offset or jumps are "
        "applied to only one of them. Convert the raw data again, with the clock applied to both or to neither.",
    ),
}


def _control_warning(pair: Pair, control: Control | None) -> CodedWarning:
    """For a control that is missing, or has failed."""
    if control is None:
        needs = "It needs GPS orbits, and the same GPS signal in this band from both receivers."
        return "no-control", f"there is no GPS control, so wrong coordinates would look like biases. {needs}"
    if control.suspect in _UNSTEADY:
        code, text = _UNSTEADY[control.suspect]
        return code, text + (f" Its place changes most at {control.moved_at}." if control.moved_at else "")
    east_m, north_m, up_m = control.offset_m
    shows, apart = f"the GPS control shows {control.rms_m:.2f} m rms", distance(pair.baseline_m)
    if control.suspect == "coordinates":
        text = (
            f"{shows}, and points to wrong coordinates: it puts the rover {np.linalg.norm(control.offset_m):.1f} m "
            f"from its stated place against the base ({east_m:+z.1f} east, {north_m:+z.1f} north, {up_m:+z.1f} up). "
            "That error is in the biases. Give surveyed positions of both markers, and check the antenna heights."
        )
        if np.linalg.norm(control.offset_m) < _LINEAR_M:
            found = ",".join(f"{value_m:.2f}" for value_m in pair.rover.moved_m(np.array(control.offset_m)))
            text += f" If you have none, use --rover-position={found}, which GPS gives against this base."
            if pair.baseline_m > LONG_BASELINE_M:
                text += f" Too long a baseline ({apart}) can do the same, through the ionosphere."
        return "wrong-coordinates", text
    if control.suspect == "baseline":
        return "long-baseline", (
            f"{shows}, and points to too long a baseline: over {apart} the atmosphere does not cancel. The biases "
            "are just as uncertain. Use a nearer base, and check the coordinates."
        )
    return "site-errors", (
        f"{shows} where it should show none, and no shift of the coordinates explains it. The biases are just "
        "as uncertain. Look for multipath or an antenna that moved, and record for longer."
    )


def _differ(check: Agreement) -> str:
    return f"differ by {check.rms_m:.2f} m rms, where {check.expected_rms_m:.2f} m is expected"


def _check_warnings(pair: Pair, found: Observed, limit_m: float) -> Iterator[CodedWarning]:
    if not (found.control and found.control.passed):
        yield _control_warning(pair, found.control)
    if found.halves and not found.halves.passed:
        cause = "The biases or the site changed, so a table may not hold."
        yield "halves-differ", f"the two halves of the data {_differ(found.halves)}. {cause}"
    if found.shared_channels and not found.shared_channels.passed:
        cause = "Part of the bias is not the channel's. Check the coordinates and the channel numbers."
        yield "satellites-differ", f"satellites that share a channel {_differ(found.shared_channels)}. {cause}"
    if found.passed and not found.significant and found.spread_at_most_m > limit_m:
        yield (
            "too-noisy",
            f"{noise_reason(found, limit_m)}. Record for longer, or share one antenna through a splitter.",
        )


def _data_warnings(pair: Pair, found: Observed, prediction: Prediction | None) -> Iterator[CodedWarning]:
    if missing := [k for k in found.missing_channels if k in (*GLONASS_SLOT_CHANNELS, *pair.channels.values())]:
        effect = "the spread may be larger with them. Record 4 to 6 hours to see nearly all channels in use."
        yield "missing-channels", f"channels are missing from the table ({', '.join(map(str, missing))}), and {effect}"
    usual_m = np.median([row.standard_error_m for row in found.channels])
    if weak := [row for row in found.channels if row.standard_error_m > max(_WEAK_RATIO * usual_m, _WEAK_M)]:
        listed = ", ".join(f"{row.channel} (± {row.standard_error_m:.2f} m)" for row in weak)
        yield "weak-channels", f"channels were barely seen: {listed}. Record for longer before you correct those."
    if found.hours < _ENOUGH_HOURS:
        effect = "Multipath that lasts that long looks like a bias, and the standard errors cannot show it."
        yield "short-data", f"there are only {found.hours:.2g} h of data. {effect} Record a day."
    used = sum(row.observations for row in found.channels)
    if found.rejected_observations > 0.05 * used:
        yield "blunders", f"{found.rejected_observations:,} observations were left out as blunders, and {used:,} used."
    if prediction and found.prediction_rms_m is None:
        fix = "List the signal in the scenario, with a design that passes it."
        yield "no-prediction", f"{prediction.title} has no prediction. {fix}"


def warnings(
    settled: Settled, observed: list[Observed], prediction: Prediction | None, limit_m: float
) -> Iterator[CodedWarning]:
    pair = settled.pair
    for each in (pair.rover.observations, pair.base.observations):
        yield from each.warnings.items()
        if each.applied:
            yield (
                "calibrated-input",
                f"{each.source} is already calibrated, so these are the biases that its table left.",
            )
    for station in settled.misfits:
        misfit = f"The codes of {station.observations.source} do not fit its position and time tags"
        fix = "Check the coordinates (latitude comes first), the time system, and that the antenna stood still."
        yield "codes-misfit", f"{misfit}: it moves, or one of them is far out. {fix}"
    yield from pair.warnings
    yield from pair.channel_rule.warnings("Left out")
    if prediction:
        yield from ((each.code, say(each)) for each in prediction.scenario.warnings)
    signals: dict[CodedWarning, list[str]] = {}
    for found in observed:
        for warning in (*_check_warnings(pair, found, limit_m), *_data_warnings(pair, found, prediction)):
            signals.setdefault(warning, []).append(found.signal)
    yield from ((code, f"{', '.join(names)}: {text}") for (code, text), names in signals.items())
