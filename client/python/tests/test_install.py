from __future__ import annotations

import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

from conftest import ROOT

import koop


def test_the_wheel_holds_the_whole_package(tmp_path: Path) -> None:
    source = shutil.copytree(ROOT / "client/python", tmp_path / "source")
    build = "from setuptools import build_meta; build_meta.build_wheel('..')"
    subprocess.check_output([sys.executable, "-c", build], cwd=source)
    with zipfile.ZipFile(tmp_path / f"koop-{koop.__version__}-py3-none-any.whl") as wheel:
        packed = {name for name in wheel.namelist() if name.startswith("koop/")}
    assert packed == {f"koop/{file.name}" for file in (source / "koop").iterdir() if file.is_file()}
    assert "koop/py.typed" in packed
