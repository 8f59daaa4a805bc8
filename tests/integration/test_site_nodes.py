# SPDX-License-Identifier: GPL-3.0-or-later
"""Cameras and anchors as sensor nodes, over the radio link."""

import numpy as np
import pytest
from gnuradio import gr, oac

from support import commands
from support.sites import ANCHORS, CAMERAS, write_anchors

pytestmark = pytest.mark.slow


def test_a_uav_node_finds_out_that_its_sensors_are_cameras_and_locates_itself():
    link, site, truth, told = oac.Link(), CAMERAS[:2], np.array([1.0, 0.5, 1.2]), []
    sensors = [oac.sensor_node(link, n, sensor=site, seed=n) for n in (1, 2)]

    def on_round(result, command):
        told.append(command)
        for camera, node in zip(site, sensors, strict=True) if result.round % 3 == 0 else ():
            node.set_reading(camera.read(truth))

    uav = oac.uav_node(link, [truth], num_sensors=2, on_round=on_round, seed=0, hover_s=0.1)
    graph, air = gr.top_block(), oac.virtual_air(link, 2, seed=0)
    for port, node in enumerate([uav, *sensors]):
        graph.connect((air, port), node, (air, port))
    graph.start()
    commands.wait_until(lambda: len(told) > 400 or (told and told[-1].position), 200)
    graph.stop()
    graph.wait()
    first = next(command for command in told if command.position)
    assert first.position == pytest.approx(truth, abs=0.03)
    assert first.deviation_m == pytest.approx([0.02] * 3, abs=0.015)
    assert [command.round for command in told] == list(range(1, len(told) + 1))


def test_a_rehearsal_flies_on_late_ranges(tmp_path):
    site = write_anchors(tmp_path / "anchors.csv", [ANCHORS[n] for n in (0, 3, 5, 6)])
    result = commands.result(f"rehearse --site {site} --latency 0.1 --to 0,0,0.7 --seed 1")
    assert result["completed"]
    assert result["final_miss_m"] < 0.3


def test_the_air_refuses_a_sensor_that_lacks_its_site(tmp_path):
    site = write_anchors(tmp_path / "anchors.csv")
    with commands.nodes(f"--site {site}", "sensor --id 1") as (_, sensor):
        assert sensor.wait(100) == 2
        assert "it has a --site, so give the sensor the same" in sensor.stderr.read()
