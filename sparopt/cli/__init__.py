"""The command line: it parses, calls the library and prints."""

import atexit
import gc
import os
import signal
import sys
import threading
from collections.abc import Sequence

from sparopt.cli.app import app
from sparopt.cli.output import complain
from sparopt.errors import SparoptError


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    if argv is None and threading.current_thread() is threading.main_thread():
        # Python's own handler waits for compiled code and HiGHS to return.
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        # Collecting garbage among the libraries' objects takes a fifth of a short run.
        gc.set_threshold(500_000, 20, 20)
        atexit.register(gc.freeze)
    try:
        app(argv, prog_name="sparopt")
    except SystemExit as stop:
        return int(stop.code or 0)
    except SparoptError as error:
        complain(error)
        return error.exit_code
    except MemoryError:
        complain(SparoptError("there is not enough memory for this model; split it"))
        return 1
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0
