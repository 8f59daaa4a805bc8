# SPDX-License-Identifier: GPL-3.0-or-later
import json
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def reference(name):
    """Values that were computed apart from this code. A scaling of null is infinity."""
    cases = json.loads((ROOT / "tests" / "reference" / f"{name}.json").read_text())
    return [{**case, "scaling": case["scaling"] or float("inf")} for case in cases]
