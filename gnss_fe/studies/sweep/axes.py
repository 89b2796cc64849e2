"""What a sweep varies: each parameter with its values, and the scenario at one set of values."""

import dataclasses
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice, pairwise
from typing import Any

import numpy as np

from gnss_fe import bounds
from gnss_fe.errors import ArgumentError, InputError, quote, suggest
from gnss_fe.filter_response.response import Span
from gnss_fe.filter_response.survey import spacing_k
from gnss_fe.scenario.design import Design
from gnss_fe.scenario.file import validate
from gnss_fe.scenario.model import Scenario
from gnss_fe.scenario.quantities import FREQUENCY, TEMPERATURE, UNITS, Quantity, Whole, split_quantity, whole
from gnss_fe.scenario.settings import Tolerance
from gnss_fe.scenario.signal_entries import CORRELATOR_SPACING, RECEIVER_BANDWIDTH
from gnss_fe.scenario.stages.base import CENTER_TOLERANCE, DRIFT, WIDTH_TOLERANCE, Stage
from gnss_fe.scenario.stages.synthesized import FilterStage
from gnss_fe.scenario.write import megahertz
from gnss_fe.scenario.yaml_tree import plain_key

# The scenario's model checks each stage's value again, in its place.
_LEVEL = Quantity("level", -200, 200)
_STAGE_KEYS = {
    "order": whole(1, bounds.ORDER),
    "ripple": _LEVEL,
    "attenuation": _LEVEL,
    "unloaded_q": Quantity("number", 0.1, 1e7),
    "cutoff": FREQUENCY,
    "lo": FREQUENCY,
    "delay": Quantity("delay", 0, 1e-3),
    "echo": _LEVEL,
    "gain": _LEVEL,
    "noise_figure": _LEVEL,
    "drift": DRIFT,
    "center_tolerance": CENTER_TOLERANCE,
    "width_tolerance": WIDTH_TOLERANCE,
}
_BAND_KEYS = {
    "from": FREQUENCY,
    "to": FREQUENCY,
    "center": FREQUENCY,
    "width": FREQUENCY,
    "k": Quantity("number", 1, 1e4),
}
_RECEIVER_KEYS = {"spacing": CORRELATOR_SPACING, "bandwidth": RECEIVER_BANDWIDTH}
_KEYS = _STAGE_KEYS | _BAND_KEYS | _RECEIVER_KEYS | {"temperature": TEMPERATURE}
_OF_PRODUCTION = ("temperature", "drift", "center_tolerance", "width_tolerance")
_SYNONYMS = {"q": "unloaded_q", "band_spacing": "k", "correlator_spacing": "spacing", "temperatures": "temperature"}

_KEY = re.compile(r"(?:stage(\d{1,3})\.)?(?:band(\d{1,3})\.)?(.*)", re.DOTALL)
_RANGE = re.compile(r"(.+?)\.\.(.+?)(?:(?::|step)(.+))?")
_POINTS_IN_A_RANGE = 11

_FROM_EDGES = {"from": (1.0, 0.0), "to": (0.0, 1.0), "center": (0.5, 0.5), "width": (-1.0, 1.0)}
_PARTNERS = {"from": "to", "to": "from", "center": "width", "width": "center"}

# k = 1 is taken as the limit of ever closer bands. Bands that touch would merge into one, with no distortion.
_ALMOST_TOUCHING = 1 + 1e-7


@dataclass(frozen=True)
class Axis:
    label: str  # as the tables name it
    key: str
    values: list[float]  # ascending, in the model's units
    stage: int = 0  # among all the design's stages
    bands: tuple[int, ...] = ()  # for k, the lower of the pair
    tunable: Quantity | None = None  # if the key is one of the stage's own tunables

    @property
    def quantity(self) -> Quantity:
        return self.tunable or _KEYS[self.key]

    @property
    def is_whole(self) -> bool:
        return isinstance(self.quantity, Whole)

    @property
    def is_of_production(self) -> bool:
        """Whether it is about temperature or tolerances, and so calls for the yield."""
        return self.key in _OF_PRODUCTION or self.key == "tolerance"

    def in_unit(self, value: float) -> float:
        """A value in the unit that people use for it."""
        return value if self.is_whole else float(f"{value / UNITS[self.quantity.kind][self.quantity.unit]:.12g}")


def parse_axes(design: Design, vary: Mapping[str, Any]) -> list[Axis]:
    if not isinstance(vary, Mapping) or not 1 <= len(vary) <= 2:
        raise ArgumentError("vary", "a sweep has one or two parameters. Give each with its values, as order and 2..6.")
    axes = []
    for name, given in vary.items():
        try:
            axes.append(_parse_axis(design, str(name), _items(given)))
        except ValueError as error:
            raise ArgumentError("vary", f"{quote(name)}: {error}") from None
    if len({axis.label for axis in axes}) < len(axes):
        raise ArgumentError("vary", f"{axes[0].label} is given twice. Put all its values in one list.")
    if np.prod([len(axis.values) for axis in axes]) > bounds.SWEEP_POINTS:
        message = f"the sweep has more than the limit of {bounds.SWEEP_POINTS:,} points. Take longer steps."
        raise ArgumentError("vary", message)
    return axes


def _items(given: Any) -> list[str]:
    """Each value or range as text, whether they came in one string or in a sequence."""
    if isinstance(given, str):
        return given.split(";" if ";" in given else ",")
    return [str(item) for item in (islice(given, bounds.SWEEP_POINTS + 1) if np.iterable(given) else [given])]


def _parse_axis(design: Design, name: str, typed: list[str]) -> Axis:
    name = plain_key(name).removeprefix("receiver.")
    match = _KEY.fullmatch(_by_number(design, name))
    assert match
    stage_number, band_number, key = match[1], match[2], _SYNONYMS.get(match[3], match[3])
    stages, own = design.stages, match[3]
    tunables = [stage.tunables() for stage in stages]
    if key not in _KEYS and not any(own in each for each in tunables):
        raise ValueError(f"unknown parameter. {suggest(key, dict.fromkeys(chain(_KEYS, *tunables)))}")
    if band_number and key not in _BAND_KEYS:
        raise ValueError(f"a band has no {key} of its own. Leave out 'band{band_number}.'.")
    if (key in _RECEIVER_KEYS or key == "temperature") and not (stage_number and any(own in each for each in tunables)):
        return Axis(key, key, sorted(set(_values(_KEYS[key], typed))))

    owners = [n for n, stage in enumerate(stages) if own in tunables[n] or _has_key(stage, key)]
    chosen = [n for n in owners if not stage_number or n == int(stage_number) - 1]
    if len(chosen) > 1 and key in _OF_PRODUCTION:  # every stage takes these, so it is the one that has it
        chosen = [n for n in chosen if key in stages[n].as_typed()]
    if len(chosen) != 1:
        choices = ", ".join(f"stage{n + 1}.{own} ({stages[n].label})" for n in owners)
        raise ValueError(
            f"say which stage: {choices}." if owners else f"no stage of {design.name} has a {key}. Vary another."
        )
    prefix = f"{name.partition('.')[0]}." if stage_number else ""
    if tunable := tunables[chosen[0]].get(own):
        return Axis(prefix + own, own, sorted(set(_values(tunable, typed))), chosen[0], tunable=tunable)
    values = sorted(set(_values(_KEYS[key], typed)))
    stage = stages[chosen[0]]
    bands = _bands(stage, key, band_number) if isinstance(stage, FilterStage) and key in _BAND_KEYS else ()
    if isinstance(stage, FilterStage) and (band_number or (key == "k" and len(stage.bands) > 2)):
        prefix += f"band{bands[0] + 1}."
    return Axis(prefix + key, key, values, chosen[0], bands)


def _by_number(design: Design, key: str) -> str:
    """`cable.length` as `stage2.length`, where one stage has that name."""
    name, _, own = key.partition(".")
    numbers = [n for n, stage in enumerate(design.stages, 1) if stage.name and plain_key(stage.name) == name]
    return f"stage{numbers[0]}.{own}" if own and len(numbers) == 1 else key


def _has_key(stage: Stage, key: str) -> bool:
    if key in _BAND_KEYS:
        return isinstance(stage, FilterStage) and bool(stage.bands)
    return key in _STAGE_KEYS and key in stage.field_names() and (key != "lo" or bool(stage.lo_hz))


def _bands(stage: FilterStage, key: str, band_number: str | None) -> tuple[int, ...]:
    count = len(stage.bands) - (key == "k")
    if not count:
        raise ValueError("k is the spacing of two bands, and this filter has one. Vary its width instead.")
    if band_number:
        if not 1 <= int(band_number) <= count:
            raise ValueError(f"there is no such band. Use band1 to band{count}, counting upwards in frequency.")
        return (int(band_number) - 1,)
    if key == "k":
        return (int(np.argmin([spacing_k(lower.span, upper.span) for lower, upper in pairwise(stage.bands)])),)
    if key != "width" and count > 1:
        raise ValueError(f"say which band: band1.{key} to band{count}.{key}, counting upwards in frequency.")
    return tuple(range(count))


def _values(quantity: Quantity, typed: list[str]) -> Iterator[float]:
    items = [_RANGE.fullmatch(item.strip()) or item for item in typed]
    texts = [text for item in items for text in ([item] if isinstance(item, str) else item.groups()) if text]
    if not texts:
        raise ValueError("has no values. Give a list such as '30,40,50 MHz', or a range such as 2..6.")
    # One unit, written last, serves the whole list.
    unit = next((unit for _, unit in map(split_quantity, reversed(texts)) if unit), "")

    def read(text: str, kind: Quantity = quantity) -> float:
        return kind.read(text if split_quantity(text)[1] else f"{text} {unit}")

    for item in items:
        if isinstance(item, str):
            yield read(item)
            continue
        low, high = sorted([read(item[1]), read(item[2])])
        step = 1 if isinstance(quantity, Whole) else (high - low) / (_POINTS_IN_A_RANGE - 1) or 1
        step = read(item[3], dataclasses.replace(quantity, least=0)) if item[3] else step
        if not step or (high - low) / step > bounds.SWEEP_POINTS:
            raise ValueError(f"has more than the limit of {bounds.SWEEP_POINTS:,} points. Take longer steps.")
        yield from (low + step * n for n in range(int((high - low) / step + 1e-9) + 1))


def _all_stages(typed: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    for stage in typed:
        yield stage
        for branch in stage.get("branches", []):
            yield from _all_stages(branch)


def variant(scenario: Scenario, design: Design, axes: Sequence[Axis], values: Sequence[float]) -> Scenario:
    """The scenario with this design alone, at these values. Raises InputError if they make no design."""
    settings, typed = scenario.settings, design.as_typed()
    spans = {
        n: [band.span for band in stage.bands]
        for n, stage in enumerate(design.stages)
        if isinstance(stage, FilterStage)
    }
    pairs = list(zip(axes, values, strict=True))
    for axis, value in pairs:
        stage = list(_all_stages(typed))[axis.stage]
        if axis.tunable:
            tuned = design.stages[axis.stage].tuned(dict(stage), axis.key, axis.quantity.show(value, digits=12))
            stage.clear()
            stage |= tuned
        elif axis.key in _RECEIVER_KEYS:
            change = {settings.receiver.field_names()[axis.key]: value}
            receiver = settings.receiver.model_copy(update=change)
            signals = [
                entry.model_copy(update={"receiver": entry.receiver and entry.receiver.model_copy(update=change)})
                for entry in settings.signals
            ]
            settings = settings.model_copy(update={"receiver": receiver, "signals": signals})
        elif axis.key == "temperature":
            if missing := design.without_files([value]):
                raise InputError(f"{design.name} has no file for {missing}. List only measured temperatures.")
            tolerance = settings.tolerance or Tolerance.model_validate({"trials": "0"})
            settings = settings.model_copy(
                update={"tolerance": tolerance.model_copy(update={"temperatures_c": [value]})}
            )
        elif axis.key in _BAND_KEYS:
            own = [(each, setting) for each, setting in pairs if each.stage == axis.stage and each.key in _BAND_KEYS]
            moved = _moved_bands(spans[axis.stage], own)
            stage["bands"] = [{"from": megahertz(span.from_hz), "to": megahertz(span.to_hz)} for span in moved]
        else:
            stage[axis.key] = axis.quantity.show(value, digits=12)
    varied = validate({"designs": {"varied": typed}}, scenario.files).designs["varied"]
    return dataclasses.replace(scenario, settings=settings, designs=[Design(design.name, varied)])


def _moved_bands(spans: list[Span], settings: list[tuple[Axis, float]]) -> list[Span]:
    moved = []
    for index, span in enumerate(spans):
        given = {axis.key: value for axis, value in settings if index in axis.bands and axis.key != "k"}
        if len(given) == 1:  # one edge moves against the other, and the centre and the width each alone
            partner = _PARTNERS[next(iter(given))]
            given[partner] = float(np.dot(_FROM_EDGES[partner], span))
        edges_hz = np.linalg.solve([_FROM_EDGES[key] for key in given], list(given.values())) if given else span
        moved.append(Span(*map(float, edges_hz)))
    # k comes last, since it counts in the widths. As in the paper, the lower band stays.
    for axis, k in sorted((pair for pair in settings if pair[0].key == "k"), key=lambda pair: pair[0].bands):
        (index,) = axis.bands
        lower, width_hz = moved[index], moved[index + 1].width_hz
        center_hz = lower.center_hz + max(k, _ALMOST_TOUCHING) * (lower.width_hz + width_hz) / 2
        moved[index + 1] = Span(center_hz - width_hz / 2, center_hz + width_hz / 2)
    return moved
