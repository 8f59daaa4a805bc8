# SPDX-License-Identifier: GPL-3.0-or-later
"""Every name, argument, flag and Companion id of each release is still there."""

import pytest
from gnuradio import oac

from support import ROOT, interface
from support.releases import RELEASES

pytestmark = pytest.mark.parametrize("release", RELEASES, ids=str)


def named(parameters):
    """No caller can use the name of a `**rest`."""
    return {"**" if " VAR_KEYWORD" in parameter else parameter for parameter in parameters}


def test_every_name_takes_its_released_arguments_and_needs_no_new_one(release):
    now = interface.python_names()
    assert release.interface["python"].keys() - now.keys() == set()
    for name, released in release.interface["python"].items():
        in_order = [parameter for parameter in released if "POSITIONAL" in parameter]
        assert now[name][: len(in_order)] == in_order, name
        assert named(released) <= named(now[name]), name
        added = set(now[name]) - set(released)
        assert not [p for p in added if p.endswith("required") and " VAR_" not in p], name


def test_every_flag_takes_its_released_values(release):
    now = interface.flags()
    assert release.interface["flags"].keys() - now.keys() == set()
    for flag, released in release.interface["flags"].items():
        if isinstance(released, bool):
            assert now[flag] is released, flag
        else:
            assert now[flag] is True or set(released) <= set(now[flag]), flag


def test_every_companion_block_keeps_its_parameters_options_and_ports(release):
    now = interface.companion_blocks()
    assert release.interface["companion"].keys() - now.keys() == set()
    for name, released in release.interface["companion"].items():
        if " stream " in name:
            assert now[name][: len(released)] == released, name
        else:
            assert set(released) <= set(now[name]), name


def test_every_header_is_still_there(release):
    """tests/CMakeLists.txt builds and runs programs that were written against them."""
    installed = {path.name for path in (ROOT / "include/gnuradio/oac").iterdir()}
    assert {*release.keys["headers"]} <= installed


def test_statuses_keep_their_fields(release):
    assert {*release.keys["sensor status"]} <= vars(oac.sensor_node(oac.Link(), 1).status()).keys()
    assert {*release.keys["uav status"]} <= vars(oac.uav_node(oac.Link()).status()).keys()
