"""The command-line tool that the package carries, as `costate` or `python -m costate`."""

import os
import signal
import subprocess
import sys

from ._channel import program
from ._errors import CostateError


def main() -> int:
    try:
        line = [program(), *sys.argv[1:]]
    except CostateError as fault:
        sys.exit(f"costate: {fault}")
    if os.name == "posix":
        os.execv(line[0], line)
    # Windows cannot replace a process. The tool hears Ctrl-C by itself, and needs time to save.
    signal.signal(signal.SIGINT, lambda *_: None)
    return subprocess.call(line)


if __name__ == "__main__":
    sys.exit(main())
