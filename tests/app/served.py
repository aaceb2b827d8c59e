"""A real `sparopt serve`, in a process of its own."""

import http.client
import json
import os
import subprocess
import sys
import time
from urllib.parse import quote, urlsplit

from sparopt.progress import say
from tests.processes import ON_WINDOWS, OWN_CONSOLE, largest_child, real_process
from tests.support import ROOT

PATIENCE_SECONDS = 180  # The first solve may compile.


class Served:
    def __init__(self, folder, *arguments, environment=None, module="sparopt"):
        self.temporary, self.log = folder / "temporary", folder / "log"
        self.temporary.mkdir()
        with self.log.open("w") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-m", module, "serve", *map(str, arguments)],
                cwd=ROOT,
                env=os.environ | {"TMPDIR": str(self.temporary)} | (environment or {}),
                stdout=subprocess.PIPE,
                stderr=log,
                text=True,
                **OWN_CONSOLE,
            )
        self.address = self.process.stdout.readline().split()[-1]
        self.port, self.token = urlsplit(self.address).port, urlsplit(self.address).path.strip("/")

    def send(self, method, path, body=None, headers=None):
        """The status, the body and the headers. A body that is an iterator goes in chunks."""
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE_SECONDS)
        try:
            connection.request(method, path, body, headers or {})
            response = connection.getresponse()
            return response.status, response.read(), response.headers
        finally:
            connection.close()

    def call(self, method, route, form=None):
        body = None if form is None else json.dumps(form)
        return self.send(method, f"/{self.token}/{route}", body, {"Content-Type": "application/json"})[:2]

    def upload(self, name, content):
        return self.send("PUT", f"/{self.token}/files?name={quote(name, safe='')}", content)[:2]

    def state(self):
        return json.loads(self.call("GET", "state")[1])

    def settled(self):
        deadline = time.monotonic() + PATIENCE_SECONDS
        while jobs := json.loads(self.call("GET", "progress")[1])["jobs"]:
            assert time.monotonic() < deadline, jobs
            time.sleep(0.03)
        return self.state()

    def do(self, route, form=None):
        status, body = self.call("POST", route, form)
        assert status == 204, body
        return self.settled()

    def read(self, files):
        for name, content in files.items():
            assert self.upload(name, content)[0] == 204
        return self.do("resume")

    def server(self):
        return real_process(self.process.pid)

    def worker(self):
        if ON_WINDOWS:
            return largest_child(self.server())
        (found,) = (each for each in self.server().children() if "spawn_main" in str(each.cmdline()))
        return found

    def stop(self):
        self.process.terminate()
        self.process.communicate(timeout=PATIENCE_SECONDS)


def files_of(folder):
    return {file.name: file.read_bytes() for file in sorted(folder.iterdir()) if file.suffix != ".md"}


def work_until(file):
    """A job for a worker, which reports as the library's long work does."""
    while not file.exists():
        say("working")
        time.sleep(0.01)
    return os.getpid()
