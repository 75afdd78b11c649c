"""Hooks for schemathesis, which keep its requests harmless and short, and give some real ids."""

import json
import os
import sys
from collections import Counter
from typing import Any
from urllib.parse import unquote

import schemathesis

REAL_VALUES: dict[str, str] = json.loads(os.environ["FUZZING_REAL_VALUES"])
WEBHOOK_URL = os.environ["FUZZING_WEBHOOK_URL"]
WAITS = ("wait_ms", "waitSeconds", "timeout_ms")

calls: Counter[str] = Counter()


def stay_on_loopback(event: str, args: tuple[Any, ...]) -> None:
    if event == "socket.getaddrinfo" and args[0] != "127.0.0.1":
        raise PermissionError(f"the tests may reach only 127.0.0.1, not {args[0]}")


sys.addaudithook(stay_on_loopback)


@schemathesis.serializer("message/rfc822")
def as_email(context: Any, value: Any) -> bytes:
    return value if isinstance(value, bytes) else str(value).encode(errors="replace")


@schemathesis.hook
def before_call(context: Any, case: schemathesis.Case, kwargs: dict[str, Any]) -> None:
    use_real_ids(case)
    protect_admin(case)
    # The admin must stay in the group that the other operations use.
    if case.path == "/v1/groups/{id}/leave":
        case.path_parameters["id"] = REAL_VALUES["a group to leave"]
    pin_webhook_url(case)
    # Unlike the other waits, this one has a long default.
    if case.path == "/v1/messages/stream" and isinstance(case.body, dict):
        case.body["timeout_ms"] = case.body.get("timeout_ms") or 1
    shorten_waits(case.query)
    shorten_waits(case.body)


def use_real_ids(case: schemathesis.Case) -> None:
    """A made-up id only ever gets a 404, so two calls in three get a real one."""
    calls[case.operation.label] += 1
    # A DELETE with a real id would remove data that later operations need.
    if case.method == "DELETE" or calls[case.operation.label] % 3 == 0:
        return
    for name in case.path_parameters or {}:
        path = case.path.partition(f"{{{name}}}")[0] + f"{{{name}}}"
        real = [real for end, real in REAL_VALUES.items() if path.endswith(end)]
        if real:
            case.path_parameters[name] = real[0]
    # This route takes a conversation id; the others on this path take a message id.
    if (case.method, case.path) == ("GET", "/v1/messages/{id}"):
        case.path_parameters["id"] = REAL_VALUES["/conversations/{id}"]
    if case.path in ("/v1/messages", "/v1/messages/stream") and isinstance(case.body, dict):
        case.body.pop("conversation_id", None)
        case.body["to"] = REAL_VALUES["{handle}"]
        case.body["client_msg_id"] = f"fuzz-{calls.total()}"
        case.body["content"] = case.body.get("content") or "Hello."


def protect_admin(case: schemathesis.Case) -> None:
    """If the admin were suspended, deleted or given a new key, later calls would only get 401."""
    if case.method != "GET" and case.path.startswith("/v1/agents/{handle}"):
        handle = unquote(str(case.path_parameters.get("handle"))).lower().strip("@ ")
        if "admin" in handle or handle in ("me", "self"):
            case.path_parameters["handle"] = REAL_VALUES["{handle}"]


def pin_webhook_url(case: schemathesis.Case) -> None:
    """Otherwise the server would resolve and call whatever host the fuzzer generated."""
    if case.path in ("/v1/webhooks", "/v1/webhooks/{id}") and case.method in ("POST", "PATCH"):
        case.body = {**(case.body if isinstance(case.body, dict) else {}), "url": WEBHOOK_URL}


def shorten_waits(value: Any) -> None:
    if isinstance(value, dict):
        for name, inner in value.items():
            if name in WAITS and is_positive(inner):
                value[name] = 1
            shorten_waits(inner)
    elif isinstance(value, list):
        for inner in value:
            shorten_waits(inner)


def is_positive(value: Any) -> bool:
    """Looks inside lists, because in a query a one-item list is sent as just that item."""
    if isinstance(value, list):
        return any(map(is_positive, value))
    try:
        return float(value) > 0
    except (TypeError, ValueError, OverflowError):
        return False
