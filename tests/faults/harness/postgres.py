"""A private PostgreSQL cluster, which a test may stop and start."""

import os
import shutil
import signal
import subprocess
import tempfile
import uuid
from pathlib import Path
from typing import Any, Self

from support.ports import HOST, ReservedPort
from support.server import clean_environment

from .waiting import TIMEOUT, wait_until

# What `pg_ctl stop --mode` sends. After an immediate stop, the next start recovers from the WAL.
STOP_SIGNALS = {"fast": signal.SIGINT, "immediate": signal.SIGQUIT}


def find_binaries() -> Path:
    found = list(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    if not found:
        raise RuntimeError("PostgreSQL is not installed under /usr/lib/postgresql")
    return max(found, key=lambda initdb: float(initdb.parts[-3])).parent


class Postgres:
    def __init__(self) -> None:
        self._bin = find_binaries()
        self._dir = Path(tempfile.mkdtemp(prefix="postroom-postgres-"))
        self._port = ReservedPort()
        self.port = self._port.number
        self._process: subprocess.Popen[bytes] | None = None
        self._options: dict[str, Any] = {"cwd": self._dir, "env": clean_environment()}
        # PostgreSQL refuses to run as root.
        if os.geteuid() == 0:
            shutil.chown(self._dir, "postgres")
            self._options |= {"user": "postgres", "group": "postgres", "extra_groups": []}

    def __enter__(self) -> Self:
        try:
            self._run(
                *("initdb", "--auth=trust", "--username=postgres", "--encoding=UTF8"),
                *("--no-locale", "--no-sync", "--pgdata=data"),
            ).check_returncode()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.stop("immediate")
        self._port.release()
        shutil.rmtree(self._dir)

    def start(self) -> None:
        if self._process:
            return
        settings = {
            "listen_addresses": HOST,
            "port": self.port,
            "unix_socket_directories": "",
            # The server must override this, or an immediate stop loses acknowledged messages.
            "synchronous_commit": "off",
        }
        with (self._dir / "log").open("wb") as log:
            self._process = subprocess.Popen(
                [self._bin / "postgres", "-D", "data"]
                + [f"--{name}={value}" for name, value in settings.items()],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                **self._options,
            )
        wait_until(self._is_ready, "PostgreSQL to start")

    def stop(self, mode: str) -> None:
        if self._process:
            self._process.send_signal(STOP_SIGNALS[mode])
            self._process.wait(TIMEOUT)
            self._process = None

    def new_database(self, port: int | None = None) -> str:
        """The URL of an empty schema. `port` is that of a proxy in front of the cluster."""
        schema = f"test_{uuid.uuid4().hex}"
        self.query(self._url(), f"CREATE SCHEMA {schema}")
        return f"{self._url(port)}?options=-csearch_path%3D{schema}"

    def query(self, database_url: str, sql: str) -> list[str]:
        """Returns one line of text for each row."""
        ended = self._run("psql", "-X", "--no-align", "--tuples-only", database_url, "-c", sql)
        ended.check_returncode()
        return ended.stdout.decode().splitlines()

    def _url(self, port: int | None = None) -> str:
        return f"postgres://postgres@{HOST}:{port or self.port}/postgres"

    def _is_ready(self) -> bool:
        assert self._process.poll() is None, (self._dir / "log").read_text()
        return self._run("pg_isready", "--dbname", self._url()).returncode == 0

    def _run(self, program: str, *args: str) -> subprocess.CompletedProcess[bytes]:
        return subprocess.run(
            [self._bin / program, *args],
            stdout=subprocess.PIPE,
            timeout=TIMEOUT,
            **self._options,
        )
