"""Validated settings from YAML: the base of configs, `dataset.yaml` and model metadata."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args, get_origin

import yaml
from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from imunet.errors import ImunetError, suggest
from imunet.text import DEEPEST_NESTING, read_text, too_deep

# Aliases of aliases let a few lines of YAML stand for billions of values.
MOST_YAML_VALUES = 100_000

Overrides = Mapping[str, Any] | Iterable[str]


def _split_commas(given: object) -> object:
    return [name.strip() for name in given.split(",") if name.strip()] if isinstance(given, str) else given


# Lets a list be written as `a,b` as well as `[a, b]`.
COMMA_LIST = BeforeValidator(_split_commas)
Names = Annotated[tuple[str, ...], COMMA_LIST]


def _typed(given: object) -> object:
    for convert in (int, float, {"true": True, "false": False}.__getitem__) if isinstance(given, str) else ():
        with suppress(ValueError, KeyError):
            return convert(str(given).lower())
    return given


# For a value whose type no field declares.
Scalar = Annotated[bool | int | float | str | None, BeforeValidator(_typed)]


class Settings(BaseModel):
    """Immutable settings that reject a misspelt key and suggest the right one."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        tidy = {str(key).strip().lower(): value for key, value in given.items()}
        if len(tidy) < len(given):
            raise ValueError("a key is given twice, in different letter case. Keep one.")
        # A key that was renamed keeps its stored spelling as an alias.
        renamed = {field.serialization_alias: name for name, field in cls.model_fields.items()}
        tidy = {renamed.get(key, key): value for key, value in tidy.items()}
        for key in sorted(tidy.keys() - cls.model_fields.keys()):
            raise ValueError(f"unknown key '{key}'. {suggest(key, cls._keys())}")
        return {key: _spelled(value, cls.model_fields[key].annotation) for key, value in tidy.items()}

    @classmethod
    def _keys(cls) -> list[str]:
        """Own keys and those one section down, where a key given without its section belongs."""
        keys = list(cls.model_fields)
        for name, field in cls.model_fields.items():
            if isinstance(section := field.get_default(call_default_factory=True), Settings):
                keys += [f"{name}.{inner}" for inner in type(section).model_fields]
        return keys

    @classmethod
    def parse(cls, given: Any, source: object) -> Self:
        """Validate, blaming `source` for any fault."""
        version = given.get("format_version") if isinstance(given, Mapping) else None
        if isinstance(version, int) and (known := cls.model_fields.get("format_version")):
            require_version(version, known.default, source)
        try:
            return cls.model_validate(given)
        except ValidationError as error:
            raise ImunetError("\n".join(f"{source}: {_explain(each)}" for each in error.errors())) from None


def _spelled(value: Any, wanted: Any) -> Any:
    """A choice in any letter case, and a number with a decimal comma."""
    if not isinstance(value, str):
        return value
    if any(get_origin(each) is Literal for each in (wanted, *get_args(wanted))):
        return value.strip().lower()
    is_number = "float" in str(wanted)
    return value.replace(",", ".") if is_number and re.fullmatch(r"(0,\d+|\d+,(\d\d?|\d{4,}))", value) else value


def require_version(version: int, newest: int, source: object) -> None:
    if version > newest:
        raise ImunetError(
            f"{source}: has format version {version}, and this imunet reads up to {newest}. Upgrade imunet."
        )


def _explain(fault: Mapping[str, Any]) -> str:
    path = [str(part) for part in fault["loc"]]
    where = f"{'.'.join(path)}: " if path else ""
    if fault["type"] == "value_error":
        return f"{where}{fault['ctx']['error']}"
    if fault["type"] == "missing" or isinstance(fault["input"], Mapping):
        return f"{where}{fault['msg']}."
    return f"{where}{fault['msg']}, not {fault['input']!r}."


class _TextLoader(yaml.SafeLoader):
    """Leaves values as text for pydantic to convert: plain YAML makes subject 010 into 8 and `no` into False."""

    yaml_implicit_resolvers = {  # noqa: RUF012
        first: [(tag, pattern) for tag, pattern in resolvers if tag.endswith((":null", ":merge"))]
        for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }

    def __init__(self, text: str, source: object) -> None:
        super().__init__(text)
        self._source, self._depth = source, 0
        # How deep and how large each finished node is, with its aliases written out.
        self._extents: dict[int, tuple[int, int]] = {}

    def compose_node(self, parent: yaml.Node | None, index: yaml.Node | int | None) -> yaml.Node:
        self._depth += 1
        if self._depth > DEEPEST_NESTING:
            raise too_deep(self._source)
        is_alias = self.check_event(yaml.AliasEvent)
        node = super().compose_node(parent, index)
        self._depth -= 1
        if is_alias and id(node) not in self._extents:
            raise too_deep(self._source)  # it holds itself
        if not is_alias:
            self._extents[id(node)] = self._extent(node)
        return node

    def _extent(self, node: yaml.Node) -> tuple[int, int]:
        parts = [] if isinstance(node, yaml.ScalarNode) else node.value
        parts = [each for pair in parts for each in pair] if isinstance(node, yaml.MappingNode) else parts
        extents = [self._extents[id(part)] for part in parts]
        depth, size = 1 + max((depth for depth, _ in extents), default=0), 1 + sum(size for _, size in extents)
        if depth > DEEPEST_NESTING:
            raise too_deep(self._source)
        if size > MOST_YAML_VALUES:
            raise ImunetError(f"{self._source}: holds over {MOST_YAML_VALUES} values. Check that it is the right file.")
        return depth, size

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        keys = [key.value for key, _ in node.value]
        for place, (key, _) in enumerate(node.value):
            if key.value in keys[:place]:
                raise yaml.MarkedYAMLError(problem=f"'{key.value}' is given twice", problem_mark=key.start_mark)
        return super().construct_mapping(node, deep)


def parse_yaml(text: str, source: object) -> Any:
    try:
        return _TextLoader(text, source).get_single_data()
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        where = f"{source}, line {mark.line + 1}" if mark else source
        problem = getattr(error, "problem", None) or "unreadable characters"
        is_star = "alias" in (getattr(error, "context", None) or "")
        remedy = 'Write a star in quotes: "*".' if is_star else "Write `key: value` lines."
        raise ImunetError(f"{where}: not valid YAML ({problem}). {remedy}") from None


def read_yaml(path: Path) -> dict[str, Any]:
    text = re.sub(r"\r\n?", "\n", read_text(path)).replace("\u00a0", " ").expandtabs(2)
    content = parse_yaml(text, path)
    if not isinstance(content, dict):
        raise ImunetError(f"{path}: holds no settings. Write `key: value` lines.")
    if str(content.get("format_version")).isdigit():
        content["format_version"] = int(content["format_version"])
    return content


def override_pairs(overrides: Overrides) -> Iterable[tuple[str, Any]]:
    if isinstance(overrides, Mapping):
        return overrides.items()
    return map(_parse_override, [overrides] if isinstance(overrides, str) else overrides)


def _parse_override(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise ImunetError(f"'{text}' is not an override. Write key=value, as in training.epochs=5.")
    return key.strip(), parse_yaml(value, text)
