# SPDX-License-Identifier: GPL-3.0-or-later
"""Other gr_oac commands as child processes, none of which outlives its parent's work."""

import json
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

from ..diagnosis import python_command
from ._parser import flags_of_command
from ._settings import Settings

_GRACE_S = 1.0

Process = subprocess.Popen[bytes]


class Children:
    def __init__(self) -> None:
        self._processes: list[Process] = []
        self._folder = tempfile.TemporaryDirectory(prefix="gr_oac-")

    def __enter__(self) -> "Children":
        return self

    def __exit__(self, *_: object) -> None:
        """Ask them to end, which a node does cleanly, and then insist."""
        for process in self._processes:
            process.terminate()
        deadline = time.monotonic() + _GRACE_S
        for process in self._processes:
            try:
                process.wait(max(deadline - time.monotonic(), 0))
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()
        self._folder.cleanup()

    def start(self, command: str, settings: Settings, **own: Any) -> Process:
        """Give a command, in a settings file, `own` and those of `settings` that it takes too.

        It runs in a process group of its own, so that Ctrl-C reaches the parent alone.
        """
        # A link file's values are among the settings already, and only a flag may name code.
        shared = flags_of_command(command).keys() - {"link", "scheme"}
        path = Path(self._folder.name, f"{len(self._processes)}.json")
        path.write_text(json.dumps({key: settings.get(key) for key in shared} | own))
        words = [f"--settings={path}", f"--scheme={settings.scheme}", "--quiet", "--quiet"]
        launcher = "import gr_oac; sys.exit(gr_oac.main())"
        process = subprocess.Popen(
            python_command(launcher, command, *words),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            start_new_session=True,
        )
        self._processes.append(process)
        return process


def how_it_ended(process: Process) -> str:
    status = process.returncode
    return f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
