from __future__ import annotations

import shutil
import subprocess
import sys
from pathlib import Path

from conftest import ROOT


def test_the_installed_package_is_whole(tmp_path: Path) -> None:
    source, target = tmp_path / "source", tmp_path / "target"
    shutil.copytree(ROOT / "client/python", source)
    offline = ["--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir", "--no-compile"]
    subprocess.check_output([sys.executable, "-m", "pip", "install", *offline, "--target", str(target), str(source)])
    wanted = {file.name for file in (ROOT / "client/python/koop").iterdir() if file.is_file()}
    assert {file.name for file in (target / "koop").iterdir()} == wanted and "py.typed" in wanted
