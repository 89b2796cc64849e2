"""The words on what was read: data files, lots and orbits."""

from collections.abc import Callable
from datetime import datetime
from functools import partial

from gnss_fe.filter_response.measured.trace_quality import Steps
from gnss_fe.filter_response.response import Span
from gnss_fe.formatting import about, first_few, joined

_LESS_NOISE = "Average more, or narrow the analyser's IF bandwidth."
_NOISE = "{noise_deg:.2g}° of phase noise, which puts about {noise_m:.2g} m (1σ) on each bias of {signal}"
_FEW_FAULTS = 4


def _taps_read(file: str, count: int, how: str, rate_hz: float, stated_hz: float | None, decimation: int) -> str:
    rate = joined(f"at {rate_hz / 1e6:g} MHz", decimation > 1 and f"before the decimation by {decimation}")
    other = f", not the file's {stated_hz / 1e6:g} MHz" if stated_hz else ""
    return f"{file} was read as {count} {how}; {rate}{other}."


def _fir_band(file: str, band: Span, blocks: bool, scale_db: float) -> str:
    return joined(
        f"{file} acts on {band}; signals outside that band {'are blocked' if blocks else 'bypass it'}.",
        abs(scale_db) > 0.5 and f"Its gain of {scale_db:.1f} dB is divided out of every figure but the channels' gain.",
    )


def _trace_used(
    name: str,
    points: int,
    coverage: str,
    aperture_hz: float,
    noise_deg: float,
    units: int,
    amplifies: bool,
    blocks: bool,
) -> str:
    return joined(
        f"{name}: {points:,} points over {coverage}; the group delay's aperture is {aperture_hz / 1e6:.4g} MHz.",
        noise_deg >= 0.01 and f"Its phase scatters by {noise_deg:.2g}° (1σ) from point to point.",
        units > 0 and f"It is the most typical of the lot's {units} units, and stands for the nominal part.",
        amplifies and "It amplifies, so any loss within it is not counted as insertion loss.",
        blocks and "It is taken to pass nothing outside that span.",
    )


def _fault_at(fault: str, file: str, at_hz: list[float]) -> str:
    places = joined(*(f"{each_hz / 1e6:.7g}" for each_hz in at_hz[:4]), len(at_hz) > 4 and "...", by=", ")
    return f"{file} has {fault} at {places} MHz, which bends the delay there. Measure it again."


def _too_coarse(file: str, signals: list[str], steps: Steps, moved_m: float | None) -> str:
    if moved_m is None:
        why = f"turn the phase by up to {steps.most_turn_deg:.0f}°, too far to unwrap safely"
    else:
        why = f"do not follow the bends of the phase, which could move a bias by {about(moved_m)} m"
    cause = f"its {steps.longest_hz / 1e6:.4g} MHz steps {why}"
    return f"{file} is too coarse a trace at {', '.join(signals)}: {cause}. Measure it again in finer steps."


def _own_delay_unsure(file: str, moved_m: float) -> str:
    return (
        f"{file} ends before its reflection is nearly total, so its own delay, which moves a bias by "
        f"{about(moved_m)} m, is an estimate. Measure a wider span, with no lossy cable."
    )


def _matrix_read(stage: str, order: int, zeros_hz: list[float]) -> str:
    places = first_few([f"{each_hz / 1e6:.1f}" for each_hz in zeros_hz], 8)
    zeros = f"transmission zeros at {places} MHz" if zeros_hz else "no transmission zero beside its bands"
    return f"{stage} has {order} resonator{'s' if order > 1 else ''} between its source and its load, and {zeros}."


def _signal_left_out(signal: str, lacking: list[tuple[str, bool]]) -> str:
    faults = [(name, "does not cover it" if lacks_data else "blocks it") for name, lacks_data in lacking]
    if len(faults) > _FEW_FAULTS:
        kinds = {fault: [name for name, own in faults if own == fault] for _, fault in faults}
        faults = [(joined(len(names) > 1 and "each of", first_few(names)), fault) for fault, names in kinds.items()]
    return f"{signal} is left out: {'; '.join(map(' '.join, faults))}."


def _like_a_lot(count: int, of: int, design: str) -> str:
    which = f"These {of}" if count == of else f"{count} of these {of}"
    return (
        f"{which} files look like units of one part, yet they are ranked as rivals. To see their yield, and "
        f"whether one calibration serves them all, give a scenario the design {design}."
    )


def _copies(names: list[tuple[str, str]]) -> str:
    copies = first_few([f"{name} (of {first})" for name, first in names])
    return f"The lot holds copies, which count as units of their own: {copies}."


def _slot_table(date: datetime, is_changed: bool) -> str:
    changed = ", as changed by the scenario" if is_changed else ""
    return f"GLONASS channel numbers come from the slot table of {date:%B %Y}{changed}."


WORDS: dict[str, str | Callable[..., str]] = {
    "file-read": lambda file, how: f"{file} was read as follows: {'; '.join(how)}.",
    "taps-read": _taps_read,
    "matrix-read": _matrix_read,
    "fir-band": _fir_band,
    "trace-used": _trace_used,
    "circuit-amplifies": "{file} amplifies, so any loss within it is not counted as insertion loss.",
    "signal-left-out": _signal_left_out,
    # Doubts
    "file-doubtful": "{file} {doubt}",
    "phase-still": "{file} has skirts but almost no delay. Check that it has a phase, and in which unit.",
    "delay-flat": "{file} has a delay that stays flat while its magnitude falls down a skirt. Unless it is a "
    "linear-phase SAW or digital filter, its phase or delay is not the transmission's. Export S21 instead.",
    "delay-negative": "{file} has a negative delay at {signals:all} ({delay_ns:.1f} ns). If the analyser's electrical "
    "delay or port extension was on, the spread still holds, but not the mean bias. Otherwise its phase is reversed, "
    "or aliased by too coarse steps.",
    "trace-spike": partial(_fault_at, "a lone spike"),
    "phase-step": partial(_fault_at, "a step in its phase"),
    "trace-coarse": _too_coarse,
    "trace-repeats": partial(_fault_at, "different values, which were averaged,"),
    "own-delay-unsure": _own_delay_unsure,
    "matrix-may-lack-ports": "{file} numbers its rows from 1, so it may hold the resonators alone. Add a row and a "
    "column for the source and for the load; or, if it has them, confirm that with 'order: {order}'.",
    "trace-noisy": f"{{file}} has {_NOISE}: enough to change the verdict. {_LESS_NOISE}",
    # Lots
    "like-a-lot": _like_a_lot,
    "lot-leaves-out": "The lot leaves out files that are not traces: {names:few}.",
    "lot-has-copies": _copies,
    "units-doubtful": "{doubt} The same goes for {others:few}.",
    "units-noisy": "Noise in {count} of the lot's {of} files is enough to change a unit's verdict, or the remedy. "
    f"The worst, {{name}}, has {_NOISE}. {_LESS_NOISE}",
    # The sky
    "sky": "Site: latitude {site.latitude_deg:g}°, longitude {site.longitude_deg:g}°, height {site.height_m:g} m; "
    "elevation mask {mask_deg:g}°. {glonass} GLONASS and {gps} GPS satellites on {orbits}; {epochs:,} epochs, "
    "{interval_s:g} s apart.",
    "orbits-nominal": "nominal orbits, over the GLONASS 8-day repeat",
    "orbits-from-files": "orbits from {names:all}, {start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M} GPS time",
    "orbits-short": "The orbit files together cover only {hours:.3g} h, so the position error is not a whole day's. "
    "Check that none of them is cut off.",
    "orbits-lack-gps": "The orbit files hold no GPS satellite, so only GLONASS is solved.",
    "channels-from-orbits": "GLONASS channel numbers come from the navigation file.",
    "channels-from-table": _slot_table,
    "channels-unused": "The scenario's 'channels' are not used: the navigation file states its own.",
    "satellites-unhealthy": "These satellites are left out as unhealthy: {names:all}.",
    "satellites-unlisted": "These satellites are left out of the {frequencies} position, as their channels are "
    "unknown or not listed: {names:all}.",
    "epochs-left-out": "The position ({solution}) rests on {epochs} of {of} epochs: the others have too few "
    "satellites or a GDOP over {gdop:g}.",
}
