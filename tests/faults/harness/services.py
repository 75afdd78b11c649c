"""The nodes' shared services: a NATS server that a test can stop and start, and S3."""

import json
import socket
import subprocess
import sys
import uuid
from typing import Self

import httpx

from support import services
from support.ports import HOST, ReservedPort
from support.server import clean_environment

from .waiting import TIMEOUT, wait_until


class Nats:
    def __init__(self) -> None:
        self._port = ReservedPort()
        self.url = f"nats://{HOST}:{self._port.number}"
        self._process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        self._port.release()

    def start(self) -> None:
        if self._process:
            return
        self._process = subprocess.Popen(
            [services.find_nats_server(), "--addr", HOST, "--port", str(self._port.number)],
            stdin=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        wait_until(self._is_listening, "NATS to start")

    def stop(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait(TIMEOUT)
            self._process = None

    def _is_listening(self) -> bool:
        assert self._process.poll() is None, "nats-server ended by itself"
        with socket.socket() as probe:
            return probe.connect_ex((HOST, self._port.number)) == 0


class S3:
    def __enter__(self) -> Self:
        self._process = subprocess.Popen(
            [sys.executable, services.__file__, "s3"],
            env=clean_environment(),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        self.environment: dict[str, str] = json.loads(self._process.stdout.readline())
        return self

    def __exit__(self, *_: object) -> None:
        self._process.communicate(timeout=TIMEOUT)

    def new_storage(self) -> str:
        """The URL of a prefix in an empty bucket."""
        bucket = uuid.uuid4().hex
        url = f"{self.environment['AWS_ENDPOINT']}/{bucket}"
        httpx.put(url, timeout=TIMEOUT, trust_env=False, verify=False).raise_for_status()
        return f"s3://{bucket}/some/prefix"
