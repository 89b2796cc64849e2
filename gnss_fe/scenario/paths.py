"""Every parameter of a design has one path, `STAGE.KEY`. Here they are listed, found by name, and set."""

import difflib
import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

from gnss_fe.errors import InputError, quote
from gnss_fe.formats.rf.tables.likely_reading import LEAST_BARE_HZ
from gnss_fe.formatting import first_few
from gnss_fe.scenario.base import Files
from gnss_fe.scenario.design import Design
from gnss_fe.scenario.file import ScenarioFile, validate
from gnss_fe.scenario.parameters import Parameter
from gnss_fe.scenario.quantities import TEMPERATURE
from gnss_fe.scenario.signal_entries import CORRELATOR_SPACING, LOOP_BANDWIDTH, RECEIVER_BANDWIDTH
from gnss_fe.scenario.stages.base import SCALE
from gnss_fe.scenario.yaml_tree import plain_key

RECEIVER, TEMPERATURE_KEY = "receiver", "temperature"

_SYNONYMS = {"band_spacing": "k", "correlator_spacing": "spacing", "temperatures": TEMPERATURE_KEY}
_MOST_NAMED = 8


@dataclass(frozen=True)
class Target:
    """A parameter, in its place."""

    parameter: Parameter
    prefixes: tuple[str, ...]  # the names of its owner; the first is that of its path
    stage: int | None = None  # None for the receiver and the temperature
    tolerance: float | None = None  # 1σ, as a share of its value

    @property
    def path(self) -> str:
        return ".".join([*self.prefixes[:1], self.parameter.key])

    @property
    def is_listed(self) -> bool:
        """Those that are not given can still be set."""
        value, quantity = self.parameter.value, self.parameter.quantity
        return value is not None and quantity.least <= value <= quantity.most

    @property
    def remoteness(self) -> int:
        """A short form means the receiver's parameter before a stage's, and a minor one last."""
        return -1 if self.stage is None else self.parameter.is_minor

    def answers_to(self, name: str, key: str) -> bool:
        return bool(key) and name in (plain_key(".".join(filter(None, [each, key]))) for each in ("", *self.prefixes))

    def read(self, given: object) -> float:
        """Text is read as in a scenario, and a number is in SI units."""
        quantity, now = self.parameter.quantity, self.parameter.value
        if isinstance(given, str):
            return quantity.read(given)
        if isinstance(given, bool) or not isinstance(given, Real) or not math.isfinite(given):
            raise ValueError(f"{quote(given)} is no value. Give a number in SI units, or text with its unit.")
        # 1575.42 is far more likely to be meant as megahertz.
        if quantity.kind == "frequency" and 0 < float(given) < LEAST_BARE_HZ and not (now and now < 10 * LEAST_BARE_HZ):
            raise ValueError(f"{given} would be in Hz, and needs a unit. Write '{given} MHz', or '{given} Hz'.")
        return quantity.read(quantity.typed(float(given)))


def _names(design: Design) -> Counter[str]:
    return Counter(plain_key(stage.name) for stage in design.stages if stage.name)


def stage_prefixes(design: Design, number: int) -> tuple[str, ...]:
    """The names that a stage has in a path; the first is the usual one."""
    given = design.stages[number].name
    name = plain_key(given or "")
    is_own = _names(design)[name] == 1 and not re.fullmatch(rf"{RECEIVER}|(stage|band)\d+", name)
    return (*([given] if given and is_own else []), f"stage{number + 1}")


def stage_name(design: Design, number: int) -> str:
    """As a sentence calls it."""
    stage, (first, *numbered) = design.stages[number], stage_prefixes(design, number)
    return first if numbered else f"stage {number + 1} ({stage.label})"


def _of_stages(design: Design) -> Iterator[Target]:
    for number, stage in enumerate(design.stages):
        prefixes = stage_prefixes(design, number)
        for each in stage.parameters.values():
            if each.key == SCALE:
                continue
            # The centre tolerance moves all of a stage's frequencies, and is listed where it is looked for.
            shift = stage.center_tolerance if each.key.endswith(("center", "cutoff")) else None
            share = math.hypot(each.sigma / each.value if each.value else 0.0, shift or 0.0)
            yield Target(each, prefixes, number, round(share, 12) or None)
            if not each.is_fixed and each.value is not None and each.source in ("", each.key):
                yield Target(each.tolerance, prefixes, number)


def targets(design: Design, settings: ScenarioFile) -> list[Target]:
    loops, shared = settings.loops(), settings.receiver
    spacings = {loop.spacing_chips for loop in loops} or {shared.spacing_chips}
    bandwidths = {None if loop.bands else loop.bandwidth_hz for loop in loops} or {shared.bandwidth_hz}
    # Where the signals differ, the receiver has no one value to list.
    spacing_chips, bandwidth_hz = (each.pop() if len(each) == 1 else None for each in (spacings, bandwidths))
    is_typed = "loop_bandwidth_hz" in shared.model_fields_set
    is_shared = all(loop.loop_bandwidth_hz == shared.loop_bandwidth_hz for loop in loops)
    loop_bandwidth_hz = shared.loop_bandwidth_hz if is_typed and is_shared else None
    return [
        *_of_stages(design),
        Target(Parameter("spacing", CORRELATOR_SPACING, spacing_chips), (RECEIVER,)),
        Target(Parameter("bandwidth", RECEIVER_BANDWIDTH, bandwidth_hz), (RECEIVER,)),
        Target(Parameter("loop_bandwidth", LOOP_BANDWIDTH, loop_bandwidth_hz), (RECEIVER,)),
        Target(Parameter(TEMPERATURE_KEY, TEMPERATURE, settings.temperature_c), ()),
    ]


def plain_path(path: str) -> str:
    *steps, last = (plain_key(step) for step in path.split("."))
    return ".".join([*steps, _SYNONYMS.get(last, last)])


def find(design: Design, among: list[Target], path: str) -> list[Target]:
    """What a path or a short form means: one parameter, or all of a group that is set at once. Raises ValueError."""
    name = plain_path(path)
    named = [each for each in among if each.answers_to(name, each.parameter.key)]
    named = named or [each for each in among if each.answers_to(name, each.parameter.short_key)]
    owners = {each.stage for each in named}
    found = named + [each for each in among if each.stage not in owners and each.answers_to(name, each.parameter.group)]
    least = min((each.remoteness for each in found), default=0)
    found = [each for each in found if each.remoteness == least]
    if not found:
        raise ValueError(_unknown(design, among, name))
    is_one_stage = len({each.stage for each in found}) == 1
    if len(found) > 1 and not (is_one_stage and all(each.parameter.sets_group for each in found)):
        which = "stage" if not is_one_stage else "band" if found[0].parameter.key.startswith("band") else "one"
        raise ValueError(f"say which {which}: {first_few([each.path for each in found], _MOST_NAMED)}.")
    return found


def _unknown(design: Design, among: list[Target], name: str) -> str:
    owned = [each for each in among if any(name.startswith(f"{plain_key(prefix)}.") for prefix in each.prefixes)]
    key = name.rpartition(".")[2]
    if re.search(r"\bband\d+\.", name) and any(each.parameter.group == key for each in owned or among):
        cause = "there is no such band. They count upwards in frequency."
    elif not owned and _names(design)[name.partition(".")[0]]:
        cause = "several stages have that name, so call each by its number."
    elif owned:
        cause = f"{owned[0].prefixes[0]} has no {name.partition('.')[2]}."
    else:
        cause = f"{design.name} has no such parameter." if "." in name else f"no stage of {design.name} has a {key}."

    def likeness(each: Target) -> float:
        """The key counts for more than the stage's name."""
        own = plain_key(each.parameter.key)
        pairs = [(name, plain_key(each.path)), (key, own), (key, own.rpartition(".")[2])]
        whole, *ends = (difflib.SequenceMatcher(None, typed[:200], known).ratio() for typed, known in pairs)
        return whole + 2 * max(ends) + (0.1 if each.is_listed else 0.0)

    usual = [each for each in owned or among if not each.parameter.key.endswith(".tolerance") or key == "tolerance"]
    best, *others = sorted(usual, key=likeness, reverse=True)[:3]
    first = quote(best.path) if "." in name or "." not in best.path else f"{quote(best.parameter.key)} ({best.path})"
    nearest = " or ".join([first, *(quote(each.path) for each in others)])
    return f"{cause} Did you mean {nearest}? 'gnss-fe parameters' lists them all."


def by_target(given: list[tuple[list[Target], float]]) -> dict[Target, float]:
    """A parameter's own value overrules that of its group."""
    for found, _ in given:
        if sum(found == other for other, _ in given) > 1:
            raise InputError(f"{found[0].path} is given twice. Keep one.")
    return {each: value for found, value in sorted(given, key=lambda pair: -len(pair[0])) for each in found}


def changed(
    design: Design, settings: ScenarioFile, files: Files, values: Mapping[Target, float]
) -> tuple[Design, ScenarioFile]:
    """Both as if the values had been typed, with the same checks. The other stages stay the same objects."""
    stages = list(design.stages)
    for number in {each.stage for each in values if each.stage is not None}:
        own = {each.parameter.key: value for each, value in values.items() if each.stage == number}
        typed = stages[number].typed_with(own)
        (stages[number],) = validate({"designs": {"changed": typed}}, files).designs["changed"]
    if shared := {
        each.parameter.key: each.parameter.quantity.typed(values[each]) for each in values if each.stage is None
    }:
        settings = validate(_shared_with(settings, shared), files)
    return design.with_stages(stages), settings


def _shared_with(settings: ScenarioFile, own: dict[str, str]) -> dict[str, Any]:
    """The receiver's values hold for every signal, and the temperature is the only one that is judged."""
    typed = settings.shared()
    if temperature := own.pop(TEMPERATURE_KEY, None):
        tolerance = settings.tolerance.as_typed() if settings.tolerance else {"trials": "0"}
        typed["tolerance"] = tolerance | {"temperatures": [temperature]}
    if "bandwidth" in own and any(loop.bands for loop in settings.loops()):
        raise InputError("the receiver has 'bands', and so no bandwidth to vary. Give it 'bandwidth' instead.")
    for owner in [typed, *typed.get("signals", [])] if own else []:
        if owner is typed or (isinstance(owner, dict) and "receiver" in owner):
            owner["receiver"] = owner.get("receiver", {}) | own
    return typed
