"""Resistors, inductors and capacitors with their models and parasitics, couplings, and lines."""

import re
from dataclasses import replace
from itertools import combinations, islice

from gnss_fe import bounds
from gnss_fe.errors import quote
from gnss_fe.formats.rf.spice.cards import Card, is_in_braces, words_of
from gnss_fe.formats.rf.spice.curves import Program
from gnss_fe.formats.rf.spice.devices import GROUND_NAMES, LINEAR, Device, Instance, malformed, parasitic
from gnss_fe.formats.rf.spice.numbers import is_number
from gnss_fe.formats.rf.spice.terms import PLAIN

_PARASITICS = {"R": (), "L": ("rser", "rpar", "cpar"), "C": ("rser", "lser", "rpar", "cpar")}
_VALUE_KEYS = {"R": ("r", "res", "resistance"), "L": ("l", "ind", "inductance"), "C": ("c", "cap", "capacitance")}
_SCALING = ("scale", "tc1", "tc2", "temp", "dtemp")
# Ratings, noise and initial states, which a small signal does not see
_IDLE = ("ic", "noisy", "noise", "kf", "af", "v", "irms", "ipk", "bv_max", "tol", "pwr", "mfg", "pn", "type")
_RATED = re.compile(r"(?i)([^/{}']+)((?:/\d+(?:\.\d+)?(?:[km]?[vwa]|%))+)")  # 1.5pF/50V
_NGSPICE_ZERO_OHM = 1e-3


def read_value(card: Card, text: str, at: Instance, is_keyed: bool = False) -> Program:
    """Outside braces and quotes, no simulator does arithmetic on a value that has no key."""
    if (rated := _RATED.fullmatch(text)) and is_number(rated[1]):
        at.reading.note(f"{text} at {card.place} is {rated[1]}, with a rating", topic="rating")
        text = rated[1]
    if is_number(text):
        return (at.scope.number(text, card),)
    is_whole = is_in_braces(text.removeprefix("-")) or re.fullmatch(r"'[^']*'|\w+", text)
    if not (is_keyed or is_whole or ("{" in text and at.reading.dialect == "ltspice")):
        raise card.error(
            f"{card.name}: {quote(text)} is neither a number nor a formula in braces. Write the value alone, as 4.7p; "
            "or, only if it is arithmetic, put it all in {braces}."
        )
    terms = at.scope.terms(text, card)
    if set(terms) != {PLAIN}:
        raise card.error(f"{card.name} depends on a voltage or a current, as a nonlinear part does. {LINEAR}")
    return terms[PLAIN]


def read_lumped(card: Card, at: Instance) -> list[Device]:
    words, keys = replace(card, text=re.sub(r"(?i)\snoiseless\b", "", card.text)).fields()
    if {"q", "flux"} & keys.keys():
        raise card.error(f"{card.name} is given by its charge or flux, as a nonlinear part is. {LINEAR}")
    program, model = _value_and_model(card, words[2:], keys, at)
    if "tc" in keys:
        coefficients = words_of(keys.pop("tc"))
        if not 0 < len(coefficients) <= 2:
            raise card.error(f"{card.name}: 'tc' takes one or two coefficients here. Write tc=1e-4,1e-7.")
        keys |= dict(zip(("tc1", "tc2"), coefficients, strict=False))
    keys = {key: text for key, text in keys.items() if key not in _IDLE}
    given = model | at.numbers(card, keys, ("m", *_SCALING, *_PARASITICS[card.kind]))
    copies = at.copies_of(card, given.get("m"))
    if program == (0.0,) and card.kind == "R" and at.reading.dialect == "ngspice":
        at.reading.note(f"{card.name}, of 0 Ω, has ngspice's 1 mΩ", topic="zero")
        program = (_NGSPICE_ZERO_OHM,)
    own = at.device(card, card.kind, words[:2], program, given.get("scale", 1.0))
    if own.component.shape and (scaling := given.keys() & _SCALING):
        fix = "Remove it; the stage's 'temperature_coefficients' can give a drift."
        raise card.error(f"{card.name} depends on frequency, and ngspice then misreads {quote(min(scaling))}. {fix}")
    if len({word.lower() for word in words[:2]} & set(GROUND_NAMES)) == 2 and "gnd!" in card.text.lower():
        raise card.error(f"{card.name} lies between gnd! and ground, which are one node here. Rename gnd!.")
    own = _with_temperature(replace(own.times(_in_parallel(card.kind, 1.0, copies)), copies=copies), given, at)
    return _with_parasitics(own, given)


def _in_parallel(kind: str, value: float, copies: float) -> float:
    return value * copies if kind == "C" else value / copies


def _value_and_model(
    card: Card, words: list[str], keys: dict[str, str], at: Instance
) -> tuple[Program, dict[str, float]]:
    """Takes the value out of the keys, if it is there."""
    plain, models = _values_and_models(words, at)
    keyed = [keys.pop(key) for key in (*_VALUE_KEYS[card.kind], "value") if key in keys]
    if len(plain + keyed) > 1 or len(models) > 1:
        raise _too_many_words(card, plain)
    model = _read_model(models[0], card, bool(plain + keyed), at) if models else {}
    if card.kind == "R" and "ac" in keys:  # ngspice's resistance for an AC analysis
        plain, keyed = [], [keys.pop("ac")]
    if not plain + keyed:
        if "value" not in model:
            raise malformed(card)
        return (model["value"],), model
    program = read_value(card, (plain + keyed)[0], at, is_keyed=bool(keyed))
    if card.kind == "C" and plain and "hertz" in program:
        raise card.error(
            f"{card.name}: ngspice takes a formula of frequency for a capacitance only as C={{...}}. Write so."
        )
    return program, model


def _values_and_models(words: list[str], at: Instance) -> tuple[list[str], list[Card]]:
    """A lone word that names both a parameter and a model is the parameter, as in ngspice."""
    if len(words) == 1 and at.scope.knows(words[0].lower()):
        return words, []
    models = {word: found for word in words if (found := _model_card(word.lower(), at))}
    return [word for word in words if word not in models], list(models.values())


def _too_many_words(card: Card, words: list[str]) -> Exception:
    names = [word for word in words if re.fullmatch(r"[^\W\d]\w*", word)]
    if len(words) == 2 and len(names) == 1:
        return card.error(
            f"{card.name}: {quote(names[0])} is no model of this netlist. Add its '.model', or remove it."
        )
    return malformed(card)


def _model_card(name: str, at: Instance) -> Card | None:
    return next((each.models[name] for each in at.scope.definition.lineage if name in each.models), None)


def _read_model(model: Card, card: Card, has_value: bool, at: Instance) -> dict[str, float]:
    words, keys = model.fields()
    value_keys = _VALUE_KEYS[card.kind][:2]
    if len(words) != 2 or words[1].lower() not in value_keys:
        raise model.error(f"this is no model for {card.name}. Write it like '.model name {card.kind} (tc1=1e-4)'.")
    keys = {"tnom" if key == "t_measured" else key: text for key, text in keys.items() if key not in _IDLE}
    given = at.numbers(model, keys, ("tc1", "tc2", "tnom", *value_keys))
    for key in given.keys() & value_keys:
        given["value"] = given.pop(key)
    if has_value and words[1].lower() == value_keys[1] and given.get("value", 1) != 1:
        raise card.error(
            f"{card.name}: PSpice multiplies its value by the model's {given['value']:g}, and ngspice does not. Write "
            f"the value that you mean here, and remove the factor at {model.place}."
        )
    return given


def _with_temperature(own: Device, given: dict[str, float], at: Instance) -> Device:
    drift = (given.get("tc1", 0.0), given.get("tc2", 0.0), given.get("tnom", at.nominal_c))
    if "temp" in given:  # held at a temperature of its own
        return own.times(replace(own, drift=drift).heat_factor(given["temp"]))
    return replace(own, drift=(*drift[:2], drift[2] - given.get("dtemp", 0.0)))


def _with_parasitics(own: Device, given: dict[str, float]) -> list[Device]:
    found, (start, end) = [], own.nodes
    for key in filter(given.get, _PARASITICS[own.kind]):
        name, kind, nodes = f"{own.name}.{key.title()}", key[0].upper(), own.nodes
        if key.endswith("ser"):
            nodes, end = (name, end), name
        found.append(parasitic(name, kind, nodes, _in_parallel(kind, given[key], own.copies), own.card))
    return [*found, own.changed(nodes=(start, end))]


def read_coupling(card: Card, at: Instance) -> list[Device]:
    """With a coupling of 1, windings of whole henries cost digits: about 0.004 ns of group delay at 1 H."""
    words, keys = card.fields()
    *inductors, text = [*words, keys.pop("k")] if "k" in keys else words
    if keys or not 2 <= len({name.lower() for name in inductors}) == len(inductors):
        raise malformed(card)
    own = at.device(card, "K", [], (at.scope.number(text, card),))
    if abs(own.component.value) > 1:
        raise card.error(f"{card.name} has a coupling of {own.component.value:g}. Use -1 to 1.")
    pairs = islice(combinations(inductors, 2), bounds.CIRCUIT_ELEMENTS + 1)
    return [own.changed(others=tuple(at.prefix + name for name in pair)) for pair in pairs]


def read_line(card: Card, at: Instance) -> list[Device]:
    words, keys = card.fields()
    keys = {{"zo": "z0", "freq": "f"}.get(key, key): text for key, text in keys.items() if key != "ic"}
    given = at.numbers(card, keys, ("z0", "td", "f", "nl"))
    if len(words) != 4 or given.get("z0", 0) <= 0 or not ("td" in given or given.get("f")):
        raise malformed(card)
    at.refuse_copies(card)
    line = at.device(card, "T", words, (given["td"] if "td" in given else given.get("nl", 0.25) / given["f"],))
    if line.component.value < 0:
        raise card.error(f"{card.name} has a negative delay. Make it positive.")
    return [line.changed(impedance_ohm=given["z0"])]
