"""The page on results.json and the CSV files. The fields of rows are described where the rows are declared."""

import textwrap
from collections.abc import Iterator
from typing import NamedTuple

from generate.markdown import document, table
from gnss_fe.analysis import rows
from gnss_fe.docstrings import meanings
from gnss_fe.report.record import CheckRow
from gnss_fe.tools.measure import results as measured


class Section(NamedTuple):
    """One kind of object in results.json, or one kind of CSV file."""

    title: str
    places: str  # where it is found, apart by spaces: the command, and then the fields that lead to it
    introduction: str
    fields: type | str  # a row's type, or lines of "name: meaning"

    @property
    def meanings(self) -> dict[str, str]:
        if isinstance(self.fields, str):
            return _entries(self.fields)
        return {name.rstrip("_"): text for name, text in meanings(self.fields).items()}


def _entries(text: str) -> dict[str, str]:
    """An indented line continues the one before it."""
    lines = textwrap.dedent(text).strip().replace("\n    ", " ").splitlines()
    return dict(line.split(": ", 1) for line in lines if line)


_INTRODUCTION = """
`run`, `compare`, `sweep`, `tune`, `correct`, `design` and `measure` write their results to `results.json`. The option
`--json` prints the same data, and `to_dict()` returns them in Python. This page describes every field, and then the
[CSV files](#csv-files).

The file is strict JSON, and the same input always gives the same file. A field's name ends in its unit. Extra delay is
a positive bias, and a spread is a peak-to-peak over a signal's channels. Shares and yields are fractions. Figures are
those of the nominal part at 25 °C unless they say otherwise. [The model](../theory/model.md) defines the biases.

A figure is `null` if it does not apply or is unknown. The tables give the usual causes. In addition, a figure is
`null` if it needs data that a stage lacks. A list with nothing in it is empty, and is never `null`.

Any object that holds a bound, such as a datasheet's greatest loss, has one more field, [`bounds`](#bound-and-bounds).
"""

_STAMP = """
format: The version of this format, which is 1.
version: The version of the program.
"""
_DIAGNOSTIC = """
code: A stable code. [Diagnostics](diagnostics.md) lists them all.
severity: `warning`, `assumption` or `note`.
design: The design that it is about. It is `null` if it holds for all designs, and in the results of `measure`.
message: The same in words.
"""
_RUN = """
scenario: The scenario's name.
recommended: The name of the [best-ranked](judging.md) buildable design that meets every limit. A reference is not a
    candidate unless it is the only design. It is `null` if there is no such design, if nothing tells the best ones
    apart, or if nothing is judged.
nearest: The name of the buildable candidate that comes nearest, if none meets the limits. Otherwise it is `null`.
recommendation: The choice and its reason, in words.
warnings: The messages of all warnings, those of the designs included.
notes: The site, the orbits and the channel numbers that the position error rests on.
diagnostics: Every warning, assumption and note, each with its code.
designs: The designs, in the scenario's order.
correction: What `correct` found. The other commands lack this field.
search: What `design` found. The other commands lack this field.
tuning: What `tune` found. The other commands lack this field.
"""

# What a design and a point of a sweep have in common
_VERDICTS = """
meets_limits: Whether every signal is `ok` and every check is met.
reasons: What stands against the design, in words.
phase_correction_needed: Whether the nominal part's FDMA spread exceeds its limit. It is `null` if no FDMA signal can be
    tracked. It is also `null` if a datasheet or a missing `first_resonator` leaves the answer open.
worst_case: Whether a stage is known only by its datasheet, so that the figures are bounds.
worst_bias_spread_m: The largest spread among the FDMA signals that are `ok`, at the worst listed temperature. It is
    `null` if there is no such signal, or if a datasheet states no ripple.
insertion_loss_db: The largest loss at any listed signal, at the worst listed temperature. A blocked signal counts too.
    It is `null` if no signal is listed, if any signal has no data, or if the data hold a group delay alone.
rejection_margin_db: The least margin over the `rejection` mask, at the worst listed temperature. It is `null` without
    that mask, or if any of its ranges is unknown.
return_loss_db: The least return loss across the signals' main lobes, at the worst listed temperature. It is `null` if
    the input only counts as matched, if no signal is listed, or if a signal lies beyond a file's span.
compression_margin_db: The least margin of any amplifier below its `input_p1db`, at the worst listed temperature. It is
    `null` without sources of interference, or if no amplifier has an `input_p1db`.
blocking_margin_db: The least margin over the `blocking` mask, at the worst listed temperature. It is `null` without
    that mask, or if any of its ranges is unknown, as when an amplifier has no `input_p1db`.
limits_not_judged: The keys of the stated limits that nothing in the scenario applies to.
warnings: The messages of the design's own warnings.
checks: Each figure against its limit.
signals: The figures of each signal.
channels: The figures of each carrier.
bands: The passbands.
temperatures: The biases at each listed temperature.
monte_carlo: The yield, and what would raise it. It is `null` if there are no trials and no lot, or if the units' data
    do not cover a signal that the nominal part's do.
"""
_DESIGN = """
name: The design's name.
rank: The design's place in [the ranking](judging.md), from 1.
verdict: Whether phase correction is needed, in words.
"""
_DESIGN_DETAILS = """
buildable: Whether the design can be built. It is false for an idealised model.
doubtful: Whether a warning puts the figures in doubt, as a faulty trace or an unstable lock does.
unbeaten: Whether no other buildable design is at least as good in spread, loss and rejection, and better in one of
    them. It is false for a design that is not buildable, that loses a signal, or that has no signals.
is_reference: Whether the design is the scenario's `reference`.
position_error_m: The horizontal error (95 %) of the worst solution that has the receiver's `clocks`. It is `null` if no
    such solution has a fix, as without GLONASS L1 or with a datasheet.
position_solution: Which solution that is, such as `glonass, l1`. It is `null` if `position_error_m` is.
differential_position_error_m: The same error for this design's biases minus the reference's. It is `null` without a
    `reference`, for the reference itself, and if either end has no such solution.
spacing_rule: What the paper's rule (k ≥ 2) expects, and why the tracked biases differ if they do. It is `null` with
    fewer than two passbands.
remedy: The least calibration that is enough, as [listed below](#remedy).
remedy_note: The remedy in words, with the units and temperatures for which it holds. It is `null` if `remedy` is, and
    for a datasheet that blocks no signal.
causes: The interference that harms the design, and the stage that is to blame, in words.
notes: How the design's stages and files were read, in words.
outliers: The files of a lot that stand apart from the rest.
lot_table: Which calibration table a lot's units share: `median`, or `centered` if a table midway between the units
    serves more of them. It is `null` without a lot, or if `monte_carlo` is `null`.
band_spacing: The distance between neighbouring passbands.
iono_free: The biases of the ionosphere-free combinations.
between_signals: The biases between systems and between bands.
position: The position error of each solution.
differential_position: The same for this design's biases minus the reference's.
stage_shares: Each stage's part in the spread of the group delay.
blame: What the spread would be if one stage were changed.
interference: The sources and products that harm each signal.
blocking: The weakest place in each range of the `blocking` mask.
level_plan: The gain, noise and blocker level along the chain.
sensitivities: How much temperature and each tolerance move the biases.
remedies: The spread that each calibration leaves.
units: The units of a lot.
"""

_SWEEP = """
scenario: The scenario's name.
design: The name of the design that was swept.
parameters: The one or two parameters that were varied.
findings: The conclusions, in words.
best: The index of the best point, from 0. If no point meets the limits, it is the index of the nearest.
crossings: The places where a limit is just met.
points: Every combination of the values. The last parameter changes fastest.
warnings: The messages of the warnings, with at most ten from the design itself.
diagnostics: The same warnings, each with its code.
"""
_SWEPT = """
name: The parameter's name.
unit: The unit of the parameter's values in `points` and `crossings`.
"""
_CROSSING = """
limit: The limit's key.
parameter: The parameter along which the limit is crossed.
value: The value at which the limit is just met. For a whole number such as an order, it is the nearest value that meets
    it.
met: `below` or `above`: the side of that value on which the limit is met.
other_value: The value of the other parameter. It is `null` if only one is varied.
"""
_POINT = """
values: The value of each parameter.
position_error_m: The horizontal error (95 %) of the worst solution that a limit would judge. With such a limit, it is
    taken at the worst listed temperature. It is `null` if no solution has a fix.
headline_position_error_m: The figure that a design calls `position_error_m`.
yield_over_temperature: The same as in `monte_carlo`. It is `null` if that is.
"""

_TUNING = """
design: The name of the design that was tuned.
limit: The key of the limit whose figure is plotted: the one that was minimised, or else the tightest.
findings: The conclusions, in words.
parameters: The tuned parameters. The list is empty without `--vary`.
influences: The parameters that are worth tuning, with the best first. The list is empty with `--vary`.
command: A `tune` command to start from. It is `null` if `influences` is empty.
"""
_PARAMETER = """
path: The parameter's path.
unit: The SI unit of the parameter's values.
"""
_TUNED = """
before: The value before tuning. It is `null` if the design gave none.
after: The tuned value.
low: The lower bound that was given.
high: The upper bound that was given.
on_bound: `lower` or `upper` if the tuned value lies on that bound. It is `null` otherwise, and if there were only two
    values to choose from.
"""
_INFLUENCE = """
value: The present value.
best: The best value that was found by moving this parameter alone.
figure: The figure of `limit` at that value. It is `null` if it is unknown there.
yield: The estimated yield at that value. It is `null` if no units were tried, as when the nominal part misses a limit
    there.
sensitivity: The larger change of the figure when the parameter moves by 1 % either way. It is `null` if the figure is
    unknown.
low: A lower bound to start from.
high: An upper bound to start from.
"""

_CORRECTION = """
findings: The conclusions, in words.
bands: The equalizers of each band that has an FDMA signal. The list is empty with CDMA signals alone.
"""
_EQUALIZERS = """
signals: The FDMA signals in the band.
sections: The sections of the all-pass. The list is empty if none is needed or none helps.
fir_file: The name of the file that holds the FIR's taps.
fir_taps: The number of taps.
fir_sample_rate_hz: The FIR's sample rate.
fir_center_hz: The radio frequency at the centre of the FIR's band.
fir_temperature_c: The temperature at which the FIR was fitted.
"""
_ALLPASS = """
center_hz: The section's centre frequency.
q: The section's Q.
"""

_SEARCH = """
findings: The conclusions, in words.
attempts: The best filter that was found in each family and order.
"""
_ATTEMPT = """
name: The family and the order.
meets_limits: Whether this filter meets every limit.
worst_bias_spread_m: The same figure as in a design. It is `null` if no FDMA signal passes.
yield_over_temperature: The yield at all listed temperatures. It is `null` if the units do not differ.
missed: The checks that are not met.
"""

_MEASUREMENT = """
outcome: `biased`, `clean` or `inconclusive`, as [listed below](#outcome-of-a-measurement).
reasons: Why any signal is inconclusive, in words.
limit_m: The spread that a clean outcome must rule out: the scenario's `inter_channel_bias`, or else the default.
rover: The rover.
base: The base.
baseline_m: The distance between the two.
from: The first epoch, in GPS time.
to: The last epoch, in GPS time.
epochs: The number of epochs that were used.
design: The design whose biases are predicted, with the reference if that is subtracted. It is `null` without a
    scenario.
warnings: The messages of the warnings.
notes: What was measured and what was adjusted, in words.
diagnostics: The warnings in the same order, and then the notes on what was adjusted, each with its code.
observed: The biases of each signal.
"""
_STATION = """
name: The station's name.
file: The first of its files.
files: All its files.
position_m: The Earth-fixed X, Y and Z of its marker.
"""

_SWEEP_COLUMNS = """
PARAMETER_UNIT: The value of each varied parameter. The name gets `varied_` in front if a figure has the same name.
meets_limits: Whether the point meets every limit.
SIGNAL_bias_spread_m: The spread of each FDMA signal, at the worst listed temperature.
SIGNAL_mean_delay_ns: The mean delay of the first two signals, in a sweep of the temperature.
bandN_center_delay_ns: The group delay at the centre of each passband, counted from 1.
bandN_delay_asymmetry: The delay asymmetry of each passband.
position_error_m: The same as in a point.
headline_position_error_m: The same as in a point.
rejection_margin_db: The same as in a point.
blocking_margin_db: The same as in a point.
yield_over_temperature: The same as in a point.
LIMIT_UNIT: The worst value of any other figure that has a limit or that the reports show, such as `insertion_loss_db`.
worst_case: True in every row. The column is there only if the design has a datasheet or some figure is a bound.
"""
_CALIBRATION_COLUMNS = """
unit: The name of the unit's file. Only `calibration-units.csv` has this column.
signal: The signal's name.
channel: The channel's number. It is empty unless the signal is FDMA.
frequency_hz: The carrier's frequency.
code_bias_m: The bias to subtract from the code observations. `measure` knows it only about the mean of the channels.
code_bias_ns: The same bias as a delay.
inter_channel_bias_m: The code bias minus its mean over the channels.
carrier_bias_mm: The nominal part's carrier bias. `measure` leaves it empty, and `calibration-units.csv` lacks it.
data_offset_m: What to add to `code_bias_m` for the data component. `correct` writes the three offsets only if a
    signal's data and pilot have different spectra, and never for a lot.
pilot_offset_m: The same for the pilot component.
combined_offset_m: The same for both components tracked together.
satellites: The satellites that were on the channel. Only `measure` writes this column.
gps_week: The GPS week of the measurement. Only `measure` writes this column.
"""

_VALUES = {
    "Status": (
        "A signal takes the first of these that any of its channels has. Its other channels keep their own biases.",
        """
        blocked: The gain at the carrier, or at a sideband of a split spectrum, lies more than 20 dB below the design's
            own peak. A channel outside the receiver's bands is blocked too.
        no-data: The data of some stage do not cover the main lobe.
        ok: The channel can be tracked.
        """,
    ),
    "Solution": (
        "Each solution is worked out on `l1`, and on `iono-free` if the scenario has both bands.",
        """
        glonass: GLONASS alone.
        gps+glonass: Both systems, with a receiver clock for each.
        gps+glonass-one-clock: Both systems, with one clock, so that the bias between them counts too.
        """,
    ),
    "Remedy": (
        "The remedy is the least of these that brings the design's own spread within its limit in 95 % of units, "
        "at all listed temperatures. For a lot, the slope and the table come from its shared table. The remedy is "
        "`null` if no FDMA signal can be tracked, or if the units' data do not cover a signal. It is also `null` "
        "if a datasheet or a missing `first_resonator` leaves open whether `none` is enough. A blocked signal "
        "always makes it `redesign`.",
        """
        none: No calibration is needed.
        slope: One number for each signal is enough: the nominal part's slope at 25 °C.
        table: One table for all units is enough: the nominal part's biases at 25 °C.
        unit-table: Each unit must be calibrated once, at 25 °C.
        redesign: No calibration is enough, or a signal is blocked.
        """,
    ),
    "Outcome of a check": (
        "[Judging](judging.md) explains how a figure that is not exact is held against its limit.",
        """
        met: The limit is met, even in the worst case.
        missed: The limit is missed, even in the best case.
        unknown: Neither is sure. The design does not count as meeting the limits.
        """,
    ),
    "Bound and bounds": (
        "A check says in `bound` whether its `value` is a bound. Any other object that holds bounds has the field "
        "`bounds`, which maps the name of each such field to one of these values. An object with no bound lacks "
        "that field.",
        """
        at-most: The true figure is no larger than the one given.
        at-least: The true figure is no smaller than the one given.
        """,
    ),
    "Outcome of a measurement": (
        "A failed check makes every signal inconclusive. Otherwise the whole measurement is `biased` if any "
        "signal is, and `clean` only if all signals are.",
        """
        biased: The biases are significant, and every check passes.
        clean: The biases are not significant, their spread is under the limit with 95 % confidence, and at least nine
            channels were seen.
        inconclusive: A check fails, or the data are too short, too noisy or too few to say either.
        """,
    ),
}


def _shared(name: str) -> str:
    return f"run.designs.{name} sweep.points.{name}"


CHAPTERS = {
    "Run and compare": [
        Section("The top level", "run", "`tune`, `correct` and `design` write these fields too.", _STAMP + _RUN),
        Section(
            "A diagnostic",
            "run.diagnostics sweep.diagnostics measure.diagnostics",
            "The lists `warnings`, `notes`, `reasons` and `causes` hold the same messages, except for the assumptions "
            "on what the scenario did not give.",
            _DIAGNOSTIC,
        ),
        Section("A design", "run.designs", "", _DESIGN + _VERDICTS + _DESIGN_DETAILS),
        Section(
            "Checks",
            _shared("checks") + " run.search.attempts.missed",
            "There is an entry for each limit and subject. If a filter's missing `first_resonator` decides a check, "
            "`value` and `margin` are those of the matched filter, and `outcome` comes from both forms.",
            CheckRow,
        ),
        Section(
            "Signals",
            _shared("signals"),
            "Every figure is `null` unless the [status](#status) is `ok`. A datasheet has no curve, so it leaves the "
            "group delay's spread, the mean bias, the slope, the residual, the drift, the code noise and the "
            "multipath `null`. Data that hold a group delay alone leave the figures of noise, multipath and "
            "interference `null`.",
            rows.SignalResult,
        ),
        Section(
            "Channels",
            _shared("channels"),
            "There is an entry for each carrier of each signal. The three biases and the correlation loss are `null` "
            "unless the channel's own [status](#status) is `ok`. The gain, the phase and the group delay are `null` "
            "where the carrier has no data. With a datasheet, all seven figures are `null`, whatever the status.",
            rows.ChannelResult,
        ),
        Section(
            "Bands",
            _shared("bands"),
            "The list is empty if no passband shows two edges, and with a datasheet.",
            rows.BandResult,
        ),
        Section(
            "Band spacing",
            "run.designs.band_spacing",
            "There is an entry for each two neighbouring passbands.",
            rows.SpacingResult,
        ),
        Section(
            "Ionosphere-free combinations",
            "run.designs.iono_free",
            "Both figures are `null` unless both signals are `ok`.",
            rows.IonoFreeResult,
        ),
        Section(
            "Biases between signals",
            "run.designs.between_signals",
            "The difference is `null` unless both signals are `ok`.",
            rows.DifferenceResult,
        ),
        Section(
            "Position",
            "run.designs.position run.designs.differential_position",
            "There is an entry for each [solution](#solution). A solution is left out if one of its signals is not "
            "`ok`. The list is empty without GLONASS L1, and with a datasheet.",
            rows.PositionResult,
        ),
        Section(
            "Temperatures",
            _shared("temperatures"),
            "There is an entry for each listed temperature and signal.",
            rows.TemperatureResult,
        ),
        Section(
            "Stage shares",
            "run.designs.stage_shares",
            "A chain of several stages has these for each FDMA signal that is `ok`. They compare the group delay at "
            "only two carriers, so use `blame` to decide what to change.",
            rows.StageShare,
        ),
        Section(
            "Blame",
            "run.designs.blame",
            "A chain of several stages has these if it misses the limit on the spread and holds no datasheet. They "
            "are taken at the temperature where the spread is worst.",
            rows.Blame,
        ),
        Section(
            "Interference",
            "run.designs.interference",
            "Each signal that passes has up to five entries, with the worst first.",
            rows.InterferenceResult,
        ),
        Section(
            "Blocking",
            "run.designs.blocking",
            "There is an entry for each range in which anything is known to limit a tone.",
            rows.BlockingResult,
        ),
        Section(
            "Level plan",
            "run.designs.level_plan",
            "A chain with an amplifier has an entry at the antenna and after each stage. Passive parts that reflect "
            "into one another have one entry, at their end.",
            rows.LevelResult,
        ),
        Section(
            "Monte Carlo",
            _shared("monte_carlo"),
            "A sweep gives no advice, so its `tighten` is empty and its `center` is `null`.",
            rows.MonteCarloResult,
        ),
        Section(
            "Spreads over the units",
            _shared("monte_carlo.signals"),
            "These spreads are at 25 °C.",
            rows.SpreadDistribution,
        ),
        Section("Lost units", _shared("monte_carlo.losses"), "A unit may miss several limits.", rows.Loss),
        Section("Tolerances to tighten", "run.designs.monte_carlo.tighten", "", rows.Tightening),
        Section("A value to move", "run.designs.monte_carlo.center", "", rows.Centering),
        Section(
            "Sensitivities",
            "run.designs.sensitivities",
            "The largest comes first. The list is empty without an FDMA signal.",
            rows.Sensitivity,
        ),
        Section(
            "Remedies",
            "run.designs.remedies",
            "The list is empty if no FDMA signal can be tracked, and with a datasheet.",
            rows.RemedyResult,
        ),
        Section(
            "Units of a lot",
            "run.designs.units",
            "The units are in the lot's order, and their spreads are at 25 °C.",
            rows.UnitResult,
        ),
    ],
    "Sweep": [
        Section("The top level of a sweep", "sweep", "", _STAMP + _SWEEP),
        Section("Swept parameters", "sweep.parameters", "", _SWEPT),
        Section("Crossings", "sweep.crossings", "", _CROSSING),
        Section(
            "Points",
            "sweep.points",
            "If a point's values give no valid design, its figures are `null` and `reasons` holds the error.",
            _POINT + _VERDICTS,
        ),
    ],
    "Tune": [
        Section(
            "Tuning", "run.tuning", "`designs` holds the design as it was and, with `--vary`, the tuned one.", _TUNING
        ),
        Section("Tuned parameters", "run.tuning.parameters", "", _PARAMETER + _TUNED),
        Section("Influences", "run.tuning.influences", "", _PARAMETER + _INFLUENCE),
    ],
    "Correct": [
        Section(
            "Correction",
            "run.correction",
            "`designs` holds the design as it was, then with the all-pass and with the FIR if there are equalizers, "
            "and then any reference.",
            _CORRECTION,
        ),
        Section("Equalizers", "run.correction.bands", "", _EQUALIZERS),
        Section("All-pass sections", "run.correction.bands.sections", "", _ALLPASS),
    ],
    "Design": [
        Section(
            "Search", "run.search", "`designs` holds the candidates, or the nearest misses if there are none.", _SEARCH
        ),
        Section("Attempts", "run.search.attempts", "", _ATTEMPT),
    ],
    "Measure": [
        Section("The top level of a measurement", "measure", "", _STAMP + _MEASUREMENT),
        Section("Stations", "measure.rover measure.base", "", _STATION),
        Section("Observed signals", "measure.observed", "", measured.Observed),
        Section("Measured channels", "measure.observed.channels", "", measured.ChannelBias),
        Section(
            "Satellites", "measure.observed.satellites measure.observed.control.satellites", "", measured.SatelliteBias
        ),
        Section(
            "The GPS control",
            "measure.observed.control",
            "GPS satellites share one frequency, so they should show no bias.",
            measured.Control,
        ),
        Section("Agreement", "measure.observed.halves measure.observed.shared_channels", "", measured.Agreement),
        Section(
            "Gain in position",
            "measure.observed.position",
            "Each error is the 3-D rms of an unweighted differential fix with GLONASS alone. Each half of the data is "
            "corrected with the biases of the other half.",
            measured.PositionGain,
        ),
    ],
}
CSV_FILES = [
    Section(
        "The table of a sweep",
        "sweep.csv",
        "`sweep.csv` has a row for each point. Capitals stand for names here, and a figure that no point has may "
        "have no column.",
        _SWEEP_COLUMNS,
    ),
    Section(
        "Calibration tables",
        "calibration.csv calibration-units.csv calibration-differential.csv",
        "`correct` and `measure` write `calibration.csv`, which has a row for each channel that has a bias. For a "
        "lot, it is the shared table, and `calibration-units.csv` has each unit's own, with empty biases where a "
        "unit blocks a signal. With a `reference`, `calibration-differential.csv` is the design's table minus the "
        "reference's.",
        _CALIBRATION_COLUMNS,
    ),
]
_CSV = """
The files are in UTF-8, and `null` is an empty cell. A name that starts with `=`, `+`, `-` or `@` gets an apostrophe in
front, so that a spreadsheet does not take it for a formula.

### The table of channels

`channels.csv` has a `design` column, and then the fields of [channels](#channels). A sweep puts a column for each
parameter between them. For `measure`, it has a `signal` column, and then the fields of
[measured channels](#measured-channels).
"""


def _section(section: Section, heading: str) -> Iterator[str]:
    """A field that holds objects links to their section."""
    titles = {place: each.title for chapter in CHAPTERS.values() for each in chapter for place in each.places.split()}

    def name(field: str) -> str:
        title = titles.get(f"{section.places.split()[0]}.{field}")
        return f"[`{field}`](#{title.lower().replace(' ', '-')})" if title else f"`{field}`"

    yield f"### {section.title}"
    yield textwrap.fill(section.introduction, 120, break_on_hyphens=False)
    shared = _entries(_VERDICTS) if section.places == "sweep.points" else {}
    yield table([heading, "Meaning"], [(name(it), text) for it, text in section.meanings.items() if it not in shared])
    yield f"It also has these fields of [a design](#a-design): {', '.join(map(name, shared))}." if shared else ""


def page() -> str:
    parts = ["# Result fields", _INTRODUCTION]
    for title, sections in CHAPTERS.items():
        parts += [f"## {title}", *(part for each in sections for part in _section(each, "Field"))]
    parts.append("## Values")
    for title, (introduction, values) in _VALUES.items():
        parts += _section(Section(title, "values", introduction, values), "Value")
    parts += ["## CSV files", _CSV, *(part for each in CSV_FILES for part in _section(each, "Column"))]
    return document(*parts)
