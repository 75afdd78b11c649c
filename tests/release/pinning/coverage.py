"""Finds the tables and GET routes that the data set misses. Any of them blocks pinning."""

import re
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any

# Only a running node has rows in these.
NODE_TABLES = {"nodes", "presences", "revocations"}
# The first is a WebSocket. The second is covered by following an attachment's redirect.
UNREAD_ROUTES = {"/v1/ws", "/v1/files/{id}"}


def empty_tables(path: Path) -> list[str]:
    with closing(sqlite3.connect(path)) as database:
        tables = database.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall()
        return [
            name
            for (name,) in tables
            if name not in NODE_TABLES
            and not database.execute(f'SELECT 1 FROM "{name}"').fetchone()
        ]


def unread_routes(openapi: dict[str, Any], reads: list[dict[str, Any]]) -> list[str]:
    paths = {read["path"].partition("?")[0] for read in reads if read["answer"]["status"] == 200}
    return [
        route
        for route, operations in openapi["paths"].items()
        if "get" in operations and route.startswith("/v1/") and route not in UNREAD_ROUTES
        if not any(re.fullmatch(re.sub(r"{\w+}", "[^/]+", route), path) for path in paths)
    ]
