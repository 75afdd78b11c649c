"""A data dir and its database, and the binary that works on them."""

import signal
import subprocess
import uuid
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from pinning.clock import Clock
from support.server import ServerProcess
from support.waiting import TIMEOUT


def run(*args: str | Path, stdin: str = "", env: dict[str, str] | None = None) -> str:
    done = subprocess.run(
        args, input=stdin, env=env, capture_output=True, encoding="utf-8", timeout=TIMEOUT * 2
    )
    if done.returncode != 0:
        raise RuntimeError(f"{args[:2]} exited with {done.returncode}: {done.stdout}{done.stderr}")
    return done.stdout


def psql(url: str, script: str) -> str:
    return run("psql", "--no-psqlrc", "-qAt", "--set", "ON_ERROR_STOP=1", url, stdin=script)


@contextmanager
def new_database(postgres_url: str | None) -> Iterator[str | None]:
    """Yields a new database's URL, or None for SQLite. A dump cannot load into another schema."""
    if postgres_url is None:
        yield None
        return
    name = f"release_{uuid.uuid4().hex}"
    psql(postgres_url, f"CREATE DATABASE {name} ENCODING 'UTF8' TEMPLATE template0")
    try:
        yield urlsplit(postgres_url)._replace(path=f"/{name}").geturl()
    finally:
        psql(postgres_url, f"DROP DATABASE {name} WITH (FORCE)")


@dataclass(frozen=True)
class Installation:
    binary: Path
    folder: Path
    database_url: str | None = None

    @property
    def data_dir(self) -> Path:
        return self.folder / "data"

    def environment(self) -> dict[str, str]:
        """Inherits nothing, so that no setting or proxy of the user's applies."""
        env = {"HOME": str(self.folder), "POSTROOM_DATA_DIR": str(self.data_dir)}
        return env | ({"POSTROOM_DATABASE_URL": self.database_url} if self.database_url else {})

    def command(self, *args: str | Path, **variables: str) -> str:
        return run(self.binary, *args, env=self.environment() | variables)

    @contextmanager
    def serve(self, clock: Clock | None, *flags: str, **variables: str) -> Iterator[str]:
        """Runs the server, and yields its URL."""
        env = self.environment() | (clock.environment() if clock else {}) | variables
        server = ServerProcess(*flags, environment=env, binary=self.binary, cwd=self.folder)
        with closing(server):
            server.start()
            try:
                yield server.url
            except Exception as error:
                error.add_note(f"The end of the server's log:\n{server.log_tail}")
                raise
            finally:
                server.send_signal(signal.SIGTERM)
                server.wait()
