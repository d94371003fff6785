"""Build the dataclasses of `schema` from YAML nodes."""

import dataclasses
import functools
import types
import typing
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Literal, TypeVar

import yaml

from followspot_core.errors import SiteError
from followspot_core.site.parsing import scalars
from followspot_core.site.schema import Bounds, Invalid, dotted

T = TypeVar("T")
KeyPath = tuple[str | int, ...]

_NULL = "tag:yaml.org,2002:null"
_MERGE = "tag:yaml.org,2002:merge"
_SCALARS: dict[Any, Callable[[str], Any]] = {
    float: scalars.read_float,
    int: scalars.read_int,
    bool: scalars.read_bool,
    str: scalars.read_str,
}
_hints = functools.cache(typing.get_type_hints)


class Builder:
    """Reads one file. Every error it raises starts with `file:line: key:`."""

    def __init__(self, file: Path) -> None:
        self._file = file
        self._lines: dict[KeyPath, int] = {}

    def build(self, section: type[T], node: yaml.Node) -> T:
        self._lines[()] = node.start_mark.line + 1
        return typing.cast(T, self._value(section, node, (), Bounds()))

    def _value(self, kind: Any, node: yaml.Node, path: KeyPath, bounds: Bounds) -> Any:
        self._lines.setdefault(path, node.start_mark.line + 1)
        origin, arguments = typing.get_origin(kind), typing.get_args(kind)
        try:
            if not node.tag.startswith("tag:yaml.org,2002:") or "python/" in node.tag:
                raise Invalid(f"the YAML tag {scalars.quote(node.tag)} is not supported")
            if origin in (typing.Union, types.UnionType):
                # `X | None`, or a section or list that a single value may stand for.
                single = isinstance(node, yaml.ScalarNode) and arguments[1] is not type(None)
                return self._value(arguments[single], node, path, bounds)
            if dataclasses.is_dataclass(kind):
                return self._section(kind, node, path)
            if origin is tuple:
                return self._list(arguments, node, path, bounds)
            if origin in (dict, Mapping):
                entries = self._entries(node, path).items()
                return {k: self._value(arguments[1], v, (*path, k), bounds) for k, v in entries}
            return self._scalar(kind, node, bounds)
        except Invalid as error:
            raise self.located(error.cause, (*path, *error.path)) from None

    def _section(self, kind: Any, node: yaml.Node, path: KeyPath) -> Any:
        fields = {field.name: field for field in dataclasses.fields(kind) if field.init}
        values = {}
        for name, child in self._entries(node, path).items():
            if name not in fields:
                raise Invalid(f"unknown key; {scalars.suggest(name, fields)}", name)
            hint = _hints(kind)[name]
            if child.tag == _NULL and hint in (*_SCALARS, Path):
                raise Invalid("has no value", name)
            if child.tag != _NULL:  # an empty section, list or optional key takes its default
                bounds = fields[name].metadata.get("bounds", Bounds())
                values[name] = self._value(hint, child, (*path, name), bounds)
        for name, field in fields.items():
            required = field.default is field.default_factory is dataclasses.MISSING
            if required and name not in values:
                raise Invalid("this key is required", name)
        return kind(**values)

    def _entries(self, node: yaml.Node, path: KeyPath) -> dict[str, yaml.Node]:
        if not isinstance(node, yaml.MappingNode):
            raise Invalid(f"expected `key: value` lines, not {_shape(node)}")
        inherited: dict[str, yaml.Node] = {}
        own: dict[str, yaml.Node] = {}
        for name, child in node.value:
            if not isinstance(name, yaml.ScalarNode):
                raise Invalid(f"a key must be text, not {_shape(name)}")
            if name.tag == _MERGE:
                for parent in child.value if isinstance(child, yaml.SequenceNode) else [child]:
                    inherited = self._entries(parent, path) | inherited
                continue
            text = scalars.read_str(name.value)
            first = self._lines.get((*path, text))
            self._lines[(*path, text)] = name.start_mark.line + 1
            if text in own:
                raise Invalid(f"this key is given twice; it is also on line {first}", text)
            own[text] = child
        return inherited | own

    def _list(self, kinds: tuple[Any, ...], node: yaml.Node, path: KeyPath, bounds: Bounds) -> Any:
        any_length = kinds[-1] is Ellipsis
        wanted = "a list" if any_length else f"a list of {len(kinds)} values"
        if not isinstance(node, yaml.SequenceNode):
            raise Invalid(f"expected {wanted}, not {_shape(node)}")
        if any_length:
            kinds = kinds[:1] * len(node.value)
        elif len(node.value) != len(kinds):
            raise Invalid(f"expected {wanted}, not {len(node.value)}")
        return tuple(
            self._value(kind, child, (*path, index), bounds)
            for index, (kind, child) in enumerate(zip(kinds, node.value, strict=True))
        )

    def _scalar(self, kind: Any, node: yaml.Node, bounds: Bounds) -> Any:
        if not isinstance(node, yaml.ScalarNode):
            raise Invalid(f"expected a single value, not {_shape(node)}")
        if typing.get_origin(kind) is Literal:
            return scalars.read_choice(node.value, typing.get_args(kind))
        if kind is Path:
            # Not Path.expanduser(), which raises for the home of an unknown user.
            text = scalars.read_str(node.value).replace("\\", "/")
            folder = Path.home() if text.startswith("~/") else self._file.absolute().parent
            return folder / text.removeprefix("~/")
        value = _SCALARS[kind](node.value)
        if kind in (int, float) and (violation := bounds.violation(value)):
            raise Invalid(violation)
        return value

    def located(self, cause: str, path: KeyPath) -> SiteError:
        """An error at the line of the key at `path`, or of the nearest section that was given."""
        known = next(path[:n] for n in range(len(path), -1, -1) if path[:n] in self._lines)
        place = f"{dotted(path)}: " if path else ""
        return SiteError(f"{self._file}:{self._lines[known]}: {place}{cause}")


def _shape(node: yaml.Node) -> str:
    if isinstance(node, yaml.ScalarNode):
        return scalars.quote(node.value)
    return "a list" if isinstance(node, yaml.SequenceNode) else "`key: value` lines"
