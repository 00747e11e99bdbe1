"""A koopd from $KOOP_BIN on endpoints of its own, which the environment names."""

from __future__ import annotations

import ctypes
import os
import signal
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pytest

import koop

ROOT = Path(__file__).resolve().parents[3]
BIN = Path(os.environ.get("KOOP_BIN", ROOT / "build/bin"))
PR_SET_PDEATHSIG = 1


class Daemon:
    def __init__(self, folder: str) -> None:
        self.folder = Path(folder)
        self.start()

    def start(self, *flags: str | Path) -> None:
        prctl = ctypes.CDLL(None).prctl
        self.process = subprocess.Popen(
            [BIN / "koopd", "--state-dir", self.folder / "state", *flags],
            preexec_fn=lambda: prctl(PR_SET_PDEATHSIG, signal.SIGKILL),
        )

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()


def simulate(*flags: str) -> koop.Dataset:
    """Probing runs of the paper's plant, or of one that the flags change."""
    command = [str(BIN / "koopsim"), "data", "probing", "--runs", "16", "--noise", "0.002", *flags]
    header, *lines = subprocess.check_output(command, text=True).splitlines()
    table = np.loadtxt(lines, delimiter=",")
    runs = [table[table[:, 0] == number] for number in np.unique(table[:, 0])]
    z = [float(name.removeprefix("x@")) for name in header.split(",")[3:]]
    return koop.Dataset(np.array(z), [koop.Run(run[:, 1], run[:, 3:], run[:, 2]) for run in runs])


@pytest.fixture
def folder(monkeypatch: pytest.MonkeyPatch) -> Iterator[str]:
    with tempfile.TemporaryDirectory(prefix="koop-test-", dir="/tmp") as name:
        for socket in ("tick", "command", "telemetry"):
            monkeypatch.setenv(f"KOOP_{socket.upper()}", f"ipc://{name}/{socket}")
        for key in ("KOOP_KEY", "KOOP_SERVER_KEY"):
            monkeypatch.delenv(key, raising=False)
        yield name


@pytest.fixture
def daemon(folder: str) -> Iterator[Daemon]:
    started = Daemon(folder)
    yield started
    started.kill()


@pytest.fixture
def client(daemon: Daemon) -> Iterator[koop.Client]:
    with koop.Client(connect_timeout=60) as connected:
        connected.status()
        yield connected


@pytest.fixture(scope="session")
def runs() -> koop.Dataset:
    return simulate()


@pytest.fixture
def trained(client: koop.Client, runs: koop.Dataset) -> koop.Client:
    """In the mode `control`, with version 1 from the data set "runs"."""
    client.configure(u_min=-20, u_max=20, equilibrium=np.zeros(8), u_equilibrium=0)
    client.data_add("runs", runs.z, runs.runs)
    client.train("runs", [-1, -12])
    client.mode("control")
    return client
