"""What every part of the scenario model shares: forgiving keys, and errors that give the cause and the fix."""

import os
import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import InitVar, dataclass, field
from functools import cache, lru_cache
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self, TypeVar

import pydantic
from pydantic import PrivateAttr, ValidationError, ValidationInfo, model_validator
from pydantic_core import CoreSchema, ErrorDetails, InitErrorDetails, PydanticCustomError, core_schema

from gnss_fe import bounds
from gnss_fe.console import Progress, no_progress
from gnss_fe.errors import quote, suggest
from gnss_fe.scenario.quantities import FREQUENCY, POWER, RESISTANCE, TEMPERATURE, ReadBy, Reader
from gnss_fe.scenario.yaml_tree import plain_key

T = TypeVar("T")
Place = tuple[str | int, ...]


@dataclass
class Files:
    """The data files of a scenario: where relative paths start, and what has been read already."""

    folder: Path
    first_paths: InitVar[Iterable[Path]] = ()
    paths: dict[Path, None] = field(init=False, default_factory=dict)  # each once, in the order in which it was named
    cache: dict[Hashable, Any] = field(default_factory=dict)
    progress: Progress = no_progress
    working_folder: Path = field(default_factory=Path.cwd)  # a notebook may leave it before it writes

    def __post_init__(self, first_paths: Iterable[Path]) -> None:
        self.add(first_paths)

    def add(self, paths: Iterable[Path]) -> None:
        self.paths.update(dict.fromkeys(paths))

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"progress": no_progress}  # a display stays in its own process

    @property
    def inputs(self) -> list[Path]:
        return [self.working_folder / path for path in self.paths]

    def once(self, key: Hashable, read: Callable[[], T]) -> T:
        if key not in self.cache:
            self.cache[key] = read()
        return self.cache[key]

    def read(self, reader: Callable[[Path], T], path: Path) -> T:
        return self.once((reader, path), lambda: reader(path))


def files_of(info: ValidationInfo) -> Files:
    assert isinstance(info.context, Files)
    return info.context


def problems(found: Iterable[tuple[Place, str]]) -> ValidationError:
    """An error for a validator to raise, with each message tied to a place below the validated value."""
    details = [
        InitErrorDetails(type=PydanticCustomError("problem", "{text}", {"text": text}), loc=place, input=None)
        for place, text in found
    ]
    return ValidationError.from_exception_data("scenario", details)


def problem(text: str, *place: str | int) -> ValidationError:
    return problems([(place, text)])


@contextmanager
def at_key(*place: str, lead: str = "") -> Iterator[None]:
    """A ValueError is a problem with the value there."""
    try:
        yield
    except ValueError as error:
        raise problem(f"{lead}{error}", *place) from None


def describe(error: ErrorDetails) -> str:
    context = error.get("ctx", {})
    if error["type"] in ("problem", "value_error"):
        return str(context.get("text") or context["error"])
    return {
        "missing": "is missing. Add it.",
        "list_type": "must be a list. Start each item with '- ', or put them in [brackets].",
        "dict_type": "must be a mapping. Give 'key: value' pairs.",
        "string_type": "must be text. Put it in quotes.",
        "too_short": f"has too few items. Give at least {context.get('min_length')}.",
        "too_long": f"has more items than the limit of {context.get('max_length')}. Remove some.",
    }.get(error["type"], f"{error['msg']}.")


class Model(pydantic.BaseModel):
    """A mapping of the scenario. A field's alias is its key; its name carries the unit."""

    model_config = pydantic.ConfigDict(extra="forbid", defer_build=True)

    false_friends: ClassVar[Mapping[str, str]] = {}  # keys that look like one of its own, and how to convert them

    _typed: dict[str, Any] = PrivateAttr(default_factory=dict)

    @classmethod
    @cache
    def field_names(cls) -> dict[str, str]:
        """Each key's field."""
        return {info.alias or name: name for name, info in cls.model_fields.items()}

    @model_validator(mode="wrap")
    @classmethod
    def _read(cls, data: Any, validate: Callable[[Any], Self]) -> Self:
        if isinstance(data, cls):
            return data
        if not isinstance(data, dict) and data != "":
            raise problem(
                f"must be a mapping. Give 'key: value' pairs, with these keys: {', '.join(cls.field_names())}."
            )
        known, typed = cls.field_names(), {}
        found: list[tuple[Place, str]] = []
        for spelling, value in dict(data).items():
            key = plain_key(spelling)
            if key not in known:
                fix = (
                    "Put a space after the colon." if ":" in key else cls.false_friends.get(key) or suggest(key, known)
                )
                found.append(((spelling,), f"unknown key. {fix}"))
            elif key in typed:
                found.append(((spelling,), f"duplicate key: '{key}' is given already. Remove one."))
            elif value is not None:
                typed[key] = value
        try:
            model = validate(typed)
        except ValidationError as error:
            for detail in error.errors():
                # A misspelt key is one mistake, not a missing key as well.
                if detail["type"] != "missing" or not any(f"'{detail['loc'][0]}'?" in text for _, text in found):
                    found.append((detail["loc"], describe(detail)))
        if found:
            raise problems(found)
        model._typed = typed
        return model

    def as_typed(self) -> Any:
        """The mapping as it was written, but for its files, which are the paths that they were found at."""
        names = self.field_names()
        return {key: _as_typed(typed, getattr(self, names[key])) for key, typed in self._typed.items()}


def _as_typed(typed: Any, value: Any) -> Any:
    if isinstance(value, Model):
        return value.as_typed()
    if isinstance(value, Path):
        return value
    if isinstance(value, list) and value and isinstance(value[0], Model | Path | list):
        return [_as_typed(typed, item) for item in value]
    if isinstance(value, dict) and value and all(isinstance(item, Path | list) for item in value.values()):
        items = [_as_typed(None, item) for item in value.values()]
        return dict(zip(typed, items, strict=True)) if isinstance(typed, dict) else items[0]  # a lot at 25 °C alone
    return typed


@lru_cache(maxsize=1024)
def plain_word(typed: str) -> str:
    """`GPS L1 C/A` and `gps-l1ca`, or `Band-Pass` and `bandpass`, come out the same."""
    return re.sub(r"[\W_]", "", typed.lower())


@dataclass(frozen=True, eq=False)
class Choice(Reader):
    """Reads one of a set of words, whatever its case and punctuation."""

    words: Iterable[str]
    synonyms: Mapping[str, str] = field(default_factory=dict)

    def read(self, typed: object) -> str:
        meanings = {plain_word(word): word for word in self.words}
        meanings |= {synonym: word for synonym, word in self.synonyms.items() if word in meanings.values()}
        if not isinstance(typed, str) or plain_word(typed) not in meanings:
            raise ValueError(f"{quote(typed)} is unknown. {suggest(str(typed), self.words)}")
        return meanings[plain_word(typed)]

    def __get_pydantic_json_schema__(self, *_: Any) -> dict[str, Any]:
        return {"type": "string", "enum": list(self.words)}


def _listed(typed: Any) -> Any:
    return typed if isinstance(typed, list) else [typed]


class OneOrMany:
    """Lets a list of one be written as the item alone."""

    def __get_pydantic_core_schema__(self, source: Any, handler: pydantic.GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.no_info_before_validator_function(_listed, handler(source))

    def __get_pydantic_json_schema__(
        self, schema: CoreSchema, handler: pydantic.GetJsonSchemaHandler
    ) -> dict[str, Any]:
        many = handler(schema)
        return {"anyOf": [many["items"], many]}


def read_name(typed: object) -> str:
    if not isinstance(typed, str) or not typed.strip():
        raise ValueError("must be text. Give a name.")
    if len(typed) > bounds.NAME_CHARACTERS:
        raise ValueError(f"is longer than the limit of {bounds.NAME_CHARACTERS} characters. Shorten it.")
    if re.search("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", typed.strip()):
        raise ValueError("holds a control character or a line break. Remove it.")
    return typed.strip()


def read_ends(typed: object, read: Callable[[object], T], fix: str) -> list[list[T]]:
    """An input and an output, each one port or node, or a balanced pair."""
    ends = [end if isinstance(end, list) else [end] for end in typed] if isinstance(typed, list) else []
    if len(ends) != 2 or not all(1 <= len(end) <= 2 for end in ends):
        raise ValueError(fix)
    return [[read(each) for each in end] for end in ends]


def read_path(typed: object, info: ValidationInfo) -> Path:
    if isinstance(typed, Path):  # found already, or in memory
        return typed
    if not isinstance(typed, str) or not typed.strip() or not typed.replace("\xa0", " ").isprintable():
        raise ValueError("must be a path. Name a file, relative to the scenario.")
    files = files_of(info)
    path = files.folder / os.path.expanduser(typed.strip().replace("\\", "/"))  # noqa: PTH111
    files.add([path])
    return path


Frequency = Annotated[float, FREQUENCY]
Power = Annotated[float, POWER]
Resistance = Annotated[float, RESISTANCE]
Temperature = Annotated[float, TEMPERATURE]
Name = Annotated[str, ReadBy(read_name, "string", "number")]
DataFile = Annotated[Path, pydantic.PlainValidator(read_path), pydantic.WithJsonSchema({"type": "string"})]
