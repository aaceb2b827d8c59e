"""Runs the command line, and gives it Ctrl-Break or a closing window once a file of that name appears.

The files are looked for in the folder that CONSOLE_EVENTS names. Wine sends neither event from outside, so on
Windows this starts the thread that the system would start. Elsewhere, signals stand in for them.
Without CONSOLE_EVENTS, Ctrl-Break is pressed as soon as a search has a plan.
"""

import ctypes
import os
import signal
import sys
import threading
import time
from pathlib import Path

CTRL_BREAK = "ctrl-break"
CLOSE = "close"
CLOSED_EXIT_CODE = 77


def _on_windows(event):
    windows = ctypes.windll.kernel32
    number = {CTRL_BREAK: 1, CLOSE: 2}[event]
    thread = windows.CreateThread(None, 0, ctypes.windll.kernelbase.CtrlRoutine, number, 0, None)
    if event == CLOSE:  # Windows ends the process as soon as its handlers have returned.
        windows.WaitForSingleObject(thread, -1)
        os._exit(CLOSED_EXIT_CODE)


def deliver(event):
    if os.name == "nt":
        _on_windows(event)
    else:
        os.kill(os.getpid(), signal.SIGBREAK if event == CTRL_BREAK else signal.SIGHUP)


def _watch(folder):
    while not os.listdir(folder):
        time.sleep(0.02)
    deliver(os.listdir(folder)[0])


def _press_at_the_first_plan():
    from sparopt import progress
    from sparopt.cli.progress import Progress

    hear = Progress.hear

    def hear_and_press(self, message):
        hear(self, message)
        if self.has_plan and not progress.stop_event().is_set():
            deliver(CTRL_BREAK)
            progress.stop_event().wait(60)

    Progress.hear = hear_and_press


if __name__ == "__main__":
    if not hasattr(signal, "SIGBREAK"):
        signal.SIGBREAK = signal.SIGUSR1
    from sparopt.cli import main

    if "CONSOLE_EVENTS" in os.environ:
        threading.Thread(target=_watch, args=(Path(os.environ["CONSOLE_EVENTS"]),), daemon=True).start()
    else:
        _press_at_the_first_plan()
    sys.exit(main())
