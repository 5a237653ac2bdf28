"""The solver's process, and the frames that pass to and from it. src/Costate.Cli/Python/Channel.cs is the other end."""

from __future__ import annotations

import json
import os
import struct
import subprocess
import sys
from pathlib import Path
from typing import IO, cast

from ._errors import CostateError, InputError, SolveError

COMMAND, INTERRUPT, LOAD, CONTROL, ADJOINT, FORGET = b"C", b"I", b"L", b"U", b"Y", b"X"
MESSAGE, REPLY, FAULT = b"M", b"R", b"F"
BAD_INPUT, INTERRUPTED = 2, 130

_HEADER = struct.Struct("<ci")


def program() -> str:
    """The path of the tool: that in COSTATE_PROGRAM, or the package's own."""
    bundled = Path(__file__).parent / "_solver" / ("Costate.Cli.exe" if os.name == "nt" else "Costate.Cli")
    path = os.environ.get("COSTATE_PROGRAM") or str(bundled)
    if not os.path.isfile(path):
        raise CostateError(f"the solver is not at {path}; run 'pip install ./python' in a clone, or correct COSTATE_PROGRAM")
    return path


def exception_of(fault: bytes) -> BaseException:
    """The exception that a frame of the kind FAULT stands for."""
    fields = json.loads(fault)
    if fields["code"] == BAD_INPUT:
        return InputError(fields["reason"], fields["file"], fields["line"] or None, fields["column"] or None)
    return KeyboardInterrupt() if fields["code"] == INTERRUPTED else SolveError(fields["reason"])


class Channel:
    """One process of the solver. It is in a group of its own, so that only Python hears Ctrl-C."""

    def __init__(self) -> None:
        flags = 0
        if sys.platform == "win32":
            flags = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
        path, pipe = program(), subprocess.PIPE
        try:
            self._process = subprocess.Popen(
                [path, "--serve-python"], stdin=pipe, stdout=pipe, stderr=pipe, bufsize=0, env=_environment(),
                start_new_session=True, creationflags=flags)
        except OSError as fault:
            raise CostateError(f"cannot start {path}: {fault.strerror}; build the package on this kind of machine") from None
        self._input, self._output, self._errors = (
            cast(IO[bytes], stream) for stream in (self._process.stdin, self._process.stdout, self._process.stderr))

    @property
    def is_open(self) -> bool:
        return self._process.poll() is None

    def send(self, kind: bytes, body: bytes = b"") -> None:
        rest = memoryview(_HEADER.pack(kind, len(body)) + body)
        try:
            while rest:
                rest = rest[self._input.write(rest):]
        except OSError:
            pass  # The process has ended, and receive() says why.

    def receive(self) -> tuple[bytes, bytes]:
        """The kind and body of the next frame. Raises EOFError if the process has ended."""
        kind, length = _HEADER.unpack(self._read(_HEADER.size))
        return kind, self._read(length)

    def ending(self) -> BaseException:
        """Why the process ended without a reply."""
        said, code = self._errors.read().decode(errors="replace").strip(), self._process.wait()
        if code == INTERRUPTED:
            return KeyboardInterrupt()
        if "You must install" in said:
            return CostateError(
                "this build of costate does not include .NET; install the .NET 10 runtime from "
                f"https://dotnet.microsoft.com/download, or set DOTNET_ROOT to its folder\n\n{said}")
        how = f"was ended by signal {-code}, as happens when memory runs out" if code == -9 else f"ended with code {code}"
        return SolveError(f"the solver {how}\n{said}".strip())

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()

    def close(self) -> None:
        self.kill()
        self.abandon()

    def abandon(self) -> None:
        """Lets go of the process without ending it, as a forked child must do with its parent's."""
        self._process.poll()  # In a forked child this finds that there is no process to wait for.
        for stream in (self._input, self._output, self._errors):
            stream.close()

    def _read(self, count: int) -> bytes:
        parts = []
        while count:
            parts.append(self._output.read(min(count, 1 << 16)))
            if not parts[-1]:
                raise EOFError
            count -= len(parts[-1])
        return b"".join(parts)


def _environment() -> dict[str, str]:
    """Without diagnostics, .NET opens no socket and no pipes in the temporary folder, which a killed process would leave."""
    return {"DOTNET_EnableDiagnostics": "0", **os.environ}
