"""The one process that holds this interpreter's policies and evaluates them. It starts when it is first needed."""

from __future__ import annotations

import atexit
import itertools
import os
import struct
import threading
import weakref

from ._channel import FAULT, FORGET, LOAD, Channel, exception_of


class PolicyFile:
    """The content of a policy file, which only the solver reads."""

    _numbers = itertools.count()

    def __init__(self, content: bytes, name: str) -> None:
        self.content, self.name = content, name
        self.key = struct.pack("q", next(self._numbers))
        weakref.finalize(self, _dropped.append, self.key)

    def __reduce__(self) -> tuple[type[PolicyFile], tuple[bytes, str]]:
        return PolicyFile, (self.content, self.name)


class _Evaluator:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._channel: Channel | None = None
        self._descriptions: dict[bytes, bytes] = {}

    def ask(self, file: PolicyFile, kind: bytes, body: bytes = b"") -> bytes:
        """Loads the policy if the process lacks it, and answers a request. LOAD is answered by the policy's description."""
        with self._lock:
            if self._channel is None or not self._channel.is_open:
                self.close()
                self._channel = Channel()
            while _dropped:
                if self._descriptions.pop(key := _dropped.pop(), None):
                    self._exchange(FORGET, key)
            if file.key not in self._descriptions:
                name = file.name.encode(errors="replace")
                self._descriptions[file.key] = self._exchange(LOAD, b"".join([file.key, name, b"\0", file.content]))
            return self._descriptions[file.key] if kind == LOAD else self._exchange(kind, file.key + body)

    def close(self) -> None:
        channel, self._channel, self._descriptions = self._channel, None, {}
        if channel is not None:
            channel.close()

    def leave_to_parent(self) -> None:
        """After a fork, two processes on one pipe would get each other's answers."""
        if self._channel is not None:
            self._channel.abandon()
        self._lock, self._channel, self._descriptions = threading.Lock(), None, {}

    def _exchange(self, kind: bytes, body: bytes) -> bytes:
        assert self._channel is not None
        try:
            self._channel.send(kind, body)
            kind, body = self._channel.receive()
        except EOFError:
            raise self._channel.ending() from None
        except BaseException:
            # After Ctrl-C an answer may be on its way, and the next request would take it for its own.
            self.close()
            raise
        if kind == FAULT:
            raise exception_of(body)
        return body


# The garbage collector may run in the middle of a request, so it only notes which policies to forget.
_dropped: list[bytes] = []

evaluator = _Evaluator()
atexit.register(evaluator.close)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=evaluator.leave_to_parent)
