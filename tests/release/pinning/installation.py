"""A data dir and its database, and the binary that works on them."""

import re
import subprocess
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from pinning.clock import Clock
from pinning.waiting import PATIENCE, wait_for


def run(*words: str | Path, stdin: str = "", env: dict[str, str] | None = None) -> str:
    done = subprocess.run(
        words, input=stdin, env=env, capture_output=True, encoding="utf-8", timeout=PATIENCE * 2
    )
    if done.returncode != 0:
        raise RuntimeError(f"{words[:2]} exited with {done.returncode}: {done.stdout}{done.stderr}")
    return done.stdout


def psql(url: str, script: str) -> str:
    return run("psql", "--no-psqlrc", "-qAt", "--set", "ON_ERROR_STOP=1", url, stdin=script)


@contextmanager
def new_database(postgres_url: str | None) -> Iterator[str | None]:
    """A dump names its schema, so it needs a whole database. Gives None for SQLite."""
    if postgres_url is None:
        yield None
        return
    name = f"release_{uuid.uuid4().hex}"
    psql(postgres_url, f"CREATE DATABASE {name} ENCODING 'UTF8' TEMPLATE template0")
    try:
        yield urlsplit(postgres_url)._replace(path=f"/{name}").geturl()
    finally:
        psql(postgres_url, f"DROP DATABASE {name} WITH (FORCE)")


@contextmanager
def background(words: list[str | Path], env: dict[str, str], log: Path) -> Iterator[None]:
    with log.open("w") as output:
        process = subprocess.Popen(
            words, env=env, cwd=log.parent, stdin=subprocess.DEVNULL, stdout=output, stderr=output
        )
    try:
        yield
    finally:
        process.terminate()
        try:
            process.wait(PATIENCE)
        finally:
            process.kill()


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

    def command(self, *words: str | Path, **variables: str) -> str:
        return run(self.binary, *words, env=self.environment() | variables)

    @contextmanager
    def serve(self, clock: Clock | None, *flags: str, **variables: str) -> Iterator[str]:
        """Gives the server's URL."""
        log = self.folder / "server.log"
        env = self.environment() | (clock.environment() if clock else {}) | variables

        def address() -> re.Match[str] | None:
            text = log.read_text()
            if re.search(r"^error: ", text, re.MULTILINE):
                raise RuntimeError(f"the server did not start: {text}")
            return re.search(r"listening on (http://127\.0\.0\.1:\d+)\n", text)

        with background([self.binary, "--listen", "127.0.0.1:0", *flags], env, log):
            try:
                yield wait_for("the server to listen", address)[1]
            except Exception as error:
                error.add_note(f"The server's log ends:\n{log.read_text()[-1500:]}")
                raise
