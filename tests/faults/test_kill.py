"""kill -9 at random moments loses nothing that was acknowledged, and repeats nothing."""

import time
from random import Random

import pytest

from harness.server import Server
from harness.workload import Workload


@pytest.mark.parametrize("database", ["sqlite", "postgres"])
def test_kill_at_random_moments(request, database, seed, is_long):
    rounds = request.config.getoption("rounds") or (100 if is_long else 3)
    url = request.getfixturevalue("postgres").new_database() if database == "postgres" else None
    random = Random(seed)
    with (
        Server(database_url=url) as server,
        Workload([server.url], server.admin_key, seed, remote_database=bool(url)) as load,
    ):
        load.wait_for_traffic(10)
        for _ in range(rounds):
            load.wait_for_sends(random.randint(1, 40))
            time.sleep(random.uniform(0, 0.05))
            server.kill()
            # Recovery from a crash must itself survive a crash.
            if random.random() < 0.3:
                server.spawn()
                time.sleep(random.uniform(0, 0.1))
                server.kill()
            server.start()
        load.wait_for_traffic(10)
