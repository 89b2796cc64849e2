"""The scenario's JSON Schema, for editors' completion. It describes the canonical spellings."""

import re
from collections.abc import Iterator
from typing import Any, get_args

from pydantic.json_schema import models_json_schema

from gnss_fe.docstrings import meanings
from gnss_fe.metrics.catalogue import METRICS, Metric
from gnss_fe.scenario.base import Model
from gnss_fe.scenario.design import STAGE_TYPES
from gnss_fe.scenario.file import ScenarioFile
from gnss_fe.scenario.settings import Limits
from gnss_fe.scenario.stages.measured import MOUNTED_TYPES, MountedStage
from gnss_fe.signals import CATALOGUE


def stage_types() -> dict[type[Model], list[str]]:
    """Each class of stage, with the values of `type` that choose it."""
    found: dict[type[Model], list[str]] = {}
    for name, model in STAGE_TYPES.items():
        found.setdefault(model, []).append(name)
    return found | {MountedStage: list(MOUNTED_TYPES)}


def _limit_meaning(metric: Metric) -> str:
    direction = "The figure must reach the limit." if metric.at_least else ""
    return " ".join(f"{metric.compute.__doc__} {direction}".split()) if metric.compute.__doc__ else ""


def key_meanings(model: type[Model]) -> dict[str, str]:
    """What each key means, or "" if it has no docstring. This parses the source, so an ordinary run must not ask."""
    found = {key: _limit_meaning(metric) for key, metric in METRICS.items()} if model is Limits else meanings(model)
    return {key: found.get(name, "") for key, name in model.field_names().items()}


def models_in(annotation: Any) -> Iterator[type[Model]]:
    """The mappings that a field may hold, alone or in a list."""
    if isinstance(annotation, type) and issubclass(annotation, Model):
        yield annotation
    for each in get_args(annotation):
        yield from models_in(each)


def _with_inner_models(*models: type[Model]) -> Iterator[type[Model]]:
    for model in models:
        yield model
        for field in model.model_fields.values():
            yield from _with_inner_models(*models_in(field.annotation))


def _take_units(node: dict[str, Any]) -> str:
    """Remove the descriptions that a property's readers gave, such as "A level, in dB, Np", and return the first."""
    inner = [*node.get("anyOf", ()), node.get("items"), node.get("additionalProperties")]
    found = [node.pop("description", ""), *(_take_units(each) for each in inner if isinstance(each, dict))]
    return next(filter(None, found), "")


def _describe(definition: dict[str, Any], model: type[Model]) -> None:
    """Editors show a property's own description, so that holds both the meaning and the units."""
    for key, meaning in key_meanings(model).items():
        node = definition["properties"][key]
        units = re.sub("^A (?=[aeiou])", "An ", _take_units(node))
        if description := f"{meaning} ({units})" if meaning and units else meaning or units:
            definition["properties"][key] = {"description": description, **node}


def _tidy(node: Any) -> Any:
    """Point each stage at the stage types. Drop titles, and the defaults, which are in internal units."""
    if isinstance(node, list):
        return [_tidy(item) for item in node]
    if not isinstance(node, dict):
        return node
    if node.get("title") == "Stage":
        return {"$ref": "#/$defs/Stage"}
    if node == {"$ref": "#/$defs/SignalEntry"}:
        return {"anyOf": [{"enum": list(CATALOGUE)}, node]}
    return {key: _tidy(value) for key, value in node.items() if key not in ("title", "default", "propertyNames")}


def scenario_schema() -> dict[str, Any]:
    """The JSON Schema of a scenario file, as `gnss-fe schema` prints it.

    >>> "designs" in gnss_fe.scenario_schema()["properties"]
    True
    """
    names = stage_types()
    classes: list[type[Model]] = [ScenarioFile, *names]
    _, schema = models_json_schema([(model, "validation") for model in classes])
    definitions = _tidy(schema["$defs"])
    for model, types in names.items():
        definitions[model.__name__]["properties"]["type"] = {
            "enum": [*types, "cauer"] if "elliptic" in types else types
        }
    for model in set(_with_inner_models(*classes)):
        if model.__name__ in definitions:  # the base of the stages has no definition
            _describe(definitions[model.__name__], model)
    definitions["Stage"] = {"anyOf": [{"$ref": f"#/$defs/{model.__name__}"} for model in names]}
    definitions.pop("Modulation", None)  # internal: a scenario writes it as text
    root = definitions.pop("ScenarioFile")
    head = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "gnss-fe scenario"}
    return head | root | {"$defs": definitions}
