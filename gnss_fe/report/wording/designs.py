"""The words on a design: what it loses, what the model leaves out of it, and what its studies assume."""

from collections.abc import Callable

from gnss_fe.filter_response.response import Span
from gnss_fe.formatting import about, amount, first_few, joined
from gnss_fe.metrics.catalogue import Metric
from gnss_fe.report.wording.checks import NOT_GIVEN, at_temperature, in_each_form


def _channels(signal: str, channels: list[int]) -> str:
    return f"{signal} (channels {', '.join(map(str, channels))})" if channels else signal


def _blocked(which: str, temperature_c: float | None, depth_db: float, most_db: float) -> str:
    depth = f"it lies up to {depth_db:.0f} dB below the design's peak, and only {most_db:g} dB is allowed"
    return f"{which} is blocked{at_temperature(temperature_c)}: {depth}."


def _lacks_data(which: str, covered: list[Span], needed: Span, has_branches: bool, has_curve: bool) -> str:
    have, data = ", ".join(map(str, covered)) or "no span in common", "file" if has_curve else "data"
    return joined(
        f"{which} has no data: the stages cover {have}, and it needs {needed}.",
        has_branches and f"If a branch passes nothing beyond its {data}, give its stage 'outside: blocked'.",
        not has_curve and "Add that band from the datasheet, or list only your 'signals'.",
    )


def _narrowed(signal: str, from_hz: float, to_hz: list[float]) -> str:
    to = joined(f"{to_hz[0] / 1e6:.4g} MHz", len(to_hz) > 1 and f"({to_hz[-1] / 1e6:.4g} at another temperature)")
    return (
        f"The receiver's bandwidth for {signal} was narrowed from {from_hz / 1e6:g} to {to}, on all channels alike, "
        "to stay within the data."
    )


def _form_not_given(stages: list[str], metric: Metric | None, figures: list[tuple[str, float]]) -> str:
    who = f"{first_few(stages)} count" if stages[1:] else f"{stages[0]} counts"
    return joined(
        f"Without 'first_resonator', {who} as matched, though a real filter reflects and so does a neighbour.",
        metric
        and f"The {metric.title} would be {in_each_form([(form, amount(it, metric.unit)) for form, it in figures])}.",
        "Give 'first_resonator: series' or 'shunt', whichever the real filter has.",
    )


def _terminations(first: str, last: str, count: int, source: str, load: str) -> str:
    network = f"The network from {first} to {last}" if count > 1 else first
    return f"{network} is driven from {source}, and loaded with {load}."


def _end_given(impedance_ohm: float | None, stage: str) -> str:
    return f"{impedance_ohm:g} Ω, as given" if impedance_ohm else f"the impedance of {stage}"


def _end_stated(impedance_ohm: float, stage: str | None) -> str:
    return f"{impedance_ohm:g} Ω ({f'from {stage}' if stage else 'the default'})"


def _unmeasured(file: str, zeros: tuple[str, ...], moved_m: float) -> str:
    cause, fix = "holds only a transmission", "Give its Touchstone file, or its netlist"
    if zeros:
        cause = f"holds zeros for {', '.join(zeros[:-1])} and {zeros[-1]}, as from an analyser that measures one way"
        fix = "Measure it in both directions"
    effect = f"echoes between it and its neighbours are left out, and they could move a bias by {about(moved_m)} m"
    return f"{file} {cause}. So {effect}. {fix}."


def _carried(end: str, outer: str, stage: str, impedance_ohm: float) -> str:
    return (
        f"The {end} beyond {outer} is taken as {impedance_ohm:g} Ω, the reference of {stage}, and not as 50 Ω. If that "
        f"is right, confirm it with the stage '{{type: {end}, impedance: {impedance_ohm:g} ohm}}'. If the elements "
        "are there to match it to another impedance, give that one; at a balanced port, the one across the pair."
    )


def taken(stages: list[str], how: str, key: str) -> str:
    if not stages:
        return f"No {key} is given, so it is taken {how}."
    return f"No {key} is given for {first_few(stages, 3)}, which {'are' if stages[1:] else 'is'} taken {how}."


def _nominal(is_cool: bool, is_nominal: bool) -> str:
    scope = joined(is_nominal and "for the nominal part", is_cool and "at 25 °C")
    wanted = joined(is_cool and "temperatures", is_nominal and "trials", by=" and ")
    return f"The limits are judged only {scope}. Add {wanted} under 'tolerance'."


def _aliased(
    metric: Metric, axis: str, tried: int, unlike: int, ripples: bool, at: str | None, is_met: bool, period: str
) -> str:
    how = "ripples faster than" if ripples else "turns round within"
    outcome = "met" if is_met else "missed"
    return joined(
        f"The {metric.title} {how} the steps of {axis}, so the points do not tell what lies between them.",
        at
        and f"Its limit is {outcome} at {unlike} of {tried} values tried between points where it is not {outcome}, "
        f"such as {at}.",
        f"An echo repeats every {period}: take an eighth of that as the step." if period else "Take shorter steps.",
    )


def _spacing_rule(k: float, below_critical: bool, is_needed: bool | None) -> str:
    """What Kershis's rule expects, and why the tracked biases differ from that where they do."""
    rule = (
        f"Its passbands lie k = {k:.3g} widths apart, centre to centre, so Kershis's rule for multiband filters "
        f"(k ≥ 2) expects them {'to' if below_critical else 'not to'} distort each other."
    )
    if is_needed is None or is_needed == below_critical:
        return rule
    if below_critical:
        return f"{rule} Even so, the delay is flat enough where the channels lie."
    return f"{rule} The bias comes from the delay's curvature within one band, which that rule leaves out."


WORDS: dict[str, str | Callable[..., str]] = {
    # Lost signals
    "channels": _channels,
    "signal-blocked": _blocked,
    "signal-out-of-band": "{which} is blocked: the receiver takes in only {intake}. Widen that, or remove the signal.",
    "signal-lacks-data": _lacks_data,
    "bandwidth-narrowed": _narrowed,
    "units-lack-data": "{data} no longer cover {signals:all}, so there is no Monte Carlo and no remedy. "
    "Measure a wider span.",
    "units-narrowed": "{data} leave {signal} {to_hz:MHz} of bandwidth for the Monte Carlo and the remedy.",
    "data-shifted": "Shifted by its drift and by ±{sigmas:g}σ of its centre tolerance, the measured data",
    "data-shared": "With any drift, the data that all units have (the narrowest are in {name})",
    # Doubts
    "lock-unstable": "On {signal}, the discriminator's zero nearest the peak is unstable, so a real loop would settle "
    "elsewhere. Try another spacing or discriminator.",
    "gain-low": "Its gain peaks at {peak_db:.0f} dB. If the signals lie in a stopband, their figures mean nothing.",
    "branches-share-a-signal": "Two of its branches may pass {signal}, and a datasheet has no phase to add them with. "
    "So neither the spread nor the loss is a worst case. Ask the vendor for a Touchstone file.",
    "ripple-not-over-lobes": "Its ripple is stated across the carriers of {signal}, but not across their main lobes, "
    "so tracking may exceed the worst case. Ask the vendor for the ripple over {lobes}.",
    # Its stages
    "unbuildable": "It is an idealised model, and cannot be built.",
    "spacing-rule": _spacing_rule,
    "bands-merged": "Bands that touch (k = 1) were merged into one, leaving {bands:all}.",
    "bands-crowded": "Its tolerances would make bands overlap in some units. Their edges were stopped at the middle "
    "of the gap.",
    "edges-moved": "With its transmission zeros given, the edges of {stage} fall at {edges:all}.",
    "carrier-on-an-edge": "A carrier of {signal} lies on an ideal band edge, where the group delay is infinite.",
    "lo-not-given": "No 'lo' is given for {stages:all}, behind a mixer. Such a stage acts at the radio frequencies, "
    "and so can seem to reject the mixer's image. Give it the mixer's 'lo', or list it ahead of the mixer.",
    "fir-bypassed": "{file} covers {band}, so {signals:all} was taken to bypass it. If the receiver has only those "
    "samples, give the stage 'outside: blocked'. Otherwise confirm this with 'outside: bypass'.",
    "datasheet-worst-case": "The stage '{stage}' is known by its table alone, so the figures are the worst case: all "
    "of its ripple lies between two channels. Its delay outside the table's bands, and its mismatch, are left out.",
    # Its networks' ends
    "terminations": _terminations,
    "end-given": _end_given,
    "end-stated": _end_stated,
    "termination-carried": _carried,
    # Reflections that are left out
    "reflections-unmeasured": _unmeasured,
    "isolated-by-a-delay": "Reflections between {first} and {second} are left out: a 'delay' stage isolates them. "
    "Make that stage 'type: line' to include them.",
    "taken-as-matched": "Reflections between {first} and {second} are left out: {stage} has only a transmission, and "
    "is taken as matched. Give its Touchstone file.",
    "form-not-given": _form_not_given,
    "reflections-at-some-temperatures": "{file} has a two-port file at some temperatures only. At the others, any "
    "mismatch with its neighbours is left out, which looks like drift. Give a Touchstone file for every temperature.",
    "reflections-in-some-units": "The lot has only a transmission in {names:few}, so any mismatch with its neighbours "
    "is left out for all its units. Give a Touchstone file for each.",
    # Keys that are idle or missing
    "drift-unused": "Its drift has no effect, as no temperatures are listed. "
    "Add 'tolerance: {{temperatures: [-40 C, 85 C]}}'.",
    "drift-not-given": lambda gap: f"Its delay drift is unknown, as {NOT_GIVEN[gap]}.",
    "tolerances-unused": "Its tolerances have no effect without a Monte Carlo. Add 'tolerance: {{trials: 2000}}'.",
    "tolerances-not-given": lambda gap: f"Its yield is unknown, as {NOT_GIVEN[gap]}.",
    "clocks-not-given": "It misses the limit on the position error only if GPS and GLONASS share one clock, as in few "
    "receivers. Say which yours does, with 'position: {{clocks: per-system}}' or 'one'.",
    # Assumptions
    "drift-assumed": lambda stages: taken(stages, "not to drift", "drift"),
    "tolerance-assumed": lambda stages: taken(stages, "to be the same in every unit", "tolerance"),
    "lossless-assumed": lambda stages: taken(stages, "to be lossless", "'unloaded_q'"),
    "noise-assumed": lambda stages: taken(stages, "to be no noisier when hot", "coefficient of the noise figure"),
    "isolation-assumed": "No reflections pass between {first} and {second}, as neither has its 'first_resonator'.",
    "nominal-assumed": _nominal,
    "limit-assumed": "The limit of {limit_m:g} m on the spread is the default. Set yours with 'inter_channel_bias'.",
    "receiver-assumed": "The 'receiver' is the default ({spacing_chips:g} chip, {intake}). Yours may differ.",
    "link-assumed": "The 'link' is the default: {signal_dbm:g} dBm of signal, from an antenna at {antenna_k:g} K.",
    "echo-assumed": "The 'multipath' is the default: one echo of {level_db:g} dB, up to {up_to_m:g} m late.",
    "pair-assumed": "A design and {reference} may be at opposite temperatures. At the same one, they differ less.",
    # Studies
    "asymmetry-limit-assumed": "The delay asymmetry is judged against a limit of {limit:g}. "
    "Set your own with 'limits: {{delay_asymmetry: ...}}'.",
    "reference-swept": "{name} is the reference, so each point's differential figures are against the unchanged "
    "{name}, and say nothing of the other designs. To match another design to it, sweep that design.",
    "points-without-a-design": "{count} of {of} points give no valid design. The first is at {place}: {first}",
    "sweep-aliased": _aliased,
    "search-cannot-judge": "The candidates' {metric.title} is unknown, so its limit is left out of the search. "
    "Give 'search' a '{key}'.",
    "search-without-an-amplifier": "The candidates' {metric.title} is unknown, so its limit is left out of the search. "
    "Give 'search' the stages 'before' and 'after' the filter, with each amplifier's 'input_p1db'.",
    "search-without-a-mask": "The scenario has no rejection mask, so the widest filter wins. "
    "Add 'limits: {{rejection: ...}}'.",
    "search-ignores-tolerance": "The candidates are nominal filters, so the scenario's 'tolerance' does not apply to "
    "them. Give 'search' a 'drift', 'center_tolerance' or 'width_tolerance' to search for yield.",
}
