# SPDX-License-Identifier: GPL-3.0-or-later
"""Peak memory and start-up time, each in a process of its own."""

import subprocess
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from ..diagnosis import python_command
from ..link.settings import Link
from .nodes import save_rounds
from .results import RUNS, Result, at_most, seconds

_FLAT = 1.05
# A child's ru_maxrss starts from its parent's, so the child reports its own.
_REPORT_PEAK = "print(*(l.split()[1] for l in open('/proc/self/status') if 'VmHWM' in l))"


def _python(code: str, *words: object) -> str:
    ended = subprocess.run(python_command(code, *map(str, words)), capture_output=True, text=True)
    if ended.returncode:
        raise RuntimeError(f"a benchmark's process failed: {ended.stderr[-200:]}")
    return ended.stdout


def _peak(code: str, *words: object) -> int:
    return int(_python(f"{code}; {_REPORT_PEAK}", *words).split()[-1])


def memory() -> Iterator[Result]:
    command = partial(_peak, "import gr_oac; assert not gr_oac.main()")
    node = partial(_peak, f"from {__package__}.nodes import replay; replay(*sys.argv[1:], 1e6)")
    with TemporaryDirectory() as folder:
        short, long = (Path(folder, f"{count}.cf32") for count in (200, 2000))
        for path in (short, long):
            save_rounds(path, Link(), int(path.stem))
        peaks = {
            "cer": [
                command("cer", "--plus=0.6", "--channel=flat", f"--trials={n}") for n in (1e5, 1e6)
            ],
            "decode": [command("decode", path, "--json") for path in (short, long)],
            "uav node": [node(path, "uav") for path in (short, long)],
            "sensor node": [node(path, "sensor") for path in (short, long)],
        }
    for name, (small, large) in peaks.items():
        yield at_most(f"{name}, ten times the work", "x the peak memory", [large / small], _FLAT)


def startup() -> Iterator[Result]:
    bare = partial(_python, "from gnuradio import gr")
    for name, work in (
        ("import oac", partial(_python, "from gnuradio import oac")),
        ("gr_oac --help", partial(_python, "import gr_oac; gr_oac.main()", "--help")),
    ):
        runs = [seconds(work) - seconds(bare) for _ in range(RUNS)]
        yield at_most(name, "s more than GNU Radio alone", runs, 0.2)
