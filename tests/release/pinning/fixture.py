"""The files that hold what one release stored in one kind of database."""

import io
import json
import lzma
import re
import sqlite3
import tarfile
from contextlib import closing
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any

from pinning.clock import Clock
from pinning.installation import Installation, psql, run

FIXTURES = Path(__file__).parent.parent / "fixtures"
# These would tie a dump to the version of PostgreSQL that made it.
VERSION_LINES = re.compile(r"(?m)^(-- Dumped |\\(un)?restrict |SET transaction_timeout ).*\n")


def releases() -> list[Path]:
    return sorted(path for path in FIXTURES.iterdir() if path.is_dir())


@dataclass
class Fixture:
    folder: Path

    @cached_property
    def manifest(self) -> dict[str, Any]:
        """The keys of the identities, and what the tests need to know about the pending work."""
        return self._load("manifest")

    @property
    def stopped_at(self) -> datetime:
        return datetime.fromisoformat(self.manifest["stopped_at"])

    def reads(self, webhook_url: str) -> list[dict[str, Any]]:
        text = json.dumps(self._load("reads"))
        return json.loads(text.replace(self.manifest["webhook_url"], webhook_url))

    def save_reads(self, reads: list[dict[str, Any]], webhook_url: str) -> None:
        text = json.dumps(reads).replace(webhook_url, self.manifest["webhook_url"])
        self._save("reads", json.loads(text))

    def save(self, stopped: Installation, manifest: dict[str, Any]) -> None:
        self.folder.mkdir(parents=True)
        self._save("manifest", manifest)
        _pack(stopped.data_dir, self.folder / "data.tar.xz")
        if stopped.database_url:
            dump = run("pg_dump", "--no-owner", "--no-privileges", stopped.database_url)
            dump = VERSION_LINES.sub("", dump)
            (self.folder / "database.sql.xz").write_bytes(lzma.compress(dump.encode()))
        stopped.command("backup", stopped.folder / "backup")
        _pack(stopped.folder / "backup", self.folder / "backup.tar.xz")

    def install(self, target: Installation, webhook_url: str) -> None:
        """Puts the data in place exactly as the release left it, without running the binary."""
        _unpack(self.folder / "data.tar.xz", target.data_dir)
        if target.database_url:
            dump = lzma.decompress((self.folder / "database.sql.xz").read_bytes()).decode()
            psql(target.database_url, f"{dump}\nUPDATE public.webhooks SET url = '{webhook_url}';")
        else:
            _redirect_webhooks(target.data_dir, webhook_url)

    def restore(self, target: Installation, webhook_url: str) -> None:
        backup = target.folder / "backup"
        _unpack(self.folder / "backup.tar.xz", backup)
        _redirect_webhooks(backup, webhook_url)
        target.command("restore", backup, **Clock(self.stopped_at).environment())

    def _load(self, name: str) -> Any:
        return json.loads(lzma.decompress((self.folder / f"{name}.json.xz").read_bytes()))

    def _save(self, name: str, value: Any) -> None:
        text = json.dumps(value, indent=1)
        (self.folder / f"{name}.json.xz").write_bytes(lzma.compress(text.encode()))


def _redirect_webhooks(folder: Path, url: str) -> None:
    """Edits the database: the stored port may now be in use, and no route can change the URL."""
    with closing(sqlite3.connect(folder / "postroom.db")) as database, database:
        database.execute("UPDATE webhooks SET url = ?", [url])


def _pack(folder: Path, archive: Path) -> None:
    """Leaves out owners and times, and the address that the server last had."""
    with tarfile.open(archive, "w:xz") as tar:
        for path in sorted(folder.rglob("*")):
            if path.is_file() and path.name != "server.url":
                entry = tarfile.TarInfo(str(path.relative_to(folder)))
                entry.size, entry.mode = path.stat().st_size, 0o600
                tar.addfile(entry, io.BytesIO(path.read_bytes()))


def _unpack(archive: Path, folder: Path) -> None:
    with tarfile.open(archive) as tar:
        for entry in tar:
            path = folder / entry.name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(tar.extractfile(entry).read())
