"""A measurement in sentences and tables."""

from collections.abc import Iterable, Iterator

import numpy as np

from gnss_fe.position.orbits import GLONASS_SLOT_CHANNELS
from gnss_fe.report.document import NO_FIGURE, Cell, Paragraph, Row, Table, figures, plain, table
from gnss_fe.report.wording.sentences import say
from gnss_fe.tools.measure.checks import LONG_BASELINE_M, RARE
from gnss_fe.tools.measure.pair import CodedWarning, Pair, period
from gnss_fe.tools.measure.results import Agreement, Control, Observed
from gnss_fe.tools.measure.study import Prediction

_ENOUGH_HOURS = 4
_WORTHWHILE = 0.95  # of the position error


def _distance(baseline_m: float) -> str:
    return f"{baseline_m:.1f} m" if baseline_m < 1e3 else f"{baseline_m / 1e3:,.1f} km"


def scope(pair: Pair) -> str:
    return (
        f"{pair.rover.name} less {pair.base.name}, {_distance(pair.baseline_m)} apart, {period(*pair.time_s[[0, -1]])}."
        " This measures the whole receiver (antenna, filters and tracking) less the base's, not a filter alone."
    )


def verdict(found: Observed) -> Paragraph:
    spread = f"{found.bias_spread_m:.2f} m"
    if not found.significant:
        control = "the GPS control" if found.control else "what a GPS control usually shows"
        reason = "is within the noise" if found.chance >= RARE else f"does not stand out from {control}"
        text = f"{'No significant bias' if found.passed else 'Inconclusive'}: the spread of {spread} {reason}."
    elif found.control and not found.control.passed:
        text = f"The biases seem to spread over {spread}, but GPS shows errors too, so do not use the table yet."
    else:
        text = f"The biases spread over {spread}, which is significant."
        if gain := found.position:
            best_m, remedy = min((gain.slope_m, "slope"), (gain.table_m, "table"))
            text += (
                f" A {remedy} takes the position error from {gain.uncorrected_m:.2f} to {best_m:.2f} m."
                if best_m < _WORTHWHILE * gain.uncorrected_m
                else " Correcting them gains little in position."
            )
    if found.prediction_rms_m is not None:
        text += f" The prediction is {found.prediction_rms_m:.2f} m rms away."
    if not found.passed:
        return Paragraph(f"{text} A check fails: see the warnings.", "doubt", found.signal)
    return Paragraph(text, "plain", found.signal)


def _control_warning(pair: Pair, control: Control | None) -> CodedWarning:
    """For a control that is missing, or has failed."""
    if control is None:
        needs = "It needs GPS orbits, and the same GPS code in this band from both receivers."
        return "no-control", f"there is no GPS control, so wrong coordinates would pass for biases. {needs}"
    east_m, north_m, up_m = control.offset_m
    shows, distance = f"the GPS control shows {control.rms_m:.2f} m rms", _distance(pair.baseline_m)
    if control.suspect == "coordinates":
        text = (
            f"{shows}, and points to wrong coordinates: it puts the rover {np.linalg.norm(control.offset_m):.1f} m "
            f"from its stated place against the base ({east_m:+z.1f} east, {north_m:+z.1f} north, {up_m:+z.1f} up). "
            "That error is in the biases. Give surveyed positions of both markers, and check the antenna heights."
        )
        if pair.baseline_m > LONG_BASELINE_M:
            text += f" Too long a baseline ({distance}) can do the same, through the ionosphere."
        return "wrong-coordinates", text
    if control.suspect == "baseline":
        return "long-baseline", (
            f"{shows}, and points to too long a baseline: over {distance} the atmosphere does not cancel. The biases "
            "are that uncertain too. Use a nearer base, and check the coordinates."
        )
    return "site-errors", (
        f"{shows} where it should show none, and no shift of the coordinates explains it. The biases are that "
        "uncertain too. Look for multipath or an antenna that moved, and record for longer."
    )


def _differ(check: Agreement) -> str:
    return f"differ by {check.rms_m:.2f} m rms, where {check.expected_rms_m:.2f} m is expected"


def _signal_warnings(pair: Pair, found: Observed, prediction: Prediction | None) -> Iterator[CodedWarning]:
    if not (found.control and found.control.passed):
        yield _control_warning(pair, found.control)
    if found.halves and not found.halves.passed:
        cause = "The biases or the site changed, so a table may not hold."
        yield "halves-differ", f"the two halves of the data {_differ(found.halves)}. {cause}"
    if found.shared_channels and not found.shared_channels.passed:
        cause = "Part of the bias is not the channel's. Check the coordinates and the channel numbers."
        yield "satellites-differ", f"satellites that share a channel {_differ(found.shared_channels)}. {cause}"
    if missing := [k for k in found.missing_channels if k in (*GLONASS_SLOT_CHANNELS, *pair.channels.values())]:
        effect = "the spread may be larger with them. 4 to 6 hours see nearly all that are on the air."
        yield "missing-channels", f"channels are missing from the table ({', '.join(map(str, missing))}), and {effect}"
    if found.hours < _ENOUGH_HOURS:
        effect = "Multipath that lasts as long passes for bias, and the standard errors cannot show it."
        yield "short-data", f"there are only {found.hours:.2g} h of data. {effect} Record a day."
    used = sum(row.observations for row in found.channels)
    if found.rejected_observations > 0.05 * used:
        yield "blunders", f"{found.rejected_observations:,} observations were left out as blunders, and {used:,} used."
    if prediction and found.prediction_rms_m is None:
        fix = "List the signal in the scenario, with a design that passes it."
        yield "no-prediction", f"{prediction.title} has no prediction. {fix}"


def warnings(pair: Pair, observed: list[Observed], prediction: Prediction | None) -> Iterator[CodedWarning]:
    for each in (pair.rover.observations, pair.base.observations):
        yield from each.warnings.items()
        if each.applied:
            yield "calibrated-input", f"{each.path} is already calibrated, so these are the biases that its table left."
    yield from pair.warnings
    if prediction:
        yield from ((each.code, say(each)) for each in prediction.scenario.warnings)
    signals: dict[CodedWarning, list[str]] = {}
    for found in observed:
        for warning in _signal_warnings(pair, found, prediction):
            signals.setdefault(warning, []).append(found.signal)
    yield from ((code, f"{', '.join(names)}: {text}") for (code, text), names in signals.items())


def unused_channels(pair: Pair, observed: list[Observed]) -> str:
    idle = [k for k in observed[0].missing_channels if k not in (*GLONASS_SLOT_CHANNELS, *pair.channels.values())]
    listed = ", ".join(map(str, idle))
    return f"Channels that are missing because no satellite is known to use them: {listed}." if idle else ""


def _check(check: Control | Agreement | None) -> Cell:
    if check is None:
        return Cell(NO_FIGURE)
    text = f"{check.rms_m:.2f}{'' if check.passed else ' fails'}"
    return Cell(text, check.rms_m, f"{check.expected_rms_m:.2f} expected", "" if check.passed else "bad")


def checks_table(observed: Iterable[Observed]) -> Table:
    rows: list[Row] = [
        {
            "Signal": Cell(found.signal, detail=found.code),
            ("Spread", "m"): plain(found.bias_spread_m, ".2f"),
            ("Largest error", "m"): plain(max(row.standard_error_m for row in found.channels), ".2f"),
            ("GPS control", "m"): _check(found.control),
            ("Halves", "m"): _check(found.halves),
            ("Shared channels", "m"): _check(found.shared_channels),
        }
        for found in observed
    ]
    return table(
        rows,
        "The checks are rms figures that should be near what the standard errors lead one to expect: the GPS "
        "satellites' biases, the first half less the second, and one satellite less the other on its channel. A dash "
        "marks a check that the data do not allow.",
    )


def position_table(observed: Iterable[Observed]) -> Table:
    titles = {"uncorrected_m": "Uncorrected", "slope_m": "With a slope", "table_m": "With a table"}
    gains = [(found.signal, found.position) for found in observed if found.position]
    return table(
        ({"Signal": signal, **figures(gain, **titles), "Epochs": plain(gain.epochs, ",")} for signal, gain in gains),
        "The 3-D rms error of an unweighted GLONASS-only differential fix, noise included. Each half of the data is "
        "corrected with what the other half gave, so no fix uses the data of its own fit.",
    )


def channel_table(found: Observed) -> Table:
    rows: list[Row] = [
        {
            "Channel": plain(row.channel),
            **figures(row, bias_m="Bias", standard_error_m="Standard error"),
            **figures(row, first_half_m="First half", second_half_m="Second half"),
            **({} if found.prediction_rms_m is None else figures(row, predicted_m="Predicted")),
            "Observations": plain(row.observations, ","),
            "Satellites": ", ".join(each.satellite for each in found.satellites if each.channel == row.channel),
        }
        for row in found.channels
    ]
    slope = f"The slope is {found.slope_m_per_channel:+z.3f} m a channel"
    caption = f"{slope}, and leaves a spread of {found.residual_spread_m:.2f} m."
    return table(rows, caption, fold=Cell(f"{found.signal} ({found.code})"))
