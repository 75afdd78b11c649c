"""Three nodes of one installation."""

import re
from contextlib import ExitStack
from typing import Self

from .node_client import NodeClient
from .server import Server
from .services import S3, Nats
from .waiting import wait_until

ADMIN_KEY = "the-admin-key-of-every-node"


class Nodes:
    """The nodes all start at the same moment, on an empty database."""

    def __init__(self, database_url: str, s3: S3, *flags: str) -> None:
        self.nats = Nats()
        self.database_url = database_url
        self.storage = ("--database-url", database_url, "--storage-url", s3.new_storage())
        self.environment = {**s3.environment, "POSTROOM_ADMIN_KEY": ADMIN_KEY}
        flags = (*self.storage, "--nats-url", self.nats.url, *flags)
        self.servers = [Server(*flags, environment=self.environment) for _ in range(3)]
        self.urls = [server.url for server in self.servers]
        self.admin = NodeClient(self.urls, "admin", ADMIN_KEY)

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            stack.enter_context(self.nats).start()
            for server in self.servers:
                stack.push(server).spawn()
            self.first_banners = [server.read_banner() for server in self.servers]
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def start_nodes(self) -> None:
        for server in self.servers:
            if not server.is_started:
                server.start()

    def stop_bus(self) -> None:
        self.nats.stop()
        self.wait_for_gauge("bus_connected", 0)

    def start_bus(self) -> None:
        self.nats.start()
        self.wait_for_gauge("bus_connected", 1)

    def gauge(self, node: int, name: str) -> int:
        metrics = self.admin.request(node, "GET", "/metrics").text
        return int(re.search(rf"^postroom_{name} (\d+)", metrics, re.MULTILINE)[1])

    def wait_for_gauge(self, name: str, value: int) -> None:
        wait_until(
            lambda: all(self.gauge(node, name) == value for node in range(3)),
            f"{name} to be {value} on every node",
        )
