# SPDX-License-Identifier: GPL-3.0-or-later
"""Start `gr_oac`. This lies outside the package so that a broken install can still be diagnosed."""

import atexit
import os
import runpy
import signal
import sys
import threading
from contextlib import suppress
from pathlib import Path


def _leave_at_once(number: int, frame: object) -> None:
    """Nothing is under way yet, and an exception would tear an extension module's import."""
    if "--quiet" not in sys.argv:
        with suppress(OSError):
            os.write(2, b"gr_oac: interrupted\n")
    os._exit(1)


def _keep_the_status() -> None:
    """Python drops its handlers as it exits, and one more Ctrl-C would then kill the process."""
    for number in signal.valid_signals():
        if callable(signal.getsignal(number)):
            signal.signal(number, signal.SIG_IGN)


def main() -> int:
    # Registered first, it runs last.
    atexit.register(_keep_the_status)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _leave_at_once)
    try:
        from gnuradio.oac import cli
    except ImportError as error:
        if sys.argv[1:2] != ["doctor"]:
            print(f"gr_oac: {error}", file=sys.stderr)
            return 1
        diagnosis = runpy.run_path(str(Path(__file__).parent / "gnuradio/oac/diagnosis.py"))
        return diagnosis["report"](as_json="--json" in sys.argv)
    status = cli.main()
    if status and any(not thread.daemon for thread in threading.enumerate()[1:]):
        # After Ctrl-C a worker may be deep in one huge round, and Python would wait for it.
        os._exit(status)
    return status


if __name__ == "__main__":
    sys.exit(main())
