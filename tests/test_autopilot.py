# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import gr, oac

from support import commands, graphs
from support.stand_in import StandIn


def velocity(setpoint):
    return setpoint.vx, setpoint.vy, setpoint.vz


@pytest.mark.parametrize(("yaw_deg", "north_east_down"), [(0, (2, 1, -3)), (90, (1, -2, -3))])
def test_east_north_up_becomes_north_east_down(yaw_deg, north_east_down):
    with StandIn() as vehicle, oac.Autopilot(vehicle.url, yaw_deg=yaw_deg) as autopilot:
        autopilot.set_velocity((1, 2, 3))
    moving = [velocity(s) for s in vehicle.setpoints if any(velocity(s))]
    assert moving[0] == pytest.approx(north_east_down)
    assert velocity(vehicle.setpoints[-1]) == (0, 0, 0)


def test_when_commands_stop_it_streams_zero_and_sends_nothing_but_heartbeats_besides():
    with StandIn() as vehicle, oac.Autopilot(vehicle.url) as autopilot:
        autopilot.set_velocity((2, 0, 0))
        commands.wait_until(lambda: len(vehicle.setpoints) > 30)
        assert velocity(vehicle.setpoints[-1]) == (0, 0, 0)
    assert vehicle.engaged
    assert {(m.get_type(), m.type, m.autopilot, m.get_srcComponent()) for m in vehicle.others} == {
        ("HEARTBEAT", 18, 8, 191)
    }


def test_the_block_streams_the_controllers_commands():
    with StandIn() as vehicle:
        graph, controller = gr.top_block(), oac.uav_controller([(0, 0, 0)])
        graph.connect(graphs.source(np.int8([[1, -1, -1]]), repeat=True), controller)
        graph.msg_connect(controller, "command", oac.mavlink_sink(vehicle.url), "command")
        oac.run(graph, go_on=lambda: (2, -2, -2) not in map(velocity, vehicle.setpoints[:]))
    assert {velocity(s) for s in vehicle.setpoints} == {(0, 0, 0), (2, -2, -2)}


@pytest.mark.parametrize(("autopilot", "control"), [("px4", "sign"), ("ardupilot", "margin")])
def test_the_mission_is_flown_with_the_stand_ins_position_as_the_truth(autopilot, control):
    with StandIn(autopilot, north_east_down=(1, 1, 0)) as vehicle:
        assert commands.result(f"fly --mavlink {vehicle.url} --control {control}")["completed"]
    assert not vehicle.gave_up
    for waypoint in [(1, 1, -6), (4, 1, -6), (4, 6, -6), (4, 6, 0)]:
        assert np.linalg.norm(np.array(vehicle.path) - waypoint, axis=1).min() < 0.5
    assert velocity(vehicle.setpoints[-1]) == (0, 0, 0)


@pytest.mark.parametrize("url", ["/bin/true", "flight.tlog", "udpin:127.0.0.1:99999", ""])
def test_a_url_is_never_opened_as_a_program_or_a_log(url):
    with pytest.raises(ValueError, match="url"):
        oac.Autopilot(url)
