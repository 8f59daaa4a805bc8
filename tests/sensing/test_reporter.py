# SPDX-License-Identifier: GPL-3.0-or-later
"""What one sensor adds to the sum."""

import numpy as np
import pytest
from gnuradio import oac
from gnuradio.oac.sensing.query import Query, Topic
from gnuradio.oac.sensing.reporter import Reporter

QUERY = Query((3, 0, 0), (0, 0, 0), 0.5, 1.0, (0, 0, 1), 1, Topic.RESIDUAL, 0)
ANCHOR = oac.Anchor((0, 0, 0))


def answer(sensor, reading, age_s=0, **changes):
    reporter = Reporter(sensor)
    reporter.take(np.array(reading, float), age_s, 0)
    return reporter.answer(QUERY._replace(**changes), 0)


def test_a_query_survives_the_beacon_to_a_millimetre():
    query = Query(
        (-1.234, 9e5, 0.001), (1.5, -30, 0), 0.064, 0.002, (0, 0, 1), 2.5, Topic.LEVELS, 31
    )
    assert Query.unpack(query.pack()) == query


def test_each_kind_of_sensor_answers_only_along_what_it_measures():
    camera = oac.Camera.looking_at((0, 0, 0), (1, 0, 0))
    truth = np.array([3.2, 0.1, 0])
    assert answer(ANCHOR, [3.2]) == pytest.approx([0.4, 0, 0])
    assert answer(camera, camera.read(truth)) == pytest.approx([0, 0.1875, 0], abs=0.006)
    assert answer(oac.PositionSensor(), truth) == pytest.approx([0.4, 0.2, 0])
    assert answer(ANCHOR, [3.2], topic=Topic.AXES) == pytest.approx([1, -1, -1])


def test_a_late_reading_is_compared_with_where_the_uav_was():
    assert answer(ANCHOR, [2.8], 0.1, velocity=(2, 0, 0)) == pytest.approx([0, 0, 0])


def test_an_outlier_abstains_and_a_large_residual_is_clipped():
    assert answer(ANCHOR, [4.0]) == pytest.approx([1, 0, 0])
    assert answer(ANCHOR, [3e5]) == pytest.approx([0, 0, 0])


def weight_after_stream(sensor, rate_hz, noise_m=0.0):
    """Of ranges for 10 s, with a round each 10 ms."""
    reporter, random = Reporter(sensor), np.random.default_rng(0)
    query = QUERY._replace(topic=Topic.AXES, reference_m=0.1)
    for index in range(1000):
        if index % (100 // rate_hz) == 0:
            reporter.take(3 + noise_m * random.standard_normal(1), 0, index / 100)
        values = reporter.answer(query, index / 100)
    return (values[0] + 1) / 2


def test_a_sensor_weighs_by_its_precision_and_by_how_often_it_reads():
    assert weight_after_stream(ANCHOR, 100) == pytest.approx(1)
    assert weight_after_stream(oac.Anchor((0, 0, 0), deviation_m=0.2), 100) == pytest.approx(1 / 4)
    # A reading lasts ten rounds, of which two in three ask for the residual.
    assert weight_after_stream(ANCHOR, 10) == pytest.approx(1 / (10 * 2 / 3))


def test_a_sensor_that_is_noisier_than_stated_finds_that_out():
    assert weight_after_stream(ANCHOR, 100, noise_m=0.3) == pytest.approx(1 / 9, rel=0.5)


@pytest.mark.parametrize("rate_hz", [6, 30, 200])
def test_a_blind_sensor_is_silent_within_three_of_its_frames(rate_hz):
    reporter = Reporter(ANCHOR)
    for frame in range(10):
        reporter.take(np.array([3.0]), 0.1, frame / rate_hz)
    assert reporter.answer(QUERY, 11 / rate_hz) is not None
    assert reporter.answer(QUERY, 12 / rate_hz) is None
