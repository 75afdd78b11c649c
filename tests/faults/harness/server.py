"""A server for the fault tests: it has no limits on sending, and must never exit by itself."""

import signal
import subprocess
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

import httpx

from support.server import BINARY, TemporaryServer, clean_environment

from .transport import Json, body_of, http_client
from .waiting import TIMEOUT


def run_command(
    *args: str | Path, environment: Mapping[str, str]
) -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        [BINARY, *args],
        env={**clean_environment(), **environment},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=TIMEOUT,
    )


class Server(TemporaryServer):
    """`request` and `call` act as the admin."""

    def __init__(self, *flags: str, database_url: str | None = None, **options: Any) -> None:
        database = ("--database-url", database_url) if database_url else ()
        super().__init__("--rate-limit", "0", "--backlog-limit", "0", *database, *flags, **options)

    def __enter__(self) -> Self:
        try:
            self.start()
            self.admin_key = self.read_admin_key()
        except BaseException:
            self.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        status = self.exit_status
        self.close()
        # pytest shows this if the test fails.
        print("The end of the server's log:", self.log_tail, sep="\n")
        assert status is None, f"the server exited by itself, with status {status}"

    def kill(self) -> None:
        assert self.is_started, "the server is not running"
        assert self.exit_status is None, "the server exited by itself"
        self.send_signal(signal.SIGKILL)
        self.wait()

    def stop(self) -> None:
        self.send_signal(signal.SIGTERM)
        status = self.wait()
        assert status == 0, f"the server stopped with status {status}"

    def request(self, method: str, path: str, body: Json | None = None) -> httpx.Response:
        with http_client(self.admin_key) as admin:
            return admin.request(method, self.url + path, json=body)

    def call(self, method: str, path: str, body: Json | None = None) -> Any:
        return body_of(self.request(method, path, body))

    def is_ready(self) -> bool:
        return self.request("GET", "/readyz").status_code == 200
