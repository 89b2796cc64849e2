"""Every code that `diagnostics` can hold in results.json, with its severity and its meaning. Codes are stable."""

import re
from collections.abc import Iterator
from typing import NamedTuple

# A paragraph is a subject's title, and then its entries. An indented line continues an entry.
_TABLE = """
Files and traces
file-doubtful (warning): A file's reader has a doubt about its content, such as S21 that equals S11. The message says
    what to check.
phase-still (warning): A trace has skirts but almost no delay. Check that it has a phase, and in which unit.
delay-flat (warning): The delay stays flat down a skirt. Unless the part is a linear-phase filter, export S21 instead.
delay-negative (warning): The delay is negative at a signal. The analyser's electrical delay was on, or the phase is
    reversed or aliased.
phase-step (warning): The phase has a step that could move a bias. Measure the part again.
trace-spike (warning): A lone spike could move a bias, or exceeds 0.5 dB within a main lobe. Measure the part again.
trace-repeats (warning): A frequency in a signal's band appears twice with different values, which were averaged.
trace-coarse (warning): The steps turn the phase by over 130° at a signal, or miss bends that could move a bias. Measure
    in finer steps.
trace-noisy (warning): The phase noise is large enough to change the verdict. Average more, or narrow the analyser's IF
    bandwidth.
own-delay-unsure (warning): A file ends before its reflection is nearly total, so its own delay is an estimate. Measure
    a wider span.
matrix-may-lack-ports (warning): A coupling matrix may hold the resonators alone. Add the source and the load, or
    confirm its `order`.
file-read (note): The message says how a file was understood, such as which columns and units were taken.
trace-used (note): The message gives a trace's points, its span, and the aperture of its group delay.
taps-read (note): The message says how a FIR's taps were read, and at which sample rate.
matrix-read (note): The message gives a coupling matrix's order and its transmission zeros.
circuit-amplifies (note): A netlist amplifies, so the loss within it does not count as insertion loss.

Lots
units-doubtful (warning): Several files of a lot share one fault. The message describes it for the first of them.
units-noisy (warning): Noise in some of a lot's files is enough to change a unit's verdict, or the remedy.
like-a-lot (warning): Five or more files that are ranked as rivals look like units of one part. Give them as a `lot`.
lot-leaves-out (note): Some files of a lot are not traces, and are left out.
lot-has-copies (note): Some files of a lot are copies of others. They still count as units.

Signals
signal-blocked (note): A signal lies more than 20 dB below the design's peak gain, so the design cannot meet the limits.
signal-out-of-band (note): A signal lies outside the bands that the receiver takes in. Widen them, or remove the signal.
signal-lacks-data (warning or note): The data do not cover a signal's main lobes. It is a note if that happens only away
    from 25 °C.
signal-left-out (warning): Files were given without a scenario, and one of them blocks a default signal or does not
    cover it.
bandwidth-narrowed (warning): The data end inside the receiver's bandwidth, which was narrowed alike on all the signal's
    channels.
units-narrowed (warning): The Monte Carlo and the remedy use a narrower bandwidth, because the data of some unit end
    sooner.
units-lack-data (warning): The data of some unit no longer cover a signal, so there is no Monte Carlo and no remedy.
    Measure a wider span.
lock-unstable (warning): The discriminator's zero nearest the peak is unstable, so a real loop would settle elsewhere.
    Try another spacing or discriminator.
gain-low (warning): The design's gain peaks below −30 dB, so the signals may lie in a stopband.
carrier-on-an-edge (warning): A carrier lies on an ideal band edge, where the group delay is infinite.

Limits and phase correction
limit-missed (note): A figure misses its limit, even at best.
limit-unknown (note): A figure is unknown, or its bounds lie on both sides of its limit. The message says what would
    settle it.
correction-needed (note): The nominal part's spread exceeds its limit.
correction-may-be-needed (note): A datasheet's worst case does not keep the spread within its limit. The message says
    what to ask the vendor for.
correction-by-form (note): The spread depends on a filter's `first_resonator`, which is not given.
unbuildable (note): The design is an idealised model, so it is never recommended.

Stages
bands-merged (warning): Bands of a filter touch, and were merged into one.
bands-crowded (warning): The tolerances would make bands overlap in some units, so their edges were stopped at the
    middle of the gap.
edges-moved (note): The given transmission zeros move a filter's band edges. The message says where they fall.
fir-band (assumption): A FIR acts on one band. The message says whether signals outside it are blocked or bypass it.
lo-not-given (warning): A filter follows a mixer but has no `lo`, so it is taken to act at the radio frequencies.
fir-bypassed (warning): A signal outside a FIR's band was taken to bypass it. Say which is right with `outside`.
datasheet-worst-case (assumption): A stage is known only by its datasheet, so the figures are the worst case that its
    table allows.
branches-share-a-signal (warning): Two branches may pass one signal, and a datasheet has no phase with which to add
    them. Ask for a Touchstone file.
ripple-not-over-lobes (warning): A datasheet's ripple covers a signal's carriers but not its main lobes, so tracking may
    exceed the worst case.

Terminations and reflections
terminations (note): The message gives the source and the load of a network.
termination-carried (warning): A network's source or load was taken from a part's reference impedance, which is not 50
    Ω. Confirm it with a `source` or `load` stage.
reflections-unmeasured (warning): A file lacks reflections that could move a bias beside its neighbours. Measure all
    four S-parameters.
isolated-by-a-delay (warning): A `delay` stage keeps two reflecting parts from interacting. Make it a `line` to include
    the echoes.
taken-as-matched (warning): A file with only a transmission stands beside a lumped element, and counts as matched. Give
    its Touchstone file.
form-not-given (warning): A filter without `first_resonator` stands beside a part that reflects, and the figures depend
    on that key.
reflections-at-some-temperatures (warning): A part has a two-port file at only some temperatures, so its mismatch looks
    like drift.
reflections-in-some-units (warning): Some files of a lot have only a transmission, so the mismatch is left out for all
    its units.

Interference
desensitized-by (note): The message names the source or product that harms a signal most, if it costs at least 0.1 dB.
blocked-by (note): A range of the `blocking` mask is missed. The message names the worst tone and what it does.
amplifier-compressed (warning): The sources drive an amplifier past its `input_p1db`, so the desensitization is only a
    lower bound. Put a filter ahead of it.
beyond-the-band (warning): A source or product would cost over 0.1 dB more if the receiver's band were 2 MHz wider on
    each side.
blocker-beyond-the-band (warning): A range of the `blocking` mask would be missed if the receiver's band were 2 MHz
    wider on each side.
source-on-an-image (warning): A source lies on a mixer's image, which the figures leave out. The message gives its cost
    through a mixer that rejects no image.
blocker-on-an-image (warning): A range of the `blocking` mask would be missed through a mixer that does not reject its
    image.
intercept-low (warning): An amplifier's `iip3` lies below its `input_p1db`, which is unusual. Check that both are
    referred to its input.

Keys that have no effect, or are missing
limit-not-judged (warning): Nothing in the scenario has the figure that a limit applies to. The message says what it
    needs.
drift-unused (warning): A stage has a drift, but no `temperatures` are listed.
drift-not-given (warning): The delay drift has a limit, but no stage states a drift or no `temperatures` are listed.
tolerances-unused (warning): A stage has a tolerance, but the scenario asks for no Monte Carlo.
tolerances-not-given (warning): The yield has a limit, but no stage states a tolerance or no units are drawn.
clocks-not-given (warning): The position error misses its limit only if GPS and GLONASS share one clock. Say what your
    receiver does with `clocks`.

What the scenario did not give
nominal-assumed (assumption): A design meets the limits, but was judged without temperatures or without a Monte Carlo.
drift-assumed (assumption): A design passes over temperature, and a stage other than a gain or a FIR states no drift.
    With a limit on a pair, the reference's stages count too.
tolerance-assumed (assumption): A design's nominal part passes in a Monte Carlo, and a stage other than a gain or a FIR
    states no tolerance. With a limit on a pair, the reference's stages count too.
lossless-assumed (assumption): A design with a filter that has no `unloaded_q` passes a limit on loss, or passes one on
    noise with no amplifier first.
noise-assumed (assumption): A design passes a limit on noise over temperature by less than a third, and an amplifier's
    noise figure does not change with temperature.
isolation-assumed (assumption): Two filters are neighbours and neither has a `first_resonator`, so no reflections pass
    between them.
limit-assumed (assumption): The `inter_channel_bias` limit is the default, and a spread is within a factor of 4 of it.
receiver-assumed (assumption): The `receiver` is the default, and a figure in metres or millimetres is within a factor
    of 1.5 of its limit.
link-assumed (assumption): The `link` is the default, and the loss of C/N₀ or the code noise is within a factor of 4 of
    its limit.
echo-assumed (assumption): The `multipath` is the default, and a multipath error is within a factor of 4 of its limit.
pair-assumed (assumption): A design and its reference miss a limit by less than a factor of 4, and are taken to be at
    any two of the listed temperatures.
receiver-ideal-assumed (assumption): A chain with at most one amplifier has a limit on C/N₀ loss, code noise,
    desensitization or blocking. Add the receiver as a `gain` stage.
multiplexer-assumed (assumption): There is a limit on C/N₀ loss, code noise, desensitization or blocking, and the noise
    of amplifiers in `parallel` branches is taken to stay in their own bands.
intercept-assumed (assumption): There are sources or a `blocking` mask, and an amplifier without `iip2` or `iip3` is
    taken to make no products of that order.
compression-assumed (assumption): There are sources, and an amplifier without `input_p1db` is taken not to compress.
tone-assumed (assumption): A tone, or a source narrower than a tenth of the chip rate, lands in a main lobe, where its
    cost depends sharply on its frequency. Give each source its real width.
mixer-assumed (assumption): There are sources or a `blocking` mask, and a mixer is taken to have no image.

Satellites and orbits
sky (note or assumption): The message gives the site, the orbits and the epochs of the position error. It is an
    assumption if that error has a limit.
channels-from-table (note or assumption): The GLONASS channel numbers come from the built-in slot table. It is an
    assumption if the position error has a limit.
channels-from-orbits (note): The GLONASS channel numbers come from the navigation file.
channels-unused (warning): The scenario's `channels` are ignored, because the navigation file states its own.
satellites-unhealthy (note): Some satellites are left out as unhealthy.
satellites-unlisted (warning): Some satellites are left out, because their channels are unknown or are not among the
    signal's.
orbits-short (warning): The orbit files cover less than 22 hours. Check that none of them is cut off.
orbits-lack-gps (warning): The orbit files hold no GPS satellite, so only GLONASS is solved.
epochs-left-out (warning): More than a tenth of the epochs have too few satellites, or too poor a geometry, for a fix.

Sweeps and searches
sweep-aliased (warning): A figure changes faster than the sweep's steps, so the points do not tell what lies between
    them. Take shorter steps.
points-without-a-design (warning): Some of a sweep's values give no valid design. The message explains the first of
    them.
reference-swept (warning): The swept design is the reference, so each point is compared with the unchanged design. To
    match another design to it, sweep that one.
asymmetry-limit-assumed (warning): A sweep of filters alone has no `delay_asymmetry` limit, so it uses 0.1.
search-without-a-mask (warning): Nothing limits what the filter lets through, so the widest filter wins. Add a
    `rejection` mask.
search-without-an-amplifier (warning): A limit on blocking or compression is left out of the search. Give `search` its
    amplifiers, each with an `input_p1db`.
search-cannot-judge (warning): A limit on drift or yield is left out of the search. Give `search` a `drift` or a
    `center_tolerance`.
search-ignores-tolerance (warning): The candidates have no drift and no tolerance, so the scenario's `tolerance` does
    not apply to them.

Measuring receivers: the files
damaged-records (warning): Damaged values or epochs were skipped, and the rest was used.
cut-off-epoch (warning): A file ends within its last epoch, which is left out.
repeated-epochs (warning): A file repeats some epochs. The later values are used.
antenna-moved (warning): An event in a file moves the antenna or changes the equipment. Cut the file there.
calibrated-input (warning): A file is already calibrated, so the biases are those that its table left.
dcbs-applied (warning): A header says that code biases were already corrected, so the biases are those that the
    correction left.
headers-differ (warning): The headers of one receiver's files differ. The first is used, with the median of the
    positions.
empty-files (warning): Some of a receiver's files hold no epoch, and are left out.
missing-orbits (warning): Over 20 % of a system's observations have no orbit. Give orbit files that cover the whole
    time.
disputed-channel (warning): The files disagree on a satellite's channel. The message says which file is followed.
assumed-channels (warning): No file gives a satellite's channel, so the built-in slot table is used. Give that day's
    navigation file.
unknown-channels (warning): Neither the files nor the slot table give a satellite's channel, so it is left out.
time-tags-corrected (note): The codes show that a receiver's time tags are not in GPS time, and the lag was allowed for.
epochs-interpolated (note): The receivers do not sample together, so one of them was interpolated.
rover-placed (note): The rover has no position, so GPS placed it against the base.

Measuring receivers: the checks
no-control (warning): There is no GPS control, so wrong coordinates would look like biases. Give GPS orbits and
    observations.
wrong-coordinates (warning): The GPS control fails, and a shift of the rover explains it. Give surveyed positions of
    both markers.
long-baseline (warning): The GPS control fails on a baseline of over 10 km. Use a nearer base.
site-errors (warning): The GPS control fails, and neither the coordinates nor the baseline explain it. Look for
    multipath.
rover-moves (warning): GPS shows that the rover moves against the base. Choose a time when both antennas stood still.
wandering-time-tags (warning): One receiver's time tags wander against its codes. Convert its raw data again.
codes-misfit (warning): One receiver's codes do not fit its position and time tags. Check the coordinates and the time
    system.
halves-differ (warning): The two halves of the data give different biases, so a table may not hold.
satellites-differ (warning): Satellites that share a channel have different biases. Check the coordinates and the
    channel numbers.
too-noisy (warning): No bias is significant, but the noise could hide a spread over the limit. Record for longer.
missing-channels (warning): Some channels that are in use were not seen. Four to six hours show nearly all of them.
weak-channels (warning): Some channels were barely seen, and have large errors. Record for longer before you correct
    them.
short-data (warning): There are less than about four hours of data, so slow multipath can pass for a bias.
blunders (warning): The observations left out as blunders exceed 5 % of those that were used.
no-prediction (warning): The scenario predicts nothing for a measured signal. List the signal, with a design that passes
    it.
"""


class Code(NamedTuple):
    subject: str
    severities: list[str]  # the usual one first; the meaning says when another applies
    meaning: str


def _codes() -> Iterator[tuple[str, Code]]:
    for paragraph in _TABLE.strip().replace("\n    ", " ").split("\n\n"):
        subject, *entries = paragraph.splitlines()
        for entry in entries:
            code, severities, meaning = re.split(r" \(|\): ", entry, maxsplit=2)
            yield code, Code(subject, severities.split(" or "), meaning)


CODES = dict(_codes())
