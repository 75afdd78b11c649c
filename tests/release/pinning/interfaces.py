"""Finds the breaking changes between two snapshots of an interface."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

Schema = dict[str, Any]


@dataclass
class Part:
    """Anything that a caller can name: an operation, a field, a tool, a flag."""

    is_input: bool
    is_required: bool = False
    # The JSON types, or the ways to write a CLI argument. Empty if anything is allowed.
    forms: set[str] = field(default_factory=set)
    # None if the values are not listed.
    values: set[Any] | None = None


# By path, such as ("POST /v1/messages", "body", "content", "text").
Parts = dict[tuple[str, ...], Part]


def breaking_changes(kind: str, old_snapshot: Any, new_snapshot: Any) -> list[str]:
    list_parts = {"openapi": _openapi_parts, "mcp": _mcp_parts, "cli": _cli_parts}[kind]
    old, new = list_parts(old_snapshot), list_parts(new_snapshot)
    found = []
    for path in sorted(old.keys() | new.keys()):
        # If a part was added or removed, do not report its children as well.
        if len(path) == 1 or (path[:-1] in old and path[:-1] in new):
            changes = _changes(old.get(path), new.get(path))
            found += [f"{' > '.join(path)} {change}" for change in changes]
    return found


def _changes(old: Part | None, new: Part | None) -> Iterator[str]:
    if new is None:
        yield "is missing"
        return
    if new.is_input and new.is_required and not (old and old.is_required):
        yield "is now required"
    if old is None:
        return
    if new.values is not None:
        for value in sorted((old.values or set()) - new.values, key=str):
            yield f"lost the value {value}"
    if new.is_input:
        if new.values is not None and old.values is None:
            yield "now takes only listed values"
        for form in sorted(old.forms - new.forms) if new.forms else []:
            yield f"can no longer be {form}"
    else:
        if old.is_required and not new.is_required:
            yield "may now be left out"
        for form in sorted((new.forms or {"anything"}) - old.forms) if old.forms else []:
            yield f"can now be {form}"


def _alternatives(schema: Schema, named: dict[str, Schema], seen: frozenset[str]) -> list[Schema]:
    """Returns plain schemas, with no $ref, oneOf, anyOf or allOf at the top.

    Each has a `seen` key with the names that led to it, which stops a recursive schema.
    """
    if "$ref" in schema:
        name = schema["$ref"].rpartition("/")[2]
        if name in seen:
            return [{"type": "object", "seen": seen}]
        return _alternatives(named[name], named, seen | {name})
    if choices := schema.get("oneOf") or schema.get("anyOf"):
        return [plain for choice in choices for plain in _alternatives(choice, named, seen)]
    merged = [schema | {"seen": seen}]
    for member in schema.get("allOf", []):
        merged = [_merge(a, b) for a in merged for b in _alternatives(member, named, seen)]
    return merged


def _merge(first: Schema, second: Schema) -> Schema:
    return {
        **first,
        **second,
        "properties": first.get("properties", {}) | second.get("properties", {}),
        "required": first.get("required", []) + second.get("required", []),
        "seen": first["seen"] | second["seen"],
    }


def _types(plain: Schema) -> set[str]:
    types = plain.get("type", [])
    return {types} if isinstance(types, str) else set(types)


def _tag(plain: Schema) -> str | None:
    """The discriminator that identifies this object in a union, such as `kind=link`."""
    for name, schema in plain.get("properties", {}).items():
        if len(schema.get("enum", [])) == 1:
            return f"{name}={schema['enum'][0]}"
    return None


class _SchemaWalker:
    """Lists the parts of JSON schemas."""

    def __init__(self, named: dict[str, Schema]) -> None:
        self.named = named
        self.parts: Parts = {}

    def add(self, path: tuple[str, ...], part: Part, schema: Schema) -> None:
        self._add(path, part, _alternatives(schema, self.named, frozenset()))

    def _add(self, path: tuple[str, ...], part: Part, schemas: list[Schema]) -> None:
        self.parts[path] = part
        if all(_types(plain) for plain in schemas):
            part.forms = set().union(*map(_types, schemas))
        listed = [plain.get("enum") for plain in schemas if _types(plain) != {"null"}]
        if listed and all(listed):
            part.values = set().union(*listed)
        if items := self._child_schemas([(plain, plain.get("items")) for plain in schemas]):
            self._add((*path, "[]"), Part(part.is_input), items)
        objects = [plain for plain in schemas if "properties" in plain]
        if len(objects) > 1 and all(map(_tag, objects)):
            for plain in objects:
                self._add((*path, _tag(plain)), Part(part.is_input), [plain])
            return
        for name in {name for plain in objects for name in plain["properties"]}:
            is_required = all(name in plain.get("required", []) for plain in objects)
            inner = self._child_schemas(
                [(plain, plain["properties"].get(name)) for plain in objects]
            )
            self._add((*path, name), Part(part.is_input, is_required), inner)

    def _child_schemas(self, pairs: list[tuple[Schema, Schema | None]]) -> list[Schema]:
        return [
            plain
            for outer, inner in pairs
            if inner is not None
            for plain in _alternatives(inner, self.named, outer["seen"])
        ]


def _openapi_parts(document: Schema) -> Parts:
    walker = _SchemaWalker(document["components"]["schemas"])
    for route, operations in document["paths"].items():
        for method, operation in operations.items():
            _add_operation(walker, f"{method.upper()} {route}", operation, document["security"])
    return walker.parts


def _add_operation(
    walker: _SchemaWalker, name: str, operation: Schema, security: list[Any]
) -> None:
    walker.parts[name,] = Part(is_input=True)
    # Generated clients name their methods after it.
    walker.parts[name, f"id {operation['operationId']}"] = Part(is_input=True)
    walker.parts[name, "key"] = Part(True, all(operation.get("security", security) or [None]))
    for parameter in operation.get("parameters", []):
        path = (name, f"{parameter['in']} {parameter['name']}")
        walker.add(path, Part(True, parameter.get("required", False)), parameter.get("schema", {}))
    bodies = [("body", True, operation["requestBody"])] if "requestBody" in operation else []
    bodies += [(f"answer {code}", False, body) for code, body in operation["responses"].items()]
    for label, is_input, body in bodies:
        walker.parts[name, label] = Part(is_input, body.get("required", False))
        for media, content in body.get("content", {}).items():
            walker.add((name, label, media), Part(is_input), content.get("schema", {}))
        for header in body.get("headers", {}):
            walker.parts[name, label, f"header {header}"] = Part(is_input)


def _mcp_parts(tools: list[Schema]) -> Parts:
    parts: Parts = {}
    for tool in tools:
        parts[tool["name"],] = Part(is_input=True)
        for label, key in [("arguments", "inputSchema"), ("result", "outputSchema")]:
            if key in tool:
                walker = _SchemaWalker(tool[key].get("$defs", {}))
                walker.add((tool["name"], label), Part(key == "inputSchema"), tool[key])
                parts |= walker.parts
    return parts


def _cli_parts(snapshot: Schema) -> Parts:
    parts: Parts = {}
    for command, inputs in snapshot["commands"].items():
        parts[command,] = Part(is_input=True)
        for name, entry in inputs.items():
            values = entry["values"] and set(entry["values"])
            parts[command, name] = Part(True, entry["required"], set(entry["forms"]), values)
            for alias in filter(None, [entry["short"], entry["variable"]]):
                parts[command, name, alias] = Part(is_input=True)
    for variable in snapshot["run_environment"]:
        parts[f"{variable} for the command of `postroom run`",] = Part(is_input=False)
    return parts
