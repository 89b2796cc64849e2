"""Controlled and behavioural sources, as far as they are linear. Their gains may depend on frequency."""

import re
from dataclasses import replace

from gnss_fe.errors import quote
from gnss_fe.formats.rf.spice.cards import Card, is_in_braces
from gnss_fe.formats.rf.spice.curves import Program
from gnss_fe.formats.rf.spice.devices import LINEAR, Device, Instance, malformed, parasitic
from gnss_fe.formats.rf.spice.passives import read_value
from gnss_fe.formats.rf.spice.terms import PLAIN, Terms, apply

_NOT_LINEAR = re.compile(r"(?i)\s(table|tbl|freq|chebyshev)\s*[({=]")
_PSPICE_LAPLACE = re.compile(r"(?i)(\S+\s+\S+\s+\S+\s+)laplace\s*(\{[^=]*?\})[\s=]*(\{.*)")
_WITHOUT_EQUALS = re.compile(r"(?i)(?<=\s)(value)\s*(?=\{)")
_FOR_TRANSIENTS = ("window", "nfft", "mtol", "ic", "tripdv", "tripdt")
_FORMULA_KEYS = {"E": ("value", "vol"), "G": ("value", "cur"), "F": ("value",), "H": ("value",), "B": ("v", "i")}


def read_controlled(card: Card, at: Instance) -> list[Device]:
    words, keys = _fields(card)
    if card.kind == "B" and keys.keys() == {"r"} and len(words) == 2:
        at.refuse_copies(card)
        return [at.device(card, "R", words, read_value(card, keys["r"], at, is_keyed=True))]
    gives_voltage = card.kind in "EH" or (card.kind == "B" and "v" in keys)
    terms = _output(card, words[2:], keys, at)
    given = at.numbers(card, keys, () if gives_voltage else ("m", "rpar") if card.kind == "B" else ("m",))
    if card.kind == "B" or any(probe.startswith("i") for probe in terms):
        at.refuse_copies(card)
    copies = 1.0 if gives_voltage else at.copies_of(card, given.get("m"))
    found = _sources(card, words[:2], gives_voltage, terms, copies, at)
    if given.get("rpar"):
        found.append(parasitic(f"{found[0].name}.Rpar", "R", found[0].nodes[:2], given["rpar"], card))
    return found


def _sources(
    card: Card, ends: list[str], gives_voltage: bool, terms: Terms, copies: float, at: Instance
) -> list[Device]:
    # A constant part is a bias, which a small signal does not see.
    terms = {probe: factor for probe, factor in terms.items() if probe != PLAIN} or {"v 0": (0.0,)}
    found = [_one_term(card, ends, gives_voltage, probe, factor, at) for probe, factor in terms.items()]
    return _summed([each.times(copies) for each in found], gives_voltage)


def _fields(card: Card) -> tuple[list[str], dict[str, str]]:
    """With PSpice's forms spelt as LTspice's."""
    if card.kind != "B" and (form := _NOT_LINEAR.search(card.text)):
        raise card.error(f"{card.name} is a {form[1].upper()} source, and not a plain gain. {LINEAR}")
    text = _WITHOUT_EQUALS.sub(r"\1=", card.text)
    if form := _PSPICE_LAPLACE.fullmatch(text):
        text = f"{form[1]} value={form[2]} laplace={form[3]}"
    words, keys = replace(card, text=text).fields()
    if len(words) < 2:
        raise malformed(card)
    return words, {key: text for key, text in keys.items() if key not in _FOR_TRANSIENTS}


def _output(card: Card, words: list[str], keys: dict[str, str], at: Instance) -> Terms:
    """Its voltage or current. Takes the keys that it reads."""
    formulas = [keys.pop(key) for key in _FORMULA_KEYS[card.kind] if key in keys]
    laplace = keys.pop("laplace", None)
    width = 2 if card.kind in "EG" else 1  # the words that name a control
    if len(formulas) == 1 and not words:
        terms = at.scope.terms(formulas[0], card)
    elif formulas or card.kind == "B":
        raise malformed(card)
    elif words and words[0].lower() == "poly":
        terms = _polynomial(card, words[1:], width, at)
    elif len(words) == width + (laplace is None):
        terms = {_probe(words[:width]): read_value(card, words[-1], at) if laplace is None else (1.0,)}
    else:
        raise malformed(card)
    return terms if laplace is None else apply("*", terms, _transfer(card, laplace, at))


def _transfer(card: Card, laplace: str, at: Instance) -> Terms:
    transfer = at.scope.terms(laplace[1:-1] if is_in_braces(laplace) else laplace, card, is_laplace=True)
    if set(transfer) != {PLAIN}:
        raise card.error(f"{card.name}: {quote(laplace)} depends on a voltage or a current. Make it a function of s.")
    return transfer


def _probe(words: list[str]) -> str:
    return " ".join(["v" if len(words) == 2 else "i", *words]).lower()


def _polynomial(card: Card, words: list[str], width: int, at: Instance) -> Terms:
    """Its controls, a constant, a gain for each control, and no higher term."""
    count = int(words[0]) if words and re.fullmatch("[1-9][0-9]?", words[0]) else 0
    controls, coefficients = words[1 : 1 + count * width], words[1 + count * width :]
    if not count or len(coefficients) < 2:  # a lone coefficient is a gain in SPICE 2, and a constant in ngspice
        raise malformed(card)
    gains = [at.scope.number(text, card) for text in coefficients[1:]]
    if any(gains[count:]):
        raise card.error(f"{card.name} is a POLY source with terms above the first order. {LINEAR}")
    terms: Terms = {}
    for index, gain in enumerate(gains[:count]):
        terms = apply("+", terms, {_probe(controls[index * width : (index + 1) * width]): (gain,)})
    return terms


def _one_term(card: Card, ends: list[str], gives_voltage: bool, probe: str, factor: Program, at: Instance) -> Device:
    quantity, *names = probe.split()
    if quantity == "v":
        return at.device(card, "E" if gives_voltage else "G", [*ends, *[*names, "0"][:2]], factor)
    if len(names) != 1:
        raise malformed(card)
    return at.device(card, "H" if gives_voltage else "F", ends, factor).changed(others=(at.prefix + names[0],))


def _summed(found: list[Device], in_series: bool) -> list[Device]:
    """Voltages add in series, and currents in parallel. A sum has no one value that a user could set."""
    if len(found) == 1:
        return found
    name, (start, end) = found[0].name, found[0].nodes[:2]
    names = [name, *(f"{name}.Term{index}" for index in range(1, len(found)))]
    joints = [start, *names[1:], end]
    summed = []
    for index, each in enumerate(found):
        ends = joints[index : index + 2] if in_series else [start, end]
        summed.append(replace(each.changed(name=names[index], nodes=(*ends, *each.nodes[2:])), is_parasitic=True))
    return summed
