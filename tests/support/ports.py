"""Reserves loopback ports, so that a listener can restart on the same one."""

import socket

HOST = "127.0.0.1"


class ReservedPort:
    """A socket that is bound but not listening. A listener with SO_REUSEADDR can bind the port too.

    While no listener is up, connections are refused. Without the reservation, the kernel could
    give the port of a killed server to another socket.
    """

    def __init__(self) -> None:
        self._socket = socket.socket()
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self._socket.bind((HOST, 0))
        self.number: int = self._socket.getsockname()[1]

    def release(self) -> None:
        self._socket.close()
