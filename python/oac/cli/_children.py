# SPDX-License-Identifier: GPL-3.0-or-later
"""Other gr_oac commands as child processes, none of which outlives its parent's work."""

import argparse
import subprocess
import time
from types import ModuleType

from ..diagnosis import python_command

_GRACE_S = 1.0

Process = subprocess.Popen[bytes]


class Children:
    def __init__(self) -> None:
        self._processes: list[Process] = []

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

    def start(self, command: str, words: list[str]) -> Process:
        """In a process group of its own, so that Ctrl-C reaches the parent alone."""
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


def flags_for(command: ModuleType, flags: argparse.Namespace) -> list[str]:
    """Those of `flags` that another command takes too, as words. Its file, if any, comes last."""
    parser = argparse.ArgumentParser(add_help=False)
    command.add_arguments(parser)
    words, files = [], []
    for action in parser._actions:
        value = getattr(flags, action.dest, None)
        if value is None or value is False:
            continue
        if not action.option_strings:
            files += ["--", value]
        elif value is True:
            words.append(action.option_strings[0])
        else:
            values = value if isinstance(value, list) else [value]
            words += [f"{action.option_strings[0]}={_spelled(each)}" for each in values]
    return words + files


def _spelled(value: object) -> str:
    if isinstance(value, tuple):
        return ("," if len(value) == 3 else ":").join(map(_spelled, value))
    return str(value)
