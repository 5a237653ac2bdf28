"""Where a running command's messages go."""

from __future__ import annotations

import shutil
import sys
import time

# A command that ends sooner than this shows no progress.
_QUIET_SECONDS = 1.0


class Progress:
    """Shows progress on standard error, and keeps the warnings and notes for the `warnings` module."""

    def __init__(self, is_solve: bool) -> None:
        self.warnings: list[str] = []
        self.notes: list[str] = []
        self._shown_from = time.monotonic() + (_QUIET_SECONDS if is_solve else 0)

    @staticmethod
    def columns() -> int:
        """The width of a bar that is redrawn in place, or 0 where only plain lines will do."""
        if type(sys.stderr).__module__.startswith("ipykernel"):
            return 100
        return shutil.get_terminal_size().columns if sys.stderr is not None and sys.stderr.isatty() else 0

    def take(self, message: str) -> None:
        if message.startswith("warning: "):
            self.warnings.append(message.removeprefix("warning: ").rstrip())
        elif message.startswith("note: "):
            self.notes.append(message.removeprefix("note: ").rstrip())
        elif time.monotonic() >= self._shown_from:
            self._show(message)

    @staticmethod
    def _show(message: str) -> None:
        try:
            if sys.stderr is not None:
                print(message, end="", file=sys.stderr, flush=True)
        except (OSError, ValueError):
            pass  # A closed terminal or a full log is no reason to lose a solve.
