# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's own scheme, exactly as the release's example has it."""

import runpy

from support import ROOT

TwoTones = runpy.run_path(str(ROOT / "tests/release/0.1.0/examples/own_scheme.py"))["TwoTones"]
