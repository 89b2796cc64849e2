"""The words on interference: what does the harm, and where the model would flatter a design."""

from collections.abc import Callable

from gnss_fe.analysis.rows import BlockingResult
from gnss_fe.filter_response.response import Span
from gnss_fe.formatting import amount, listed
from gnss_fe.report.wording.checks import at_temperature
from gnss_fe.report.wording.designs import taken

_ORDINALS = {2: "second", 3: "third"}
_NO_IMAGES = "Mixer images are left out. With a mixer that rejects none,"


def megahertz(frequency_hz: float) -> str:
    return f"{round(frequency_hz / 1e6, 2):.7g} MHz"


def _the(stage: str) -> str:
    return stage if stage.lower().startswith(("stage ", "the ")) else f"the {stage}"


def intruder(sources: list[str], multiples: list[int], stage: str | None, at_hz: float) -> str:
    if stage is None:
        return f"{sources[0]} lies at {megahertz(at_hz)}"
    if sources[1:]:
        return f"{listed(sources)} mix in {_the(stage)} to {megahertz(at_hz)}"
    return f"{sources[0]} has its {_ORDINALS[multiples[0]]} harmonic, from {_the(stage)}, at {megahertz(at_hz)}"


def _desensitized(intruder: str, losses_db: list[tuple[str, float]]) -> str:
    costs = listed([f"{signal} {amount(loss_db, 'dB')}" for signal, loss_db in losses_db])
    return f"Interference: {intruder}, which costs {costs}."


def tone_effect(row: BlockingResult) -> str:
    """What a tone does first, as the end of a sentence about it."""
    if not row.signal:
        return f"compresses {_the(row.stage or '')}"
    if not row.stage:
        return f"lies in the band of {row.signal}"
    return f"has its {_ORDINALS[int(row.cause[-1])]} harmonic, from {_the(row.stage)}, in the band of {row.signal}"


def _blocked(row: BlockingResult) -> str:
    span = Span(row.from_hz, row.to_hz)
    return f"Blocking: in {span}, the worst tone is at {megahertz(row.frequency_hz)}, and {tone_effect(row)}."


def _compressed(stage: str, source: str, over_db: float, temperature_c: float | None) -> str:
    return (
        f"The interference, mostly {source}, drives {_the(stage)} {amount(over_db, 'dB')} past its 'input_p1db'"
        f"{at_temperature(temperature_c)}. The model does not hold there, so the desensitization is only a lower "
        "bound. Put a filter ahead of that stage."
    )


def _had_it_been_wider(wider_hz: float) -> str:
    return f"The receiver's band is taken as a brick wall. If it were {wider_hz / 1e6:g} MHz wider,"


def _beyond(intruder: str, signal: str, loss_db: float, wider_hz: float) -> str:
    return f"{_had_it_been_wider(wider_hz)} {signal} would lose {amount(loss_db, 'dB')}, as {intruder}."


def _would_tolerate(tone_hz: float, tolerated_dbm: float, allowed_dbm: float) -> str:
    return (
        f"a tone at {megahertz(tone_hz)} would be tolerated only up to {amount(tolerated_dbm, 'dBm')}, short of the "
        f"{allowed_dbm:g} dBm that 'blocking' asks for."
    )


def _tone(signals: list[str]) -> str:
    return (
        f"A tone lands in the main lobe of {listed(signals)}. Its cost depends sharply on its frequency: "
        "it is nothing in a null of the spectrum, and C/A's code lines can add 7 dB."
    )


WORDS: dict[str, str | Callable[..., str]] = {
    "intruder": intruder,
    "desensitized-by": _desensitized,
    "blocked-by": _blocked,
    "amplifier-compressed": _compressed,
    "beyond-the-band": _beyond,
    "blocker-beyond-the-band": lambda wider_hz, **tone: f"{_had_it_been_wider(wider_hz)} {_would_tolerate(**tone)}",
    "source-on-an-image": f"{_NO_IMAGES} {{source}} would cost {{signal}} {{loss_db:dB}}.",
    "blocker-on-an-image": lambda **tone: f"{_NO_IMAGES} {_would_tolerate(**tone)}",
    "intercept-low": lambda stage: (
        f"The 'iip3' of {_the(stage)} lies below its 'input_p1db', where it usually lies "
        "about 10 dB above. Check that both are at its input."
    ),
    "mixer-assumed": "Interference through the mixer's image is left out. Stages from the first 'lo' onwards make "
    "their products at the intermediate frequencies, and earlier stages at the radio frequencies.",
    "intercept-assumed": lambda stages, order: taken(
        stages, f"to make no {_ORDINALS[order]}-order products", f"'iip{order}'"
    ),
    "compression-assumed": lambda stages: taken(stages, "not to compress", "'input_p1db'"),
    "tone-assumed": _tone,
    "multiplexer-assumed": "Its branches join in an ideal multiplexer, which passes each one's noise only in its own "
    "band. A plain combiner needs a filter behind each amplifier.",
    "receiver-ideal-assumed": "The receiver behind the chain is taken to be ideal. If it is not among the stages, add "
    "it as a 'gain' with its 'noise_figure' and 'input_p1db'.",
}
