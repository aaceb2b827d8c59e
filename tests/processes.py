"""Finding and interrupting the processes that tests start, on any system."""

import ctypes
import os
import signal
import subprocess
import sys

import psutil

ON_WINDOWS = os.name == "nt"
UNDER_WINE = ON_WINDOWS and hasattr(ctypes.windll.ntdll, "wine_get_version")
# Popen's arguments for a process that Ctrl-C can reach, with its children, while it spares the tests.
OWN_CONSOLE = {"creationflags": subprocess.CREATE_NO_WINDOW} if ON_WINDOWS else {"start_new_session": True}
_JOIN_THE_CONSOLE_AND_PRESS = """
import ctypes, sys
windows = ctypes.windll.kernel32
windows.FreeConsole()
assert windows.AttachConsole(int(sys.argv[1]))
windows.SetConsoleCtrlHandler(None, True)
assert windows.GenerateConsoleCtrlEvent(0, 0)
"""


def largest_child(process):
    """The one that does the work, as against a console or a tracker. Wine does not tell their names."""
    return max(process.children(), key=lambda child: child.memory_info().rss)


def real_process(pid):
    """On Windows, a virtual environment's python.exe only starts the real one, and waits for it."""
    process = psutil.Process(pid)
    return largest_child(process) if ON_WINDOWS and sys.prefix != sys.base_prefix else process


def press_ctrl_c(process):
    """As a terminal does, to every process of a command that was started with `OWN_CONSOLE`."""
    if ON_WINDOWS:
        command = [sys.executable, "-c", _JOIN_THE_CONSOLE_AND_PRESS, str(process.pid)]
        subprocess.run(command, check=True, capture_output=True, creationflags=subprocess.DETACHED_PROCESS)
    else:
        os.killpg(process.pid, signal.SIGINT)
