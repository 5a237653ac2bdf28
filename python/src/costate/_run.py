"""One run of a command in a process of its own, with its messages and Ctrl-C."""

from __future__ import annotations

import json
import queue
import threading
from pathlib import Path

from ._channel import COMMAND, FAULT, INTERRUPT, MESSAGE, Channel, exception_of
from ._progress import Progress

# On Windows a wait with no time limit does not hear Ctrl-C.
_POLL_SECONDS = 0.1


class Run:
    """A thread reads the frames, so that Ctrl-C, which strikes the main thread, cannot cut one in two."""

    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._channel = Channel()
        self._messages: queue.SimpleQueue[str] = queue.SimpleQueue()
        self._last: tuple[bytes, bytes] | None = None
        self._has_ended = False
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def output(self, arguments: list[str], scratch: Path) -> str:
        """What the command prints. The first Ctrl-C asks it to stop and save, and a second one ends it."""
        request = {"arguments": arguments, "columns": self._progress.columns(), "scratch": str(scratch)}
        try:
            self._channel.send(COMMAND, json.dumps(request).encode())
            try:
                self._follow()
            except KeyboardInterrupt:
                if arguments[0] != "solve":
                    raise
                self._channel.send(INTERRUPT)
                self._follow()
            return self._reply()
        finally:
            self._channel.kill()
            self._reader.join()
            self._channel.close()

    def _read(self) -> None:
        try:
            while (frame := self._channel.receive())[0] == MESSAGE:
                self._messages.put(frame[1].decode())
            self._last = frame
        except EOFError:
            pass  # _reply() says why.
        finally:
            self._has_ended = True
            self._messages.put("")

    def _follow(self) -> None:
        while not (self._has_ended and self._messages.empty()):
            try:
                self._progress.take(self._messages.get(timeout=_POLL_SECONDS))
            except queue.Empty:
                continue

    def _reply(self) -> str:
        if self._last is None:
            raise self._channel.ending()
        kind, body = self._last
        if kind == FAULT:
            raise exception_of(body)
        return body.decode()
