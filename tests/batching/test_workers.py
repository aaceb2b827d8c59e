"""Real processes, really killed; and a real cluster on loopback."""

import logging
import os
import socket
import subprocess
import sys
import time
from contextlib import closing

import pandas as pd
import psutil
import pytest

import sparopt
from benchmarks.fleets import generate, write
from benchmarks.shape import Shape
from sparopt.batching.workers import ClusterWorkers, run_all
from tests.processes import UNDER_WINE, largest_child, real_process

LEVELS = [f"0.9{n}" for n in range(8)]
FIGURES = ["job", "status", "cost", "availability", "gap"]
needs_dask = pytest.mark.skipif(UNDER_WINE, reason="dask never starts: it waits for Windows' coarse clock")


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fleet")
    write(generate(Shape(200, 4)), folder / "model")
    expected = sparopt.batch(
        folder / "model", sweep={"site_availability": LEVELS}, method="marginal", out=folder / "local", jobs=1
    )
    assert expected.exit_code == 0
    return folder


def start(fleet, out, *flags):
    sweep = ["--sweep", f"site_availability={','.join(LEVELS)}", "--method", "marginal"]
    command = [sys.executable, "-m", "sparopt", "batch", fleet / "model", *sweep, "--out", out, *flags]
    return psutil.Popen(command, stdout=subprocess.PIPE, text=True)


def wait_until(holds):
    for _ in range(12_000):
        if holds():
            return
        time.sleep(0.01)
    pytest.fail("it never happened")


def under_way(out):
    wait_until(lambda: any(out.glob("jobs/m*.json")))


def assert_same(fleet, out):
    pd.testing.assert_frame_equal(
        *(pd.read_csv(each / "summary.csv")[FIGURES] for each in (fleet / "local", out)), check_exact=True
    )
    for plan in (fleet / "local" / "plans").iterdir():
        assert (out / "plans" / plan.name).read_bytes() == plan.read_bytes()


def test_a_killed_worker_loses_nothing(fleet, tmp_path):
    batch = start(fleet, tmp_path, "--jobs", "1")
    under_way(tmp_path)
    largest_child(real_process(batch.pid)).kill()
    assert batch.wait(120) == 0
    assert_same(fleet, tmp_path)


def test_a_killed_batch_resumes_and_leaves_no_worker(fleet, tmp_path):
    batch = start(fleet, tmp_path, "--jobs", "1")
    under_way(tmp_path)
    worker = largest_child(real_process(batch.pid))
    batch.kill()
    batch.wait()
    wait_until(lambda: not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE)
    done = len(list(tmp_path.glob("jobs/m*.json")))
    assert 0 < done < len(LEVELS)
    assert f"{done} had been done before" in start(fleet, tmp_path).communicate(timeout=120)[0]
    assert_same(fleet, tmp_path)


@needs_dask
def test_a_cluster_gives_the_same_and_survives_a_killed_worker(fleet, tmp_path):
    from distributed import Client

    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address, local = (
        f"tcp://127.0.0.1:{port}",
        ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
    )
    commands = [
        ["scheduler", "--port", str(port)],
        *[["worker", address, "--nthreads", "1", "--no-nanny"]] * 2,
    ]
    cluster = [
        subprocess.Popen(
            [sys.executable, "-m", "dask", *each, *local], cwd=tmp_path, stderr=subprocess.DEVNULL
        )
        for each in commands
    ]
    try:
        with Client(address, timeout=60) as client:
            client.wait_for_workers(2, timeout=60)
        batch = start(fleet, tmp_path / "out", "--scheduler", address)
        under_way(tmp_path / "out")
        cluster[1].kill()
        assert batch.wait(120) == 0
    finally:
        for process in cluster:
            process.kill()
            process.wait()
    assert_same(fleet, tmp_path / "out")


@needs_dask
def test_a_job_that_kills_its_worker_kills_two_and_no_more(tmp_path):
    from distributed import LocalCluster

    class Fatal:
        @property
        def version(self, log=str(tmp_path / "deaths")):
            with open(log, "a") as deaths:
                deaths.write("x")
            os._exit(1)

    local = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        closing(ClusterWorkers(cluster.scheduler_address)) as workers,
    ):
        [(_, done)] = run_all(workers, {0: Fatal()})
    assert "died 2 times" in done.figures["error"] and (tmp_path / "deaths").read_text() == "xx"
