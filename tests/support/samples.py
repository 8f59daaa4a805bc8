# SPDX-License-Identifier: GPL-3.0-or-later
"""Small files of each kind, and the ways in which people save them."""

import json
from pathlib import Path

from . import ROOT

CASES = ROOT / "tests" / "cases"
SAVED_AS = {
    "plain": lambda text: text.encode(),
    "BOM and CRLF": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16 and tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "title and blank rows": lambda text: (
        "Field trial 3\n\n" + text.replace("\n", "\n\n")
    ).encode(),
    "upper case": lambda text: text.upper().encode(),
    "Unicode minus": lambda text: text.replace("-", "\u2212").encode(),
    "padded": lambda text: text.replace(",", " , ").encode(),
}
WPL = """QGC WPL 110
0 1 0 16 0 0 0 0 50.0 8.0 200 1
1 0 3 22 0 0 0 0 0 0 10 1
2 0 0 16 0 0 0 0 50.001 8.0 230 1
3 0 3 201 0 0 0 0 51.0 9.0 0 1
4 0 3 16 0 0 0 0 50.0 8.001 20 1
5 0 2 177 2 1 0 0 0 0 0 1
6 0 3 20 0 0 0 0 0 0 0 1
"""
PLAN = json.dumps(
    {
        "mission": {
            "plannedHomePosition": [50, 8, 200],
            "items": [
                {"command": 22, "frame": 3, "params": [0, 0, 0, None, None, None, 10]},
                {"command": 16, "frame": 0, "doJumpId": 9, "params": [0, 0, 0, 0, 50.001, 8, 230]},
                {"command": 16, "frame": 3, "params": [0] * 4, "coordinate": [50, 8.001, 20]},
                {"command": 177, "frame": 2, "params": [9, 1, 0, 0, 0, 0, 0]},
                {"command": 20, "frame": 2, "params": [0] * 7},
            ],
        }
    }
)


def saved(data):
    Path("file").write_bytes(data if isinstance(data, bytes) else data.encode())
    return "file"
