"""The comparisons report breaking changes, and allow additions."""

import json

import pytest

from pinning.answers import differences
from pinning.fixture import FIXTURES
from pinning.interfaces import breaking_changes
from pinning.snapshots import parse_help

REMOVED = object()
SCHEMAS = ("components", "schemas")
SEND = (*SCHEMAS, "SendRequest")
DRAFTS = ("paths", "/v1/drafts", "get")
CLI_SEND = ("commands", "postroom send")
SAFETY = ("commands", "postroom serve", "--safety")
TEXT = {"type": "string"}
FLAG = {"short": None, "variable": None, "values": None, "forms": ["with a value"]}


def breaking_changes_after(kind, path, value):
    """Compares a snapshot with a copy that has `value`, or `value(old)` if callable, at `path`."""
    text = (FIXTURES / "0.1.0" / f"{kind}.json").read_text()
    changed = parent = json.loads(text)
    for step in path[:-1]:
        parent = parent[step]
    if value is REMOVED:
        del parent[path[-1]]
    else:
        parent[path[-1]] = value(parent[path[-1]]) if callable(value) else value
    return breaking_changes(kind, json.loads(text), changed)


def plus(item):
    return lambda items: [*items, item]


BREAKING_CHANGES = [
    ("openapi", ("paths", "/v1/blocks"), REMOVED, "GET /v1/blocks is missing"),
    ("openapi", (*DRAFTS, "parameters", 1), REMOVED, "GET /v1/drafts > query state is missing"),
    ("openapi", (*DRAFTS, "parameters", 1, "required"), True, "query state is now required"),
    ("openapi", ("paths", "/healthz", "get", "security"), REMOVED, "key is now required"),
    ("openapi", (*SEND, "properties", "persona"), REMOVED, "persona is missing"),
    ("openapi", (*SEND, "properties", "persona"), TEXT, "persona can no longer be null"),
    ("openapi", (*SEND, "required"), ["persona"], "persona is now required"),
    ("openapi", (*SCHEMAS, "Category", "enum", 1), REMOVED, "category lost the value trade"),
    ("openapi", (*SCHEMAS, "Attachment", "oneOf", 2), REMOVED, "[] > kind=link is missing"),
    ("openapi", (*SCHEMAS, "ContentOrText", "oneOf", 1), REMOVED, "can no longer be string"),
    ("openapi", (*SCHEMAS, "FileInfo", "properties", "size"), REMOVED, "[] > size is missing"),
    ("openapi", (*SCHEMAS, "FileInfo", "properties", "size"), TEXT, "size can now be string"),
    ("openapi", (*SCHEMAS, "FileInfo", "required"), [], "size may now be left out"),
    ("mcp", (0,), REMOVED, "send_message is missing"),
    ("mcp", (0, "inputSchema", "properties", "replyTo"), REMOVED, "replyTo is missing"),
    ("mcp", (0, "inputSchema", "required"), plus("data"), "data is now required"),
    ("cli", ("commands", "postroom agent add"), REMOVED, "postroom agent add is missing"),
    ("cli", (*CLI_SEND, "--draft"), REMOVED, "postroom send > --draft is missing"),
    ("cli", (*CLI_SEND, "--draft", "forms"), ["with a value"], "can no longer be with no value"),
    ("cli", (*CLI_SEND, "--file", "short"), None, "--file > -f is missing"),
    ("cli", (*CLI_SEND, "argument 2", "required"), True, "argument 2 is now required"),
    ("cli", (*CLI_SEND, "--new"), FLAG | {"required": True}, "--new is now required"),
    ("cli", (*SAFETY, "variable"), None, "POSTROOM_SAFETY is missing"),
    ("cli", (*SAFETY, "values"), ["off", "flag"], "--safety lost the value enforce"),
    ("cli", ("run_environment", 0), REMOVED, "for the command of `postroom run` is missing"),
]

ADDITIONS = [
    ("openapi", ("paths", "/v1/new"), {"get": {"operationId": "new", "responses": {}}}),
    ("openapi", (*DRAFTS, "parameters"), plus({"in": "query", "name": "new", "schema": TEXT})),
    ("openapi", (*SEND, "properties", "new"), {"properties": {"a": TEXT}, "required": ["a"]}),
    ("openapi", (*SCHEMAS, "Category", "enum"), plus("new")),
    ("openapi", (*SCHEMAS, "FileInfo", "properties", "new"), TEXT),
    ("mcp", (0, "inputSchema", "properties", "new"), TEXT),
    ("mcp", (0, "inputSchema", "required"), []),
    ("cli", (*CLI_SEND, "--new"), FLAG | {"required": False}),
    ("cli", ("commands", "postroom new"), {"--new": FLAG | {"required": True}}),
]


@pytest.mark.parametrize(
    ("kind", "path", "value", "report"), BREAKING_CHANGES, ids=[b[3] for b in BREAKING_CHANGES]
)
def test_a_break_is_caught(kind, path, value, report):
    assert any(line.endswith(report) for line in breaking_changes_after(kind, path, value))


@pytest.mark.parametrize(("kind", "path", "value"), ADDITIONS)
def test_an_addition_passes(kind, path, value):
    assert breaking_changes_after(kind, path, value) == []


def test_help_is_read_across_wrapped_lines():
    inputs = parse_help(
        "Usage: postroom move [OPTIONS] --to <URL> <WHAT> [MORE]...\n\n"
        "Arguments:\n  <WHAT>     One\n  [MORE]...  Others\n\n"
        "Options:\n"
        "      --to <URL>     Unlike\n"
        "                     --from [env:\n"
        "                     POSTROOM_TO=]\n"
        "  -m, --mode <MODE>\n"
        "          How [possible values: fast,\n"
        "          safe]\n"
    )
    assert [name for name in inputs if inputs[name]["required"]] == ["argument 1", "--to"]
    assert list(inputs) == ["argument 1", "argument 2", "--to", "--mode"]
    assert inputs["--to"]["variable"] == "POSTROOM_TO"
    assert (inputs["--mode"]["short"], inputs["--mode"]["values"]) == ("-m", ["fast", "safe"])


@pytest.mark.parametrize(
    ("new", "expected"),
    [
        ({"items": [{"n": 1, "new": 0}, {"n": None}], "new": 0}, []),
        ({"items": [{"n": 1}, {}]}, [".items[1].n is missing"]),
        ({"items": [{"n": True}, {"n": None}]}, [".items[0].n was 1 and is True"]),
        ({"items": [{"n": 1}, {"n": 2}]}, [".items[1].n was None and is 2"]),
        ({"items": [{"n": 1}]}, [".items had 2 items and has 1"]),
    ],
)
def test_an_answer_may_only_gain_fields(new, expected):
    assert list(differences({"items": [{"n": 1}, {"n": None}]}, new)) == expected
