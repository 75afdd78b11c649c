"""Performs a read request, and compares its answer with the one that a release gave."""

import hashlib
from collections.abc import Iterator
from typing import Any

from pinning.api import Api

FILE_HEADERS = ("content-type", "content-disposition")


def perform_read(api: Api, read: dict[str, Any]) -> dict[str, Any]:
    response = api.request(read["who"], read["method"], read["path"], json=read["body"])
    if response.has_redirect_location:
        response = api.request(None, "GET", response.headers["location"])
    answer: dict[str, Any] = {"status": response.status_code}
    if response.is_error:
        # The wording of an error is not promised.
        return answer | {"code": response.json()["code"]}
    if response.headers["content-type"] != "application/json":
        headers = {name: response.headers.get(name) for name in FILE_HEADERS}
        return answer | headers | {"sha256": hashlib.sha256(response.content).hexdigest()}
    body = response.json()
    if read["path"] == "/mcp":
        # Ignore the text content. It is the same JSON as a string, so a new field would change it.
        result = body.get("result", {})
        body = result.get("structuredContent", body)
        if result.get("isError"):
            return answer | {"code": body["code"]}
    return answer | {"body": body}


def differences(old: Any, new: Any, path: str = "") -> Iterator[str]:
    """An object may gain fields. All else must be equal, and a list must keep its order."""
    if isinstance(old, dict) and isinstance(new, dict):
        for name, value in old.items():
            if name in new:
                yield from differences(value, new[name], f"{path}.{name}")
            else:
                yield f"{path}.{name} is missing"
    elif isinstance(old, list) and isinstance(new, list):
        if len(old) != len(new):
            yield f"{path} had {len(old)} items and has {len(new)}"
            return
        for index, value in enumerate(old):
            yield from differences(value, new[index], f"{path}[{index}]")
    elif type(old) is not type(new) or old != new:
        yield f"{path} was {old!r:.100} and is {new!r:.100}"
