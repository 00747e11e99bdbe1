from __future__ import annotations

import subprocess
import sys

from conftest import BIN, ROOT, simulate

import koop


def example(name: str, *arguments: str) -> str:
    return subprocess.check_output([sys.executable, str(ROOT / "examples" / name), *arguments], text=True, timeout=120)


def test_the_plant_settles(trained: koop.Client) -> None:
    last = example("plant.py", "--lock-step", "--start", "2").splitlines()[-1].split()
    assert abs(float(last[4])) < 0.05 and last[-1] == "ok"


def test_the_nightly_job_switches_only_to_a_better_version(trained: koop.Client) -> None:
    drifted = simulate("--a", "1.2", "--rho", "0.7", "--seed", "2")
    trained.data_add("drifted", drifted.z, drifted.runs)
    assert example("nightly.py", "--data", "drifted").startswith("switched to version 2")

    flags = ["--a", "1.2", "--rho", "0.7", "--noise", "0.05", "--speed", "20", "--duration", "forever"]
    with subprocess.Popen([str(BIN / "koopsim"), "run", *flags, "--deadline", "5"], stdout=subprocess.PIPE) as rig:
        try:
            assert rig.stdout and rig.stdout.readline()
            assert example("nightly.py", "--record", "6", "3", "0.1").startswith("kept version 2")
        finally:
            rig.terminate()
    assert trained.status()["version"] == 2 and len(trained.versions()) == 2
