# SPDX-License-Identifier: GPL-3.0-or-later
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import gr_oac
import pytest
from gnuradio import oac

from support import commands


@pytest.fixture
def install(tmp_path):
    """A copy of the install that may be broken, and a way to run Python on it."""
    shutil.copytree(Path(oac.__file__).parent, "site/gnuradio/oac")
    shutil.copy(gr_oac.__file__, "site")

    def run(*words):
        environment = {**os.environ, "PYTHONPATH": str(tmp_path / "site")}
        return subprocess.run(
            [sys.executable, *words], env=environment, capture_output=True, text=True
        )

    return run


def failed(ended):
    report = json.loads(ended.stdout)
    assert (ended.returncode, report["ok"]) == (1, False)
    return {c["name"]: c for c in report["checks"] if c["required"] and not c["ok"]}


def test_a_sound_install_passes_and_says_how_companion_finds_the_blocks(monkeypatch):
    monkeypatch.delenv("GRC_BLOCKS_PATH", raising=False)
    checks = {check["name"]: check for check in commands.result("doctor")["checks"]}
    monkeypatch.setenv("GRC_BLOCKS_PATH", re.search(r"PATH=(.*)\)", checks["companion"]["fix"])[1])
    checks = {check["name"]: check for check in commands.result("doctor")["checks"]}
    assert checks["companion"]["ok"]


def test_a_pybind11_mismatch_is_found_by_doctor_and_by_the_import(install):
    (library,) = Path("site/gnuradio/oac").glob("_native*.so")
    library.write_bytes(
        library.read_bytes().replace(b"__pybind11_internals_v", b"__pybind11_internals_w")
    )
    assert (
        "install pybind11" in failed(install("-m", "gr_oac", "doctor", "--json"))["pybind11"]["fix"]
    )
    assert "was built with pybind11" in install("-c", "from gnuradio import oac").stderr


def test_a_numpy_that_hides_gnu_radios_is_found(install):
    Path("site/numpy-99.0.dist-info").mkdir()
    Path("site/numpy-99.0.dist-info/METADATA").write_text("Name: numpy\nVersion: 99.0\n")
    assert "install numpy==" in failed(install("-m", "gr_oac", "doctor", "--json"))["numpy"]["fix"]


def test_a_python_without_gnu_radio_is_found(install):
    assert (
        "--system-site-packages"
        in failed(install("-S", "-m", "gr_oac", "doctor", "--json"))["python"]["fix"]
    )
    assert "GNU Radio is installed, but not for" in install("-S", "-m", "gr_oac", "fly").stderr


def test_a_missing_extra_is_named_with_its_command(install):
    Path("site/pymavlink.py").write_text("raise ModuleNotFoundError(name='pymavlink')")
    ended = install("-m", "gr_oac", "fly", "--mavlink", "udpin:1", "--json")
    assert ended.returncode == 2
    assert "pip install pymavlink" in ended.stderr


def test_a_missing_pyserial_is_found_even_behind_the_other_module_named_serial(install):
    Path("site/serial.py").write_text("")
    report = json.loads(install("-m", "gr_oac", "doctor", "--json").stdout)
    checks = {check["name"]: check for check in report["checks"]}
    assert not checks["serial"]["ok"]
    assert checks["serial"]["fix"].endswith("pip install pyserial")
    assert "--vehicle rotorpy" in checks["rotorpy"]["detail"]
