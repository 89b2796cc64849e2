"""A measurement in sentences and tables."""

from collections.abc import Iterable, Iterator

import numpy as np

from gnss_fe.position.orbits import GLONASS_SLOT_CHANNELS
from gnss_fe.report.document import NO_FIGURE, Cell, Paragraph, Row, Table, figures, plain, table
from gnss_fe.tools.measure.checks import RARE
from gnss_fe.tools.measure.epochs import period
from gnss_fe.tools.measure.pair import Pair
from gnss_fe.tools.measure.results import BIASED, CLEAN, Agreement, Control, Observed
from gnss_fe.tools.measure.settle import Settled
from gnss_fe.tools.measure.study import LEAST_CHANNELS, LEAST_HOURS, overall_outcome

_SUSPECTS = {
    "coordinates": "points to wrong coordinates",
    "baseline": "points to too long a baseline",
    "site": "points to multipath or other errors of the site",
    "motion": "shows motion of the rover",
    "time-tags": "shows time tags that wander",
}
_LAGS_S = {18: "as UTC does", 14: "as BeiDou time does", 18 - 3 * 3600: "as Moscow time does"}
_WORTHWHILE = 0.95  # of the position error


def distance(baseline_m: float) -> str:
    return f"{baseline_m:.1f} m" if baseline_m < 1e3 else f"{baseline_m / 1e3:,.1f} km"


def scope(pair: Pair) -> str:
    return (
        f"{pair.rover.name} minus {pair.base.name}, {distance(pair.baseline_m)} apart, {period(*pair.time_s[[0, -1]])}."
        " This compares the whole receiver (antenna, filters and tracking) with the base, not a filter alone."
    )


def noise_reason(found: Observed, limit_m: float) -> str:
    return f"the noise could hide a spread of {found.spread_at_most_m:.2f} m, over the limit of {limit_m:.2f} m"


def _failed_checks(settled: Settled, observed: list[Observed]) -> Iterator[str]:
    yield from (f"the codes of {each.name} do not fit its coordinates and time tags" for each in settled.misfits)
    for found in observed:
        if found.control and found.control.suspect:
            yield f"the GPS control fails, and {_SUSPECTS[found.control.suspect]}"
        if found.halves and not found.halves.passed:
            yield "the two halves of the data differ"
        if found.shared_channels and not found.shared_channels.passed:
            yield "satellites that share a channel differ"


def _too_little(found: Observed, limit_m: float) -> str:
    if found.hours < LEAST_HOURS:
        return f"under {60 * LEAST_HOURS:g} minutes of data cannot tell a bias from multipath"
    if found.significant:
        return "a shift of the coordinates would explain the biases, and there is no GPS control to tell"
    if found.spread_at_most_m > limit_m:
        return noise_reason(found, limit_m)
    return f"only {len(found.channels)} channels were seen, and an all-clear needs {LEAST_CHANNELS}"


def reasons(settled: Settled, observed: list[Observed], limit_m: float) -> list[str]:
    """Why any signal is inconclusive."""
    if failed := list(dict.fromkeys(_failed_checks(settled, observed))):
        return failed
    undecided = [found for found in observed if found.outcome not in (BIASED, CLEAN)]
    return [f"on {found.signal}, {_too_little(found, limit_m)}" for found in undecided]


def conclusion(observed: list[Observed], why: list[str], limit_m: float) -> Paragraph:
    outcome = overall_outcome(observed)
    if outcome == CLEAN:
        text = f"Outcome: clean. No bias stands out, and one over the limit of {limit_m:.2f} m would have shown."
        return Paragraph(text, "good")
    if outcome == BIASED:
        left_out = f" The table leaves out what is inconclusive: {'; '.join(why)}." if why else ""
        return Paragraph(f"Outcome: biased.{left_out}", "plain")
    return Paragraph(f"Outcome: inconclusive, as {'; '.join(why)}. No table is written.", "doubt")


def verdict(found: Observed, limit_m: float) -> Paragraph:
    spread = f"{found.bias_spread_m:.2f} m"
    if found.outcome == CLEAN:
        control = "the GPS control" if found.control else "what a GPS control usually shows"
        reason = "is within the noise" if found.chance >= RARE else f"does not stand out from {control}"
        text = f"No significant bias: the spread of {spread} {reason}, and is at most {found.spread_at_most_m:.2f} m."
    elif found.outcome == BIASED:
        within = f", though within the limit of {limit_m:.2f} m" if found.spread_at_most_m <= limit_m else ""
        text = f"The biases spread over {spread}, which is significant{within}.{_gain(found)}"
    else:
        text = f"Inconclusive: the biases seem to spread over {spread}, but that may be far from the truth."
    if found.prediction_rms_m is not None:
        text += f" The prediction differs from the measurement by {found.prediction_rms_m:.2f} m rms."
    return Paragraph(text, "plain" if found.outcome in (BIASED, CLEAN) else "doubt", found.signal)


def _gain(found: Observed) -> str:
    if not (gain := found.position):
        return ""
    best_m, remedy = min((gain.slope_m, "slope"), (gain.table_m, "table"))
    if best_m < _WORTHWHILE * gain.uncorrected_m:
        return f" A {remedy} takes the position error from {gain.uncorrected_m:.2f} to {best_m:.2f} m."
    return " Correcting them gains little in position."


def adjustments(settled: Settled) -> Iterator[tuple[str, str]]:
    """What was taken from the data, and not from the files' word. Each note has its code."""
    pair = settled.pair
    for station, sampling in zip((pair.rover, pair.base), pair.samplings, strict=True):
        source, lag_s = station.observations.source, station.lag_s
        if abs(lag_s) > 1e-4:
            how = f"{'lag behind' if lag_s > 0 else 'run ahead of'} GPS time by {round(abs(lag_s), 4):g} s"
            like = f", {_LAGS_S[round(lag_s)]}" if round(lag_s) in _LAGS_S else ""
            fix = "That is allowed for here; other programs need the file corrected."
            yield "time-tags-corrected", f"The codes show that the time tags of {source} {how}{like}. {fix}"
        if np.mean(sampling.share > 0) > 0.01:
            yield "epochs-interpolated", f"The receivers do not sample together, so {source} is interpolated."
    if settled.placement:
        found = ",".join(f"{value_m:.2f}" for value_m in pair.rover.marker_m)
        yield (
            "rover-placed",
            (
                f"The rover's header has no position, so GPS placed it against the base, at {found} "
                f"± {np.linalg.norm(settled.placement.error_m):.2f} m. The biases' errors allow for that."
            ),
        )


def unused_channels(pair: Pair, observed: list[Observed]) -> str:
    idle = [k for k in observed[0].missing_channels if k not in (*GLONASS_SLOT_CHANNELS, *pair.channels.values())]
    listed = ", ".join(map(str, idle))
    return f"These channels are missing because no satellite is known to use them: {listed}." if idle else ""


def _check(check: Control | Agreement | None) -> Cell:
    if check is None:
        return Cell(NO_FIGURE)
    text = f"{check.rms_m:.2f}{'' if check.passed else ' fails'}"
    suspect = check.suspect if isinstance(check, Control) else None
    detail = f"{check.expected_rms_m:.2f} expected" if suspect in (None, "site", "baseline") else f"suspect: {suspect}"
    return Cell(text, check.rms_m, detail, "" if check.passed else "bad")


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
        "Each check is an rms figure, and should be near the value expected from the standard errors. The checks are "
        "the GPS satellites' biases, the first half minus the second, and the difference between two satellites on "
        "one channel. A dash marks a check that the data do not allow.",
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
    slope = f"The slope is {found.slope_m_per_channel:+z.3f} m per channel"
    caption = f"{slope}, and leaves a spread of {found.residual_spread_m:.2f} m."
    return table(rows, caption, fold=Cell(f"{found.signal} ({found.code})"))
