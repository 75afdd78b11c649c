"""PostgreSQL restarts or drops connections under load. The server is never restarted."""

import time
from random import Random

import pytest

from harness.proxy import Proxy
from harness.server import Server, run_command
from harness.waiting import wait_until
from harness.workload import Workload


@pytest.mark.parametrize("mode", ["fast", "immediate"])
def test_restart_under_load(postgres, mode, seed, is_long):
    random = Random(seed)
    with (
        Server(database_url=postgres.new_database()) as server,
        Workload([server.url], server.admin_key, seed, remote_database=True) as load,
    ):
        for _ in range(10 if is_long else 1):
            load.wait_for_traffic(random.randint(10, 40))
            postgres.stop(mode)
            postgres.start()
        load.wait_for_traffic(20)


def test_a_second_server_is_still_refused_after_a_restart(postgres, tmp_path):
    url = postgres.new_database()
    lock = """SELECT 1 FROM pg_locks WHERE locktype = 'advisory' AND granted
        AND objid = hashtext('postroom.' || current_schema())::oid"""
    with Server(database_url=url):
        postgres.stop("fast")
        postgres.start()
        wait_until(lambda: postgres.query(url, lock), "the server to take its lock again")
        own = ("--listen", "127.0.0.1:0", "--data-dir", tmp_path)
        second = run_command(*own, "--database-url", url, environment={})
        assert second.returncode == 1
        assert "another postroom server is using this database" in second.stderr


def test_database_connections_cut(postgres, seed, is_long):
    """Sometimes a commit succeeds but the server never gets PostgreSQL's reply."""
    random = Random(seed)
    with (
        Proxy(postgres.port) as proxy,
        Server(database_url=postgres.new_database(proxy.port)) as server,
        Workload([server.url], server.admin_key, seed, remote_database=True) as load,
    ):
        for _ in range(100 if is_long else 3):
            load.wait_for_traffic(random.randint(1, 10))
            time.sleep(random.uniform(0, 0.02))
            assert proxy.cut() > 0
        load.wait_for_traffic(10)
