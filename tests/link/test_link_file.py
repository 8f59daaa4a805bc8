# SPDX-License-Identifier: GPL-3.0-or-later
"""The link file, the command that writes it, and what the nodes show of the link's health."""

import json
from pathlib import Path

import pytest
from gnuradio import oac
from gnuradio.oac import cli
from gnuradio.oac.cli import _health, _link
from gnuradio.oac.link.leader import UavStatus
from gnuradio.oac.link.mac.roster import SensorHealth

SETTINGS = "--timing held --repeats 4 --groups 4 --network 7 --rate 2e6"


def run(line):
    flags = cli.parse(line.split())
    return flags.run(flags)


def link_of(line):
    flags = cli.parse(line.split()).settled()
    return _link.link_from(flags), flags


def test_a_link_file_gives_every_command_the_link_that_its_flags_gave():
    assert run(f"link lab.json {SETTINGS} --frequency 915e6 --sensors 3 --new-key lab.key") == 0
    scheme = oac.ComplementaryScheme(repeats=4)
    expected = oac.Link(scheme, timing="held", groups=4, network=7, sample_rate=2e6, key="lab.key")
    for command in ("sensor --radio usrp", "uav --radio pluto", "air", "rehearse", "decode x"):
        link, flags = link_of(f"{command} --link lab.json --key lab.key")
        assert link == expected
        assert (getattr(flags, "frequency", 915e6), getattr(flags, "sensors", 3)) == (915e6, 3)
    assert link_of("rehearse --link lab.json --sensors 5 --repeats 4")[1].sensors == 5
    with pytest.raises(ValueError, match=r"--repeats 8 differs from lab\.json"):
        link_of("air --link lab.json --repeats 8")


def test_the_command_replaces_nothing_and_writes_nothing_that_cannot_work():
    run("link lab.json")
    for line in (
        "lab.json",
        "new.json --new-key lab.json",
        "new.json --period 0.001",
        "",
        "a --new-key a",
    ):
        with pytest.raises(ValueError, match=r"exists|too short|name the link file|in use"):
            run(f"link {line}")
    assert [path.name for path in Path().iterdir()] == ["lab.json"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_link_file_as_an_editor_saves_it_reads_the_same(encoding):
    Path("lab.json").write_bytes('{\r\n"oac_link": 1,\r\n"m": 5.0}\r\n'.encode(encoding))
    assert link_of("air --link lab.json")[0] == link_of("air -m 5")[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "line 1: is no JSON"),
        ("[1]", "is no link file"),
        ('{"oac_link": 2}', "later gr-oac"),
        ('{"oac_link": "1"}', 'oac_link must be a number such as 1, not "1"'),
        ('{"oac_link": true}', "oac_link must be a number"),
        ('{"oac_link": 0}', "oac_link must be a number"),
        ('{"oac_link": 1, "m": 5, "m": 6}', "set twice"),
        *(
            (json.dumps({"oac_link": 1, **settings}), cause)
            for settings, cause in [
                ({"repeat": 4}, "'repeat' is no setting"),
                ({"m": "six"}, "m must be"),
                ({"rate": [1]}, "rate must be"),
                ({"votes": "x"}, "votes must be"),
                ({"scheme": "mine.py:Mine"}, "scheme must be"),
                ({"frequency": -1}, "frequency must be"),
            ]
        ),
    ],
)
def test_a_damaged_link_file_is_named_with_its_fault(text, cause):
    Path("lab.json").write_text(text)
    with pytest.raises(ValueError, match=f"lab.json.*{cause}"):
        link_of("rehearse --link lab.json")


def test_the_uavs_table_shows_each_sensor_and_names_those_missing():
    roster = {
        1: SensorHealth("voting", 0.26, 8.1, 40),
        3: SensorHealth("too faint", -7.5, 7.9, 42),
        4: SensorHealth("missing", 0, 8, 9),
    }
    rows = [line.split() for line in _health.uav_table(UavStatus(roster=roster), 6).splitlines()]
    assert rows[-3:] == [
        ["1", "voting", "+0.3", "8.1"],
        ["3", "too", "faint", "-7.5", "7.9"],
        ["missing:", "2,", "4-6"],
    ]


def test_a_sensor_shows_its_reading_and_why_it_rejected_a_line():
    node = oac.sensor_node(oac.Link(), 2, units="mm")
    node.feed_line("1500 2000 -250")
    node.feed_line("1 \x1b[2J 3")
    shown = _health.sensor_lines(node.status(), 2)
    assert "reading 1.5 2 -0.25, answer none" in shown
    assert "latest garbage: '1 " in shown
    assert "\x1b" not in shown
