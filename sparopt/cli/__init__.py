"""The command line: it parses, calls the library and prints."""

import atexit
import errno
import gc
import os
import signal
import sys
import threading
from collections.abc import Sequence

from sparopt.cli.app import app
from sparopt.cli.output import complain, tell
from sparopt.cli.retry import next_command
from sparopt.errors import InputError, SparoptError, noted, refusal

_CLOSED_PIPE = (errno.EPIPE, errno.EINVAL)
_CANNOT_PRINT = (*_CLOSED_PIPE, errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO)


def _reader_has_gone() -> bool:
    """Windows reports a closed pipe as EINVAL, which has other causes too. So printing is tried again."""
    try:
        print(flush=True)
    except OSError as error:
        return error.errno in _CLOSED_PIPE
    return False


def _after_printing_failed(error: OSError) -> int:
    """Return the exit code. A reader that has seen enough, as `head` or `more` may have, is no failure."""
    if error.errno in _CLOSED_PIPE and not _reader_has_gone():
        raise error
    # Otherwise Python tries again on its way out.
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    if error.errno in _CLOSED_PIPE:
        return 0
    text = f"the standard output cannot be written: {error.strerror}"
    complain(refusal("cannot-print", text, reason=error.strerror))
    return InputError.exit_code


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
        try:
            app(argv, prog_name="sparopt")
        finally:
            if sys.stdout:
                sys.stdout.flush()
    except SystemExit as stop:
        return int(stop.code or 0)
    except SparoptError as error:
        complain(error)
        arguments = [str(argument) for argument in (sys.argv[1:] if argv is None else argv)]
        command = next_command(arguments, error)
        if command:
            tell("try", [command])
        return error.exit_code
    except MemoryError:
        complain(SparoptError(noted("out-of-memory", "there is not enough memory for this model; split it")))
        return 1
    except OSError as error:
        if error.errno not in _CANNOT_PRINT or error.filename:
            raise
        return _after_printing_failed(error)
    return 0
