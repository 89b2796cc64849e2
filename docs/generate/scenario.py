"""Every key of a scenario, from the models' fields and their docstrings."""

import inspect
import math
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic import WithJsonSchema
from pydantic.fields import FieldInfo

from generate.markdown import document, table
from gnss_fe.formats.rf.tables.likely_reading import LEAST_BARE_HZ
from gnss_fe.position.orbits import GLONASS_SLOT_CHANNELS, SLOT_TABLE_DATE
from gnss_fe.scenario import networks
from gnss_fe.scenario.bands import Band, NamedBand
from gnss_fe.scenario.base import Choice, Model
from gnss_fe.scenario.file import ScenarioFile
from gnss_fe.scenario.quantities import UNITS, Quantity, ReadBy, Whole
from gnss_fe.scenario.schema import key_meanings, models_in, stage_types
from gnss_fe.scenario.settings import Search
from gnss_fe.scenario.stages.base import NoisyStage, Stage
from gnss_fe.scenario.stages.measured import MeasuredStage, MountedStage
from gnss_fe.scenario.stages.synthesized import FilterStage, ResonatorStage

_INTRODUCTION = """
A scenario is a YAML file that says which signals you receive, which limits you must meet and which designs to judge.
This page lists all of its keys. Only `designs` is required, and `gnss-fe init FILE` writes a commented file to edit.

```yaml
signals: [glonass-l1of, gps-l1ca]
limits:
  inter_channel_bias: 0.5 m
  rejection: {band: LTE 3 uplink, at_least: 30 dB}
tolerance: {temperatures: [-40 C, 25 C, 85 C], trials: 500}
designs:
  filter-then-lna:
    - type: butterworth
      order: 3
      bands: {from: 1550 MHz, to: 1630 MHz}
      drift: -30 ppm/K
      center_tolerance: 500 ppm
    - {name: LNA, type: gain, gain: 18 dB, noise_figure: 0.8 dB}
```

An unknown or repeated key is an error, and all of a file's errors are listed at once with their lines. To have your
editor complete and explain the keys, save the output of `gnss-fe schema` as `scenario.schema.json`. With the YAML
language server, then start the scenario with `# yaml-language-server: $schema=scenario.schema.json`.
"""
_SPELLING = f"""
- A frequency without a unit is read in Hz if it is {LEAST_BARE_HZ:.0f} or more, and is refused otherwise. A power may
  also be given in `dBW`, or in `pW`, `nW`, `uW`, `mW` or `W`.
- Case and spaces do not matter in units, and punctuation does not matter in the names of signals, types and choices. So
  `1602mhz`, `GPS L1 C/A` and `Butterworth` all work. You may also use `°C`, `Ω`, Russian units such as `МГц`, the
  spelling `centre`, non-breaking spaces and typographic minus signs.
- You may use a decimal comma, as in `1575,42 MHz`. A value such as `1,602 MHz` is refused, because its comma could
  mark either decimals or thousands.
- You may write a list of one item as the item alone. YAML's anchors and merge keys (`<<`) work.
- The names of designs stay as you typed them, even `no` and `010`.
- A path starts at the scenario's folder, and may have `/` or `\\`. Put a pattern in quotes if it starts with `*` or
  contains `?` or `[`.
- A file may be in UTF-8 or UTF-16, with or without a byte-order mark. Any other file is read as cp1251 or cp1252,
  whichever fits its letters, and a warning says which.

The [input limits](limits.md) say how long each list may be.
"""
_REFERENCE = """
With `reference: base`, the other designs are ranked on their biases minus those of the design `base`, and
`gnss-fe correct` aims to match it. The reference is exempt from the limits on a pair, is ranked last and is never
recommended. To judge two receivers of the same design, list that design twice.

Each end of the pair is a separate unit at its own temperature. So a limit on the pair must hold at the worst pair of
listed temperatures, and the yield counts pairs whose tolerances are drawn independently. If the reference is a lot, its
units take turns. The differential position error, the `signals` of the results and the yield at 25 °C have both ends at
25 °C. See [Base and rover](../how-to/base-and-rover.md) for an example.
"""
_PARALLEL = """
```yaml
designs:
  two-bands:
    type: parallel
    branches:
      - - {type: butterworth, order: 2, bands: {from: 1200 MHz, to: 1270 MHz}}
        - {type: butterworth, order: 5, response: lowpass, cutoff: 18 MHz, lo: 1235 MHz}
      - {type: butterworth, order: 2, bands: {from: 1550 MHz, to: 1630 MHz}}
```
"""

# What follows the keys of a block or of a type of stage
_MORE = {
    "signals": "[Signals and named ranges](signals.md) lists the catalogue.",
    "link": "See [Noise](../how-to/noise.md) for an example.",
    "interference": "See [Interference](../how-to/interference.md) for an example.",
    "limits": "[Judging](judging.md) explains what happens when a figure is unknown or is only a bound.",
    "position": f"The built-in table dates from {SLOT_TABLE_DATE:%B %Y}. It gives slots 1 to 24 the channels\n"
    f"{', '.join(map(str, GLONASS_SLOT_CHANNELS))}.",
    "reference": _REFERENCE,
    "search": "See [Design](../how-to/design.md) for an example.",
    "coupling-matrix": "[Filter files](filter-files.md) describes the files that are read.",
    "datasheet": "See [Datasheets](../how-to/datasheets.md) for an example.",
    "measured": "[Measured files](measured-files.md) describes the files that are read.",
    "circuit": "[Netlists](netlists.md) describes what a netlist may hold.",
    "fir": "[Filter files](filter-files.md) describes the files that are read.",
    "parallel": _PARALLEL,
}

# The classes whose keys are listed once for all that inherit them, by their headings
_SHARED: dict[type[Model], str] = {
    Band: "Frequency ranges",
    NamedBand: "Named ranges",
    FilterStage: "Synthesised filters",
    ResonatorStage: "Filters that can be built",
    NoisyStage: "Stages that may amplify",
    MeasuredStage: "`measured`",
}
_BLOCKS = {
    model: key
    for key, field in ScenarioFile.model_fields.items()
    for model in models_in(field.annotation)
    if model is not Stage
}
_JSON_TYPES = {"string": "text", "array": "a list", "object": "a mapping"}


def _link(heading: str, text: str = "") -> str:
    anchor = re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-")
    return f"[{text or heading}](#{anchor})"


def _either(options: list[str]) -> str:
    return " or ".join(filter(None, [", ".join(options[:-1]), options[-1]]))


def _code(words: Iterable[str]) -> str:
    return ", ".join(f"`{word}`" for word in words)


def _parts(*annotations: Any) -> Iterator[Any]:
    """Each annotation, and all that is nested in it."""
    for each in annotations:
        yield each
        yield from _parts(*get_args(each))


def _amount(quantity: Quantity, value: float) -> str:
    """In the usual unit if that reads well, and otherwise in the decimal multiple that does."""
    sizes, unit = UNITS[quantity.kind], quantity.unit
    if value and not 0.1 <= abs(value) / sizes[unit] < 1e4:
        decimal = [name for name in sizes if round(math.log10(sizes[name] / sizes[unit]), 9).is_integer()]
        fitting = [name for name in decimal if sizes[name] <= abs(value)]
        unit = max(fitting, key=sizes.__getitem__) if fitting else min(decimal, key=sizes.__getitem__)
    number = value / sizes[unit]
    digits = f"{number:,.0f}" if abs(number) >= 1e4 else f"{number:.6f}".rstrip("0").rstrip(".")
    return f"{digits} {unit}".strip().replace("-", "−")


def _range(quantity: Quantity) -> str:
    least, most = _amount(quantity, quantity.least), _amount(quantity, quantity.most)
    if not isinstance(quantity, Whole):
        return f"{least} to {most}"
    if quantity.least == quantity.most:
        return f"only {least}"
    return f"a whole number from {least} " + (f"to {most}" if quantity.most < 2**53 else "upwards")


def _by_schema(schema: dict[str, Any]) -> str:
    words = schema.get("description") or _either([text for name, text in _JSON_TYPES.items() if name in schema["type"]])
    return re.sub(r"midway|\d\.\.\d", r"`\g<0>`", words)


def _value(part: Any) -> tuple[str, str] | None:
    """What this part of an annotation accepts, if it tells: alone, and in a list."""
    if isinstance(part, Quantity):
        return _range(part), f"a list, each from {_range(part)}"
    if isinstance(part, Choice) or get_origin(part) is Literal:
        words = _either([f"`{word}`" for word in get_args(part) or part.words])
        return words, f"a list of {words}"
    if isinstance(part, ReadBy):
        return _by_schema(part.__get_pydantic_json_schema__()), "a list"
    if part is Path:
        return "a path", "a list of paths"
    if part is Stage:
        return _link("Stages", "a stage"), f"a list of {_link('Stages', 'stages')}"
    if not (isinstance(part, type) and issubclass(part, Model)):
        return None
    if part in _BLOCKS:
        return _link(_BLOCKS[part], "a mapping"), _link(_BLOCKS[part], "a list")
    return "a mapping", f"a list of {_link(_SHARED[Band], 'ranges') if issubclass(part, Band) else 'mappings'}"


def _accepted(field: FieldInfo) -> str:
    parts = list(_parts(*field.metadata, field.annotation))
    for part in parts:
        if isinstance(part, WithJsonSchema) and part.json_schema and "array" in part.json_schema["type"]:
            return _by_schema(part.json_schema)
    alone, in_a_list = next(filter(None, map(_value, parts)), ("text", "a list"))
    container = next((origin for part in parts if (origin := get_origin(part)) in (list, dict)), None)
    if container is list:
        return in_a_list
    return "a mapping" if container is dict and not isinstance(parts[0], ReadBy) else alone


def _as_yaml(typed: Any) -> str:
    if isinstance(typed, Model):
        return _as_yaml(typed.as_typed())
    if isinstance(typed, dict):
        return "{" + ", ".join(f"{key}: {value}" for key, value in typed.items()) + "}" if typed else ""
    return "[" + ", ".join(map(_as_yaml, typed)) + "]" if isinstance(typed, list | tuple) else str(typed)


def _default(model: type[Model], field: FieldInfo) -> str:
    if field.is_required():
        return "**Required.**"
    value = field.get_default(call_default_factory=True)
    if isinstance(value, int | float):
        quantity = next(part for part in _parts(*field.metadata, field.annotation) if isinstance(part, Quantity))
        is_unset = model is Search and value == 0  # there, a drift of zero counts only if it is typed
        return "" if is_unset else f"Default: {_amount(quantity, value)}."
    return f"Default: `{typed}`." if value and (typed := _as_yaml(value)) else ""


def _values(model: type[Model], field: FieldInfo) -> str:
    sentence = re.sub(r"^\[?[a-z]", lambda first: first[0].upper(), _accepted(field))
    return f"{sentence}. {_default(model, field)}".strip()


def _own_fields(model: type[Model]) -> dict[str, FieldInfo]:
    """By key, without those that are listed under a base class. Those of a private base class come last."""
    owners = {name: each for each in reversed(model.__mro__) for name in inspect.get_annotations(each)}
    names = sorted(model.field_names().items(), key=lambda item: owners[item[1]].__name__.startswith("_"))
    elsewhere = {Stage, *_SHARED} - {model}
    return {key: model.model_fields[name] for key, name in names if owners[name] not in elsewhere}


def _table(model: type[Model]) -> str:
    meanings = key_meanings(model)
    rows = ([f"`{key}`", meanings[key], _values(model, field)] for key, field in _own_fields(model).items())
    return table(["Key", "Meaning", "Values"], rows)


def _inherited(model: type[Model]) -> str:
    shared = [heading for each, heading in _SHARED.items() if each is not model and issubclass(model, each)]
    links = [_link(heading, heading[0].lower() + heading[1:]) for heading in shared]
    return "It also takes the keys of " + " and of\n".join(links) + "." if links else ""


def _keys(model: type[Model], listed: set[type[Model]]) -> Iterator[str]:
    """Its docstring and its keys, and then those of any mapping within it that is not yet listed."""
    listed.add(model)
    yield inspect.getdoc(model) or ""
    yield _table(model)
    yield _inherited(model) if model not in _SHARED or model is MeasuredStage else ""
    for field in _own_fields(model).values():
        for inner in models_in(field.annotation):
            if inner not in listed:
                yield from _keys(inner, listed)


def _writing_values(listed: set[type[Model]]) -> Iterator[str]:
    rows = (
        [kind.capitalize(), _code(filter(None, units)) + (", or none" if "" in units else "")]
        for kind, units in UNITS.items()
        if next(iter(units))
    )
    yield from (
        "## Writing values",
        "Write each quantity with its unit.",
        table(["Quantity", "Units"], rows),
        _SPELLING,
    )
    for model in (Band, NamedBand):
        yield from (f"### {_SHARED[model]}", *_keys(model, listed))
    yield "[Signals and named ranges](signals.md) lists the names."


def _blocks(listed: set[type[Model]]) -> Iterator[str]:
    models = {key: model for model, key in _BLOCKS.items()}
    for key in ScenarioFile.model_fields:
        if key in models or key in _MORE:
            yield f"## `{key}`"
            yield from _keys(models[key], listed) if key in models else ()
            yield _MORE.get(key, "")


def _stages(listed: set[type[Model]]) -> Iterator[str]:
    yield from ("## Stages", *_keys(Stage, listed))
    yield "[Parameter paths](parameters.md) explains the names. See [an example](../how-to/production.md)."
    yield from ("### Two-ports", (inspect.getdoc(networks) or "").partition("\n\n")[2])
    for base in (NoisyStage, FilterStage, ResonatorStage):
        yield from (f"### {_SHARED[base]}", *_keys(base, listed))
    for model, types in stage_types().items():
        yield f"### {_code(types)}" + (" from a file" if model is MountedStage else "")
        yield from _keys(model, listed)
        yield _MORE.get(types[0], "")


def page() -> str:
    listed: set[type[Model]] = {Stage, *_BLOCKS}
    parts = (*_writing_values(listed), *_blocks(listed), *_stages(listed))
    return document("# Scenario keys", _INTRODUCTION, _table(ScenarioFile), *parts)
