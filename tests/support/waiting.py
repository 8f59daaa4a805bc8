# SPDX-License-Identifier: GPL-3.0-or-later
"""Waiting for a flowgraph to get somewhere."""

import time

from gnuradio import oac

from support import commands

_PATIENCE_S = 100


def run_until(graph, condition):
    deadline = time.monotonic() + _PATIENCE_S
    oac.run(graph, go_on=lambda: not condition() and time.monotonic() < deadline)
    assert condition()


def wait_until(condition):
    """For a flowgraph that was started by hand."""
    commands.wait_until(condition, _PATIENCE_S)
