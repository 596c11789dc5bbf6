"""The start and end of the process. It imports nothing slow before it is ready for Ctrl-C."""

import os
import sys
from types import FrameType

from hierconf.cli.status import INTERRUPTED


def main() -> None:
    """Run the command line."""
    try:
        status = _run()
    except KeyboardInterrupt:
        status = INTERRUPTED
    if status == INTERRUPTED:
        print("Interrupted.", file=sys.stderr)
    sys.exit(status)


def _run() -> int:
    import signal

    interruptible = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if interruptible:
        signal.signal(signal.SIGINT, _interrupt)
    try:
        for stream in (sys.stdout, sys.stderr):
            if hasattr(stream, "reconfigure"):
                stream.reconfigure(errors="backslashreplace")
        from hierconf.cli.app import run

        return run(sys.argv[1:])
    finally:
        if interruptible:  # Python's own clean-up would answer with a traceback
            signal.signal(signal.SIGINT, signal.SIG_DFL)


def _interrupt(_: int, frame: FrameType | None) -> None:
    """Leave at once from inside an import, which could swallow the exception or disguise it."""
    while frame is not None:
        if frame.f_code.co_filename.startswith("<frozen importlib"):
            os.write(2, b"Interrupted.\n")
            os._exit(INTERRUPTED)
        frame = frame.f_back
    raise KeyboardInterrupt
