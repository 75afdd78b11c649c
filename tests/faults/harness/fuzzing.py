"""Runs schemathesis in a child process, against a server that holds sample data."""

import json
import subprocess
import sys
from pathlib import Path
from typing import Self

from support.ports import HOST, ReservedPort
from support.server import clean_environment

from .server import Server
from .waiting import TIMEOUT

CHECKS = (
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
)


def add_sample_data(server: Server) -> dict[str, str]:
    """Returns the ids and handles that it created, keyed by the path suffix that takes each."""
    server.call("POST", "/v1/agents", {"handle": "spare"})
    server.call("POST", "/v1/agents", {"handle": "buyer", "kind": "human", "customer": True})
    crew = {"name": "Crew", "member_handles": ["spare"]}
    group = server.call("POST", "/v1/groups", crew)["group"]["id"]
    group_to_leave = server.call("POST", "/v1/groups", crew)["group"]["id"]
    roster = server.call("POST", "/v1/rosters", crew)["id"]
    case = server.call("POST", "/v1/cases", {"title": "Late", "customer": "buyer"})["case"]["id"]
    text = {"to": group, "client_msg_id": "first", "content": "Hello, @spare."}
    message = server.call("POST", "/v1/messages", text)["id"]
    return {
        "{handle}": "spare",
        "{message_id}": message,
        "/messages/{id}": message,
        "/conversations/{id}": group,
        "/groups/{id}": group,
        "a group to leave": group_to_leave,
        "/rosters/{id}": roster,
        "/cases/{id}": case,
    }


class Fuzzer:
    def __init__(self, server: Server, folder: Path, seed: int, *, is_long: bool) -> None:
        self.server = server
        self._folder = folder
        self._log = folder / "schemathesis.log"
        self._timeout = TIMEOUT * (40 if is_long else 6)
        self._command = [
            *(sys.executable, "-m", "schemathesis.cli", "run", f"{server.url}/openapi.json"),
            f"--header=Authorization: Bearer {server.admin_key}",
            f"--checks={','.join(CHECKS)}",
            f"--phases={'coverage,fuzzing' if is_long else 'fuzzing'}",
            f"--max-examples={50 if is_long else 3}",
            f"--seed={seed}",
            f"--request-timeout={TIMEOUT}",
            "--max-redirects=0",
            "--workers=1",
            "--generation-database=none",
            "--generation-with-security-parameters=false",
            # The health checks measure how fast examples are generated, which varies by machine.
            "--suppress-health-check=all",
            "--no-shrink",
            "--warnings=off",
            "--no-color",
        ]

    def __enter__(self) -> Self:
        real_values = add_sample_data(self.server)
        self._closed_port = ReservedPort()
        self.webhook_url = f"http://{HOST}:{self._closed_port.number}/"
        env = {
            **clean_environment(),
            "SCHEMATHESIS_HOOKS": str(Path(__file__).with_name("fuzzing_hooks.py")),
            "FUZZING_REAL_VALUES": json.dumps(real_values),
            "FUZZING_WEBHOOK_URL": self.webhook_url,
            "PYTHONHASHSEED": "0",
        }
        with self._log.open("wb") as log:
            self._process = subprocess.Popen(
                self._command,
                cwd=self._folder,
                env=env,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        self._process.wait(TIMEOUT)
        self._closed_port.release()

    def finish(self) -> tuple[int, str]:
        """Returns the exit status and the report."""
        return self._process.wait(self._timeout), self._log.read_text()
