"""A TCP proxy on loopback that can cut, stall and refuse connections."""

import asyncio
import socket
import struct
import threading
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any, Self

from support.ports import HOST, ReservedPort

from .waiting import TIMEOUT

RESET_ON_CLOSE = struct.pack("ii", 1, 0)


class Proxy:
    def __init__(self, target_port: int) -> None:
        self._target = (HOST, target_port)
        self._port = ReservedPort()
        self.port = self._port.number
        self.url = f"http://{HOST}:{self.port}"
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._listener: socket.socket | None = None
        self._connections: set[asyncio.Task[None]] = set()
        self._flowing = asyncio.Event()
        self._flowing.set()

    def __enter__(self) -> Self:
        self._thread.start()
        self.accept()
        return self

    def __exit__(self, *_: object) -> None:
        self.refuse()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join(TIMEOUT)
        self._loop.close()
        self._port.release()

    def cut(self) -> int:
        """Resets every connection, dropping data in transit. Returns how many there were."""
        return self._call(self._cut())

    def stall(self) -> None:
        """Stops reading from both ends, and keeps the connections open."""
        self._loop.call_soon_threadsafe(self._flowing.clear)

    def resume(self) -> None:
        self._loop.call_soon_threadsafe(self._flowing.set)

    def refuse(self) -> None:
        """Stops listening, and resets the open connections."""
        self._call(self._stop_listening())
        self.cut()

    def accept(self) -> None:
        self._call(self._listen())

    def _call(self, work: Coroutine[Any, Any, Any]) -> Any:
        return asyncio.run_coroutine_threadsafe(work, self._loop).result(TIMEOUT)

    async def _listen(self) -> None:
        self._listener = socket.create_server((HOST, self.port))
        self._listener.setblocking(False)
        self._loop.add_reader(self._listener, self._accept_one)

    async def _stop_listening(self) -> None:
        if self._listener:
            self._loop.remove_reader(self._listener)
            self._listener.close()
            self._listener = None

    async def _cut(self) -> int:
        connections = list(self._connections)
        for connection in connections:
            connection.cancel()
        await asyncio.gather(*connections, return_exceptions=True)
        return len(connections)

    def _accept_one(self) -> None:
        with suppress(BlockingIOError, ConnectionError):
            connection = self._loop.create_task(self._relay(self._listener.accept()[0]))
            self._connections.add(connection)
            connection.add_done_callback(self._connections.discard)

    async def _relay(self, client: socket.socket) -> None:
        with client, socket.socket() as upstream:
            # A small window makes a stall reach the server sooner.
            upstream.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 64 * 1024)
            for end in (client, upstream):
                end.setblocking(False)
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            try:
                await self._loop.sock_connect(upstream, self._target)
                async with asyncio.TaskGroup() as both:
                    both.create_task(self._forward(client, upstream))
                    both.create_task(self._forward(upstream, client))
            except* (OSError, asyncio.CancelledError):
                for end in (client, upstream):
                    end.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, RESET_ON_CLOSE)

    async def _forward(self, source: socket.socket, sink: socket.socket) -> None:
        while True:
            chunk = await self._loop.sock_recv(source, 64 * 1024)
            await self._flowing.wait()
            if not chunk:
                return sink.shutdown(socket.SHUT_WR)
            await self._loop.sock_sendall(sink, chunk)
