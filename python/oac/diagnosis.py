# SPDX-License-Identifier: GPL-3.0-or-later
"""What is wrong with an install. It needs only the standard library, and opens no device."""

import configparser
import importlib
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

_PACKAGE = Path(__file__).resolve().parent
_PIP = f"{shlex.quote(sys.executable)} -m pip"
_REBUILD = f"{_PIP} install --force-reinstall --no-deps . (in a checkout of gr-oac)"

# Module, what needs it, and its name for pip.
_LIBRARIES = (
    ("scipy", "theory and cer", "scipy"),
    ("matplotlib", "plots", "matplotlib"),
    ("tqdm", "progress bars", "tqdm"),
    ("bs4", "text files", "beautifulsoup4"),
    ("pymap3d", "missions in latitude and longitude", "pymap3d"),
    ("zmq", "the virtual air", "pyzmq"),
    ("sigmf", "recordings", "sigmf"),
    ("pymavlink", "--mavlink", "pymavlink"),
    ("serial", "--mavlink on a serial port", "pyserial"),
    # Later versions bring NumPy 2, with which Debian 12's GNU Radio does not load.
    ("cv2", "--camera and gr_oac place", "'opencv-python-headless>=4.7,<4.12'"),
    ("yaml", "camera calibrations", "pyyaml"),
    ("rotorpy", "--vehicle rotorpy", "rotorpy"),
    ("pyqtgraph", "the live view", "pyqtgraph"),
    ("distributed", "--scheduler", "distributed"),
)
_COMPONENTS = (("uhd", "--radio usrp"), ("iio", "--radio pluto"), ("qtgui", "the live view"))


class Check(NamedTuple):
    name: str
    ok: bool
    detail: str
    fix: str = ""
    required: bool = True


def share_dir() -> Path | None:
    """The share/gnuradio folder that holds this install's block definitions and examples."""
    folders = (parent / "share" / "gnuradio" for parent in _PACKAGE.parents)
    return next(
        (f for f in folders if (f / "grc/blocks/oac_vote_encoder.block.yml").exists()), None
    )


def python_command(code: str, *words: str) -> list[str]:
    """Run code on this install, without importing whatever lies in the working folder."""
    preamble = "import sys; sys.path[:] = filter(None, sys.path)"
    return [sys.executable, "-c", f"{preamble}; {code}", *words]


def install_hint(module: str) -> str | None:
    """What to tell a user who lacks this library."""
    for name, purpose, package in _LIBRARIES:
        if name == module.partition(".")[0]:
            return f"{package} is needed for {purpose}. Run: {_PIP} install {package}"
    return None


def _config_info(option: str) -> str:
    program = shutil.which("gnuradio-config-info")
    if not program:
        return ""
    return subprocess.run([program, option], capture_output=True, text=True).stdout.strip()


def _folder_of(module: str) -> Path | None:
    try:
        spec = find_spec(module)
    except ImportError:
        return None
    return Path(spec.origin).parent if spec and spec.origin else None


def _is_installed(module: str) -> bool:
    folder = _folder_of(module)
    if folder and module == "serial":  # Another package on PyPI has the same module name.
        return (folder / "serialutil.py").exists()
    return folder is not None


def _check_python(runtime: Path | None) -> Check:
    if runtime:
        return Check("python", True, f"{sys.executable} finds GNU Radio")
    prefix = _config_info("--prefix")
    if not prefix:
        fix = "sudo apt install gnuradio gnuradio-dev"
        return Check("python", False, "GNU Radio is not installed", fix)
    python = Path(prefix, "bin", "python3")
    fix = f"{python} -m venv --system-site-packages .venv && .venv/bin/pip install ."
    return Check("python", False, f"GNU Radio is installed, but not for {sys.executable}", fix)


def _check_numpy(runtime: Path) -> Check:
    beside = next(iter(metadata.distributions(name="numpy", path=[str(runtime.parents[1])])), None)
    in_use = next(iter(metadata.distributions(name="numpy")), None)
    if not in_use:
        return Check("numpy", False, "NumPy is not installed", f"{_PIP} install numpy")
    if beside and beside.version.split(".")[0] != in_use.version.split(".")[0]:
        detail = f"NumPy {in_use.version} hides the {beside.version} that GNU Radio was built with"
        return Check("numpy", False, detail, f"{_PIP} install numpy=={beside.version}")
    return Check("numpy", True, f"NumPy {in_use.version}")


def _pybind_abi(folder: Path, pattern: str) -> str | None:
    """Two modules share C++ types only if this name, which each has compiled in, is the same."""
    for library in folder.glob(pattern):
        if found := re.search(rb"__pybind11_internals_(\w+?)__", library.read_bytes()):
            return found[1].decode()
    return None


def _check_pybind(runtime: Path) -> Check:
    ours, theirs = _pybind_abi(_PACKAGE, "_native*.so"), _pybind_abi(runtime, "gr_python*.so")
    if ours and theirs and ours != theirs:
        detail = f"gr-oac was built with pybind11 {ours}, but GNU Radio with {theirs}"
        fix = f"install pybind11 {_config_info('--pybind')} and no other, then: {_REBUILD}"
        return Check("pybind11", False, detail, fix)
    return Check("pybind11", True, "no mismatch with GNU Radio's")


def _check_import() -> Check:
    try:
        importlib.import_module("gnuradio.oac")
    except ImportError as error:
        return Check("import", False, str(error.__cause__ or error).splitlines()[0], _REBUILD)
    return Check("import", True, str(_PACKAGE))


def _check_companion() -> Check:
    share = share_dir()
    if not share:
        return Check("companion", False, "the block definitions are missing", _REBUILD, False)
    settings = configparser.ConfigParser(strict=False, interpolation=None)
    settings.read_string(_config_info("--prefs"))
    searched = [settings.get("grc", f"{k}_blocks_path", fallback="") for k in ("global", "local")]
    folders = os.pathsep.join([os.getenv("GRC_BLOCKS_PATH", ""), *searched]).split(os.pathsep)
    blocks = share / "grc" / "blocks"
    if any(folder and Path(folder).expanduser().resolve() == blocks for folder in folders):
        return Check("companion", True, "finds the blocks", required=False)
    fix = f"gr_oac grc (or: export GRC_BLOCKS_PATH={shlex.quote(str(blocks))})"
    return Check("companion", False, "does not find the blocks if started by itself", fix, False)


def _check_options() -> list[Check]:
    in_conda = Path(sys.base_prefix, "conda-meta").exists()
    wanted = [(name, name, use, f"{_PIP} install {package}") for name, use, package in _LIBRARIES]
    for name, use in _COMPONENTS:
        conda, apt = f"conda install -c conda-forge gnuradio-{name}", "sudo apt install gnuradio"
        wanted.append((f"gr-{name}", f"gnuradio.{name}", use, conda if in_conda else apt))
    return [
        Check(name, True, f"for {use}", required=False)
        if _is_installed(module)
        else Check(name, False, f"missing, and needed for {use}", fix, False)
        for name, module, use, fix in wanted
    ]


def _foundations() -> list[Check]:
    runtime = _folder_of("gnuradio.gr")
    if not runtime:
        return [_check_python(None)]
    return [_check_python(runtime), _check_numpy(runtime), _check_pybind(runtime)]


def explain(error: Exception) -> str:
    """Why the import failed, and what mends it."""
    failed = [check for check in _foundations() if not check.ok]
    cause, fix = (failed[0].detail, failed[0].fix) if failed else (str(error), _REBUILD)
    return f"gr-oac cannot be loaded: {cause}. To mend it: {fix}"


def report(*, as_json: bool) -> int:
    """Print every check, and return the exit status."""
    checks = [*_foundations(), _check_import(), _check_companion(), *_check_options()]
    ok = all(check.ok for check in checks if check.required)
    if as_json:
        print(json.dumps({"ok": ok, "checks": [check._asdict() for check in checks]}))
        return int(not ok)
    for check in checks:
        mark = "ok" if check.ok else "FAIL" if check.required else "note"
        print(f"{mark:<5}{check.name:<13}{check.detail}")
        if not check.ok:
            print(f"{'':<18}fix: {check.fix}")
    return int(not ok)
