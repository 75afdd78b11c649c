"""Clients' connections are cut and stalled under load."""

import time
from random import Random

from harness.proxy import Proxy
from harness.server import Server
from harness.workload import Workload


def test_connections_cut(seed, is_long):
    random = Random(seed)
    with (
        Server() as server,
        Proxy(server.port) as proxy,
        Workload([proxy.url], server.admin_key, seed) as load,
    ):
        for _ in range(100 if is_long else 4):
            load.wait_for_traffic(random.randint(1, 20))
            # Responses collect in the proxy, so the cut drops some that the server has sent.
            proxy.stall()
            time.sleep(random.uniform(0, 0.05))
            assert proxy.cut() > 0
            proxy.resume()
        load.wait_for_traffic(10)


def test_stalled_sockets_delay_nobody_and_catch_up(seed, is_long):
    with (
        Server() as server,
        Proxy(server.port) as proxy,
        Workload(
            [server.url], server.admin_key, seed, socket_urls=[proxy.url], padding=60_000
        ) as load,
    ):
        for _ in range(5 if is_long else 1):
            load.wait_for_traffic(4)
            proxy.stall()
            # More than the kernel and the socket's queue hold, so the rest comes from storage.
            load.wait_for_sends(150)
            proxy.resume()
        load.wait_for_traffic(4)


def test_stalled_sockets_are_dropped_and_lose_nothing(seed):
    with (
        Server("--ping-interval", "1s", "--socket-timeout", "1s") as server,
        Proxy(server.port) as proxy,
        Workload([server.url], server.admin_key, seed, socket_urls=[proxy.url]) as load,
    ):
        stalled = [agent for agent in load.agents if agent.reads_by_socket]

        def statuses():
            return {server.call("GET", f"/v1/presence/{one.handle}")["status"] for one in stalled}

        load.wait_for_traffic(10)
        load.wait_until(lambda: statuses() == {"online"}, "the sockets to open")
        proxy.stall()
        load.wait_until(lambda: statuses() == {"offline"}, "the server to drop the sockets")
        proxy.resume()
        load.wait_for_traffic(10)
