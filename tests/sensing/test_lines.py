# SPDX-License-Identifier: GPL-3.0-or-later
"""Pixels and ranges as lines, and the ages that their times give."""

import time

import pytest
from gnuradio import oac
from gnuradio.oac.files.positions.columns import Hints
from gnuradio.oac.sensing.lines import Clock, ReadingLines

LEC = "DIST,2,AN0,A001,0.00,0.00,2.00,2.30,AN1,A002,5.00,0.00,2.00,4.50,POS,1.00,2.00,1.50,80"


def values_in(reads, text, **hints):
    reader = ReadingLines(reads, 2, Hints(**hints))
    return [found[0] for found in map(reader.read, text.splitlines()) if found]


@pytest.mark.parametrize(
    "text",
    [
        "640.5 360",
        "\ufeff17,25;640,5;360\r\n",
        "# the range of u and v is the image\n[640.5, 360]",
        "Time (ms),V,U\n17,360,640.5\n18,,\n19,nan,nan",
        "# time_s camera u v\n1 2 640.5 360\n1 3 9 9",
        '{"t": 17, "id": 2, "u": 640.5, "v": 360}',
        "u=640.5 v=360 score=0.9",
    ],
)
def test_a_pixel_is_read_however_it_is_sent(text):
    assert values_in("pixel", text) == [[640.5, 360]]


@pytest.mark.parametrize(
    ("text", "hints"),
    [
        ("4.5", {}),
        ("17.25 450 ", {"units": "cm"}),
        ("time_s,range\ns,mm\n1,4500", {}),
        ("range_mm\n4500", {"units": "cm"}),
        ("from: 1782 Range: 4.5 m RX power: -80 dBm", {}),
        ("distance=450 cm", {}),
        (LEC, {"body": "a002"}),
        ("A002[5.00,0.00,2.00]=4.50", {}),
    ],
)
def test_a_range_is_read_in_metres(text, hints):
    assert values_in("range", text, **hints) == [[4.5]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1 2 3", r"3 values on a line, not \[time\] range"),
        ("2.0 4.5\n1.5 4.5", "time runs backwards, to 1.500 s after 2.000 s"),
        ("anchor,range\n7,4.5", "for sensor 7, and none has come for 2"),
        ("range_yd\n4", "needs a unit"),
        ("1700000000.5 4.5", "Unix time is -.* s from this computer's clock"),
        (LEC, "A001, A002.*--body"),
        ("time,anchor\n0.5,2", "nothing in it is labelled range"),
        ("rssi=-80", "nothing in it is labelled range"),
    ],
)
def test_a_line_that_is_no_range_of_ours_names_the_cause(text, cause):
    with pytest.raises(ValueError, match=cause):
        values_in("range", text)


@pytest.mark.parametrize("message", ["range timeout", "out of range", "sensor time out", "time"])
def test_a_modules_message_is_no_header(message):
    reader = ReadingLines("range", 1, Hints())
    with pytest.raises(ValueError, match="is no range"):
        reader.read(message)
    assert reader.read("17 4.5") == ([4.5], 0)


def test_a_unix_time_gives_the_whole_age():
    start = time.time()
    _, age_s = ReadingLines("range", 1, Hints()).read(f"{start - 0.1} 4.5")
    assert 0.0999 <= age_s <= 0.1001 + time.time() - start


@pytest.mark.parametrize("drift", [-2e-4, 0, 2e-4])
def test_another_clock_gives_the_delay_over_the_fastest_line_for_an_hour(drift):
    clock = Clock()
    for count in range(3600):
        late_s = 0.03 * (count % 3)
        age_s = clock.age_s(count * (1 + drift), 500.02 + count + late_s, 0)
        assert age_s == pytest.approx(late_s, abs=0.003)


def test_a_sender_that_restarts_is_followed_after_five_lines():
    clock = Clock()
    clock.age_s(100, 0, 0)
    for count in range(5):
        with pytest.raises(ValueError, match="backwards"):
            clock.age_s(count / 10, 1 + count / 10, 0)
    assert clock.age_s(0.5, 1.5, 0) == 0


def test_a_node_takes_its_own_lines_and_refuses_a_pixel_of_a_larger_image():
    node = oac.sensor_node(oac.Link(), 2, sensor=oac.Camera.looking_at((0, 0, 2), (1, 1, 1)))
    for line in ("camera,u,v", "2,600,300", "1,9,9", "2,1900,1000"):
        node.feed_line(line)
    status = node.status()
    assert (status.reading, status.garbage) == ([600, 300], 1)
    assert "1280 x 720" in status.garbage_cause
