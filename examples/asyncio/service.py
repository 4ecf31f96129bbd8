"""An asyncio service that reads a ringq file of messages and serves a socket, on one thread.

    python3 service.py LIBRARY QUEUE SOCKET

It makes the queue if there is none, and counts its messages by their first word. Whoever connects
to the Unix socket gets the counts so far, as JSON. It prints them and ends when the queue is
closed and drained, or at SIGTERM. What it has not counted stays in the queue. main.go sends.
"""

import asyncio
import contextlib
import ctypes
import errno
import json
import os
import signal
import sys
from collections import Counter
from collections.abc import Callable
from ctypes import POINTER, byref, c_char_p, c_int, c_int64, c_size_t, c_void_p

# From ringq.h.
OK, EMPTY, CLOSED, SYSTEM = 0, 2, 3, 11
MESSAGES = 8
READABLE = 0

CAPACITY = 1 << 20
MESSAGES_PER_TURN = 256  # so that a busy queue leaves time for the socket


def load(path: str) -> ctypes.CDLL:
    """Loads libringq, and declares the calls that are used here."""
    lib = ctypes.CDLL(path, use_errno=True)
    pointer, why = POINTER(c_void_p), POINTER(c_char_p)
    lib.ringq_create_file.argtypes = [pointer, c_char_p, c_int, c_size_t, c_size_t, why]
    lib.ringq_open_file.argtypes = [pointer, c_char_p, c_size_t, why]
    lib.ringq_message_peek.argtypes = [c_void_p, pointer, POINTER(c_size_t), c_int64]
    lib.ringq_watch_open.argtypes = [pointer, c_void_p, c_int]
    lib.ringq_strerror.restype = c_char_p
    for name in "message_pop", "watch_fd", "watch_reset", "watch_close", "release_file":
        getattr(lib, "ringq_" + name).argtypes = [c_void_p]
    return lib


class Reader:
    """The consumer of a file of messages."""

    def __init__(self, lib: ctypes.CDLL, path: str) -> None:
        self.lib, self.queue, self.watch = lib, c_void_p(), c_void_p()
        name, why = os.fsencode(path), c_char_p()
        status = lib.ringq_create_file(byref(self.queue), name, MESSAGES, CAPACITY, 0, byref(why))
        if status == SYSTEM and ctypes.get_errno() == errno.EEXIST:
            status = lib.ringq_open_file(byref(self.queue), name, 0, byref(why))
        self.check(status, why.value)
        self.check(lib.ringq_watch_open(byref(self.watch), self.queue, READABLE))

    def close(self) -> None:
        self.lib.ringq_watch_close(self.watch)
        self.lib.ringq_release_file(self.queue)

    def check(self, status: int, why: bytes | None = None) -> None:
        if status != OK:
            cause = ": " + os.strerror(ctypes.get_errno()) if status == SYSTEM else ""
            raise OSError((why or self.lib.ringq_strerror(status)).decode() + cause)

    async def until_readable(self) -> None:
        """Follows a try that found the queue empty."""
        self.lib.ringq_watch_reset(self.watch)
        loop, readable = asyncio.get_running_loop(), asyncio.Event()
        fd = self.lib.ringq_watch_fd(self.watch)
        loop.add_reader(fd, readable.set)
        try:
            await readable.wait()
        finally:
            loop.remove_reader(fd)

    async def run(self, handle: Callable[[bytes], None]) -> None:
        """Handles each message until the queue is closed. One whose handler raises stays in it."""
        data, length, handled = c_void_p(), c_size_t(), 0
        while True:
            status = self.lib.ringq_message_peek(self.queue, byref(data), byref(length), 0)
            if status == CLOSED:
                return
            if status == EMPTY:
                await self.until_readable()
                continue
            self.check(status)
            handle(ctypes.string_at(data, length.value))
            self.check(self.lib.ringq_message_pop(self.queue))
            handled += 1
            if handled % MESSAGES_PER_TURN == 0:
                await asyncio.sleep(0)


async def serve(reader: Reader, socket_path: str) -> None:
    counts: Counter[str] = Counter()

    def count(message: bytes) -> None:
        counts[message.partition(b" ")[0].decode(errors="replace")] += 1

    def report(_: asyncio.StreamReader, client: asyncio.StreamWriter) -> None:
        client.write(json.dumps(counts, sort_keys=True).encode() + b"\n")
        client.close()

    reading = asyncio.create_task(reader.run(count))
    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, reading.cancel)
    async with await asyncio.start_unix_server(report, socket_path):
        with contextlib.suppress(asyncio.CancelledError):
            await reading
    print(json.dumps(counts, sort_keys=True))


def main() -> None:
    if len(sys.argv) != 4:
        sys.exit("usage: service.py LIBRARY QUEUE SOCKET")
    try:
        with contextlib.closing(Reader(load(sys.argv[1]), sys.argv[2])) as reader:
            asyncio.run(serve(reader, sys.argv[3]))
    except OSError as error:
        sys.exit(f"service.py: {error}")


if __name__ == "__main__":
    main()
