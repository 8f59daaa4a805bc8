# SPDX-License-Identifier: GPL-3.0-or-later
"""What the commands say of the files that they are given."""

import pytest

from support import commands
from support.samples import CASES, WPL, saved


@pytest.mark.slow
@pytest.mark.parametrize("command", ["fly", "rehearse --sensors 1"])
def test_a_flight_first_shows_what_it_skips_or_changes(command):
    mission = saved(WPL.replace("4 0 3 16", "4 0 3 36"))
    notes = commands.run(f"{command} {mission} --max-time 0.1").stderr
    assert notes.count("skipped row 5: command 201") == notes.count("row 6: an arc") == 1


def test_aggregate_leaves_out_the_value_that_stands_for_no_reading():
    line = f"aggregate {CASES / 'sentinel.csv'} --seed 1"
    refused = commands.run(line)
    assert (refused.returncode, "--missing -9999" in refused.stderr) == (2, True)
    result = commands.result(f"{line} --missing -9999")
    assert (result["exact"], result["missing"]) == ([21.5], [1])
