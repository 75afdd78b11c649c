"""Calls a server as one of the data set's identities."""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import httpx

from pinning.clock import Clock
from pinning.installation import Installation
from pinning.mocks import Mocks
from support.waiting import TIMEOUT

# Links in answers must not depend on the port. Only their paths are ever fetched.
PUBLIC_URL = "http://postroom.test"
FLAGS = (
    f"--public-url={PUBLIC_URL}",
    "--mail-from=Postroom <postroom@example.test>",
    "--metering=on",
    "--rate-limit=0",
    "--registration=open",
    "--retention=90d",
    "--safety=enforce",
    "--webhook-allow-private",
)


@dataclass
class Api:
    """`who` is a name in `keys`, or None for a caller with no key."""

    http: httpx.Client
    keys: dict[str, str]

    def request(self, who: str | None, method: str, path: str, **options: Any) -> httpx.Response:
        path = path.removeprefix(PUBLIC_URL)
        if not path.startswith("/"):
            raise ValueError(f"{path} is not on the server under test")
        headers = {"authorization": f"Bearer {self.keys[who]}"} if who else {}
        # A sign-in must not leave its cookie on later calls.
        self.http.cookies.clear()
        return self.http.request(
            method, path, headers=headers | options.pop("headers", {}), **options
        )

    def call(
        self, who: str | None, method: str, path: str, body: Any = None, **options: Any
    ) -> Any:
        response = self.request(who, method, path, json=body, **options)
        if not response.is_success:
            raise RuntimeError(f"{method} {path} as {who}: {response.status_code} {response.text}")
        return response.json()

    def get(self, who: str | None, path: str) -> Any:
        return self.call(who, "GET", path)

    def post(self, who: str | None, path: str, **body: Any) -> Any:
        return self.call(who, "POST", path, body)

    def put(self, who: str, path: str, **body: Any) -> Any:
        return self.call(who, "PUT", path, body)

    def patch(self, who: str, path: str, **body: Any) -> Any:
        return self.call(who, "PATCH", path, body)

    def delete(self, who: str, path: str) -> Any:
        return self.call(who, "DELETE", path)

    def send(self, who: str, to: str, content: Any = None, **fields: Any) -> Any:
        fields.setdefault("client_msg_id", uuid.uuid4().hex)
        return self.post(who, "/v1/messages", to=to, content=content, **fields)

    def message(self, who: str, known: dict[str, Any]) -> Any:
        """Fetches the current state of a message that was read earlier."""
        return self.get(who, f"/v1/conversations/{known['conversation_id']}/messages/{known['id']}")


def tool_call(name: str, **arguments: Any) -> dict[str, Any]:
    params = {"name": name, "arguments": arguments}
    return {"jsonrpc": "2.0", "id": 1, "method": "tools/call", "params": params}


@contextmanager
def connect(url: str, keys: dict[str, str]) -> Iterator[Api]:
    # There is no TLS here, and loading the root certificates is slow.
    with httpx.Client(base_url=url, timeout=TIMEOUT, trust_env=False, verify=False) as http:
        yield Api(http, keys)


@contextmanager
def serve(
    installation: Installation, clock: Clock, mocks: Mocks, keys: dict[str, str]
) -> Iterator[Api]:
    with (
        installation.serve(clock, *FLAGS, f"--smtp-url={mocks.smtp_url}") as url,
        connect(url, keys) as api,
    ):
        yield api
