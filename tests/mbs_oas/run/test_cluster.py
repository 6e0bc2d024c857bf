"""A real Dask scheduler and workers, as child processes that listen and connect on loopback alone."""

import json
import socket
import subprocess
import sys
import time

import psutil
import pytest

from mbs_oas.errors import InputError
from mbs_oas.run import cluster
from mbs_oas.run.remote import value_chunk

pytest.importorskip("distributed")

# `dask`, made to fail if it reaches for any other address.
DASK = """
import sys
def loopback_only(event, arguments):
    if event in ("socket.connect", "socket.bind") and arguments[1][0] != "127.0.0.1":
        raise RuntimeError(f"{event} to {arguments[1]}")
sys.addaudithook(loopback_only)
from dask.__main__ import main
main()
"""
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


class Dask:
    def __init__(self, folder):
        self.folder, self.processes = folder, []

    def start(self, *arguments):
        with (self.folder / f"dask{len(self.processes)}.log").open("w") as log:
            command = [sys.executable, "-c", DASK, *arguments, *LOOPBACK]
            self.processes.append(psutil.Popen(command, cwd=self.folder, stdout=log, stderr=subprocess.STDOUT))
        return self.processes[-1]

    def start_scheduler(self):
        file = self.folder / "scheduler.json"
        self.scheduler = self.start("scheduler", "--port", "0", "--scheduler-file", str(file))
        while True:
            assert self.scheduler.poll() is None
            try:
                self.address = json.loads(file.read_text())["address"]
                return
            except (OSError, ValueError):
                time.sleep(0.05)

    def start_worker(self):
        return self.start(
            "worker", self.address, "--no-nanny", "--nthreads", "1", "--local-directory", str(self.folder)
        )


@pytest.fixture
def dask(tmp_path):
    started = Dask(tmp_path)
    try:
        started.start_scheduler()
        yield started
    finally:
        for process in started.processes:
            if process.poll() is None:
                process.kill()
            process.wait()


def test_a_cluster_that_loses_a_worker_gives_the_same_files(long_desk, dask):
    from distributed import Client

    doomed, _ = dask.start_worker(), dask.start_worker()
    long_desk.value(out=long_desk.folder / "local")
    with Client(dask.address) as client:
        client.wait_for_workers(2, timeout=120)
    listeners = [c for process in dask.processes for c in process.net_connections() if c.status == psutil.CONN_LISTEN]
    assert {listener.laddr.ip for listener in listeners} == {"127.0.0.1"}
    run = long_desk.start("--scheduler", dask.address, "--chunk-size", 4)
    long_desk.await_chunks(6, run)
    doomed.kill()
    assert len(long_desk.saved_chunks()) < 50
    _, err = run.communicate(timeout=300)
    assert run.returncode == 3, err
    assert long_desk.contents() == long_desk.contents(long_desk.folder / "local")


def test_a_run_that_has_no_workers_or_loses_its_scheduler_can_be_finished_locally(long_desk, dask, monkeypatch):
    monkeypatch.setattr(cluster, "WORKERLESS_SECONDS", 0.1)
    ended = long_desk.value("--scheduler", dask.address)
    assert ended.status == 2
    assert f"dask worker {dask.address}" in ended.err

    dask.start_worker()
    quick = "from mbs_oas.run import cluster; cluster.CONNECT_SECONDS = 2"
    run = long_desk.start("--scheduler", dask.address, "--chunk-size", 4, before=quick)
    long_desk.await_chunks(3, run)
    dask.scheduler.kill()
    _, err = run.communicate(timeout=120)
    assert run.returncode == 2, err
    assert "was lost; repeat the command with --resume" in err.splitlines()[-1]
    assert "resuming" in long_desk.value("--resume").err
    long_desk.value(out=long_desk.folder / "local")
    assert long_desk.contents() == long_desk.contents(long_desk.folder / "local")


def test_an_address_with_no_scheduler_gets_a_plain_message(desk, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        ended = desk.value("--scheduler", f"tcp://127.0.0.1:{ours.getsockname()[1]}")
    assert ended.status == 2
    assert "no Dask scheduler answers at tcp://127.0.0.1:" in ended.err
    assert not desk.out.exists()


@pytest.mark.parametrize("address", ["", "tcp://", "tcp://127.0.0.1:port", "pigeon://127.0.0.1:0"])
def test_text_that_is_no_address_is_refused(desk, address):
    ended = desk.value("--scheduler", address)
    assert ended.status == 2
    assert "tcp://" in ended.err


def test_without_dask_the_message_names_the_extra(desk, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    ended = desk.value("--scheduler", "tcp://127.0.0.1:0")
    assert ended.status == 2
    assert "[cluster]" in ended.err


def test_a_worker_of_another_version_refuses_the_job():
    with pytest.raises(InputError, match="install one version on all"):
        value_chunk("0.0.0", b"", b"")
