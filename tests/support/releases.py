# SPDX-License-Identifier: GPL-3.0-or-later
"""What each release offered, as its folder under tests/release holds it. Those are never edited."""

import json

from support import ROOT


class Release:
    def __init__(self, version):
        self.folder = ROOT / "tests" / "release" / version
        self.examples = self.folder / "examples"
        self.interface = json.loads((self.folder / "interface.json").read_text())
        self.keys = json.loads((self.folder / "keys.json").read_text())

    def __str__(self):
        return self.folder.name


RELEASES = [Release("0.1.0"), Release("1.0.0")]
