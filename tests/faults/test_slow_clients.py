"""A slow client cannot hold a connection open. All clients run at once, in the background."""

import pytest

HEADS = ["no request", "half a head", "a dripping head", "a dripping second head"]


@pytest.mark.parametrize("client", HEADS)
def test_a_slow_head_is_timed_out(slow_clients, client):
    received = slow_clients[client].result()
    if "second" in client:
        assert received.startswith(b"HTTP/1.1 200")
    else:
        assert received == b"" or received.startswith(b"HTTP/1.1 408")


@pytest.mark.parametrize("client", ["half a body", "a dripping body", "dripping chunks"])
def test_a_slow_body_is_timed_out(slow_clients, client):
    assert slow_clients[client].result().startswith(b"HTTP/1.1 408")


@pytest.mark.parametrize(
    "client",
    ["a dripping body with no key", "dripping chunks with no key", "dripping chunks after a GET"],
)
def test_a_slow_body_that_nobody_reads_is_cut_off(slow_clients, client):
    assert slow_clients[client].result().startswith(b"HTTP/1.1 ")


@pytest.mark.parametrize("client", ["no hello", "pings but no hello"])
def test_a_socket_that_never_says_hello_is_closed(slow_clients, client):
    assert slow_clients[client].result() == 4401


def test_a_socket_that_ignores_the_close_is_dropped(slow_clients):
    assert slow_clients["no hello and no close"].result().startswith(b"HTTP/1.1 101")
