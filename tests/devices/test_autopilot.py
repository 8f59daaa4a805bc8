# SPDX-License-Identifier: GPL-3.0-or-later
"""`Autopilot` against the stand-in."""

import itertools
import math
import signal
import sys
import time

import numpy as np
import pytest
from gnuradio import oac

from support import commands
from support.stand_in import CLOCK_OFFSET_NS, IN_AIR, LANDING, ON_GROUND, PLACE, SYSTEM, StandIn

STILL = (0, 0, 0)
BOTH = pytest.mark.parametrize("firmware", ["ardupilot", "px4"])


def velocity(setpoint):
    return setpoint.vx, setpoint.vy, setpoint.vz


def steer_until(autopilot, condition, command=(1, 0, 0)):
    commands.wait_until(lambda: autopilot.set_velocity(command) or condition())


def steer_for(autopilot, num_rounds):
    for _ in range(num_rounds):
        autopilot.move((1, 0, 0), 0.01)


def measures(autopilot, expected):
    measured = autopilot.velocity
    return measured is not None and np.allclose(measured, expected)


def moving(vehicle, since=0):
    return [velocity(s) for s in vehicle.setpoints[since:] if any(velocity(s))]


@pytest.mark.parametrize(
    ("line", "yaw_deg", "north_east_down"),
    [
        ("udpout", 0, (2, 1, -3)),
        ("udpin", 90, (1, -2, -3)),
        ("tcp", 180, (-2, -1, -3)),
        ("serial", -90, (-1, 2, -3)),
    ],
)
def test_east_north_up_becomes_north_east_down_on_every_line(line, yaw_deg, north_east_down):
    with StandIn(line=line) as vehicle, oac.Autopilot(vehicle.url, yaw_deg=yaw_deg) as autopilot:
        steer_until(autopilot, lambda: moving(vehicle), (1, 2, 3))
        steer_until(autopilot, lambda: measures(autopilot, (1, 2, 3)), (1, 2, 3))
    assert moving(vehicle)[0] == pytest.approx(north_east_down)
    assert velocity(vehicle.setpoints[-1]) == STILL


def test_when_commands_stop_it_streams_zero_and_never_arms_or_changes_the_mode():
    with StandIn() as vehicle, oac.Autopilot(vehicle.url) as autopilot:
        steer_until(autopilot, lambda: moving(vehicle))
        count = len(vehicle.setpoints)
        commands.wait_until(lambda: len(vehicle.setpoints) > count + 30)
        assert velocity(vehicle.setpoints[-1]) == STILL
    kinds = {(m.get_type(), getattr(m, "command", None)) for m in vehicle.others}
    assert kinds == {("HEARTBEAT", None), ("TIMESYNC", None), ("COMMAND_LONG", 511)}
    assert {(m.get_srcSystem(), m.get_srcComponent()) for m in vehicle.others} == {(1, 191)}


def test_it_waits_for_the_vehicles_own_heartbeat_and_not_a_gimbals():
    with StandIn("ardupilot", gimbal=True) as vehicle:
        vehicle.mute = True
        with oac.Autopilot(vehicle.url) as autopilot:
            steer_for(autopilot, 20)
            assert autopilot.paused == "no heartbeat from the autopilot yet"
            assert autopilot.velocity is None
            assert not vehicle.setpoints
            vehicle.mute = False
            steer_until(autopilot, lambda: moving(vehicle))
    assert {(s.target_system, s.target_component) for s in vehicle.setpoints} == {(SYSTEM, 1)}


def test_arducopter_is_sent_no_setpoint_until_it_has_taken_off():
    with StandIn("ardupilot", flying=False) as vehicle, oac.Autopilot(vehicle.url) as autopilot:
        steer_until(autopilot, lambda: autopilot.paused == "disarmed")
        vehicle.armed = vehicle.hand_over()
        steer_until(autopilot, lambda: autopilot.paused == "on the ground")
        vehicle.take_off(math.inf)
        steer_until(autopilot, lambda: autopilot.paused == "taking off")
        steer_for(autopilot, 10)
        assert not vehicle.setpoints
        vehicle.landed_state = IN_AIR
        steer_until(autopilot, lambda: moving(vehicle))
    assert not vehicle.take_off_cancelled
    assert vehicle.yaw == 0


def test_closing_during_a_take_off_does_not_cancel_it():
    with StandIn("ardupilot", flying=False) as vehicle, oac.Autopilot(vehicle.url) as autopilot:
        vehicle.take_off(math.inf)
        steer_until(autopilot, lambda: autopilot.paused == "taking off")
    assert not vehicle.setpoints


def test_px4_is_sent_the_zeros_that_it_needs_to_enter_offboard():
    with StandIn("px4", flying=False) as vehicle:
        assert not vehicle.hand_over()
        with oac.Autopilot(vehicle.url) as autopilot:
            steer_until(autopilot, lambda: autopilot.paused == "disarmed")
            vehicle.take_off(0.2)
            steer_until(autopilot, lambda: autopilot.paused == "not in Offboard mode")
            assert not moving(vehicle)
            steer_until(autopilot, vehicle.hand_over)
            steer_until(autopilot, lambda: vehicle.position[1] > 0.05)


@pytest.mark.parametrize(("firmware", "mode"), [("ardupilot", "Guided"), ("px4", "Offboard")])
def test_a_change_of_mode_pauses_it_until_the_pilot_hands_back(firmware, mode):
    with StandIn(firmware) as vehicle, oac.Autopilot(vehicle.url) as autopilot:
        steer_until(autopilot, lambda: moving(vehicle))
        vehicle.hold()
        steer_until(autopilot, lambda: autopilot.paused == f"not in {mode} mode")
        heard = len(vehicle.others)  # What was on its way arrives before the next heartbeat.
        steer_until(autopilot, lambda: len(vehicle.others) > heard)
        count = len(vehicle.setpoints)
        steer_for(autopilot, 20)
        assert not moving(vehicle, count)
        assert firmware == "px4" or len(vehicle.setpoints) == count
        steer_until(autopilot, vehicle.hand_over)
        steer_until(autopilot, lambda: moving(vehicle, count))


@pytest.mark.parametrize(("state", "reason"), [(LANDING, "landing"), (ON_GROUND, "on the ground")])
def test_a_landing_pauses_it(state, reason):
    with StandIn("ardupilot") as vehicle, oac.Autopilot(vehicle.url) as autopilot:
        steer_until(autopilot, lambda: moving(vehicle))
        vehicle.landed_state = state
        steer_until(autopilot, lambda: autopilot.paused == reason)


def test_a_plane_whose_mode_4_is_acro_is_not_steered():
    vehicle = StandIn("ardupilot")
    vehicle.type = 1
    with vehicle, oac.Autopilot(vehicle.url) as autopilot:
        steer_until(autopilot, lambda: "neither ArduCopter nor PX4" in autopilot.paused)
    assert not vehicle.setpoints


def test_streams_that_a_ground_station_turns_off_are_requested_again():
    with StandIn("ardupilot") as vehicle, oac.Autopilot(vehicle.url) as autopilot:
        commands.wait_until(lambda: autopilot.velocity is not None)
        vehicle.intervals_s = {0: 1.0}
        commands.wait_until(lambda: {32, 245} <= set(vehicle.intervals_s))


def test_move_keeps_real_time_while_paused():
    with StandIn(flying=False) as vehicle, oac.Autopilot(vehicle.url) as autopilot:
        start = time.monotonic()
        steer_for(autopilot, 20)
        assert time.monotonic() - start >= 0.199


@BOTH
@pytest.mark.parametrize("simulator", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_the_position_counts_from_home_and_is_the_true_one_in_a_simulator(firmware, simulator):
    vehicle = StandIn(firmware, (1, 2, -3), home=(30, -40, 5), simulator=simulator)
    with vehicle, oac.Autopilot(vehicle.url) as autopilot:
        assert autopilot.position == pytest.approx((2, 1, 3), abs=0.03)
        vehicle.drift, vehicle.position = np.array([0, 0, -1]), np.array([1.0, 5, -3])
        expected = (5, 1, 3 if simulator else 4)
        commands.wait_until(lambda: np.allclose(autopilot.position, expected, atol=0.03))


@pytest.mark.parametrize(
    ("line", "cause"),
    [("tcp", "closed the connection|reset|Broken pipe"), ("serial", "."), ("udpin", "heartbeat")],
)
def test_a_lost_link_raises_one_error_with_its_cause_and_prints_nothing(line, cause, capfd):
    vehicle = StandIn("ardupilot", line=line)
    with vehicle, oac.Autopilot(vehicle.url, send="both") as autopilot:
        steer_until(autopilot, lambda: moving(vehicle))
        vehicle.unplug()
        with pytest.raises(RuntimeError, match=f"failed: .*({cause})") as first:
            steer_until(autopilot, lambda: False)
        for call in (
            lambda: autopilot.move(STILL, 0.01),
            lambda: autopilot.set_position(STILL, 1),
            lambda: autopilot.position,
        ):
            with pytest.raises(RuntimeError) as again:
                call()
            assert str(again.value) == str(first.value)
        assert "lost" in autopilot.paused
    assert capfd.readouterr() == ("", "")


def test_a_vehicle_that_falls_silent_but_still_hears_is_stopped():
    with StandIn("ardupilot") as vehicle, oac.Autopilot(vehicle.url) as autopilot:
        steer_until(autopilot, lambda: moving(vehicle))
        vehicle.mute = True
        commands.wait_until(lambda: autopilot.paused or autopilot.set_velocity((1, 0, 0), 100))
        commands.wait_until(lambda: velocity(vehicle.setpoints[-1]) == STILL)
        assert autopilot.velocity is None


@pytest.mark.parametrize("send", ["velocity", "both"])
def test_a_line_of_57600_baud_gets_the_latest_command_and_no_queue(send):
    """Every setpoint at 100 Hz would need 6,500 bytes a second, and the line carries 5,760."""
    vehicle = StandIn("ardupilot", line="serial")
    with vehicle, oac.Autopilot(vehicle.url, send=send) as autopilot:
        steer_until(autopilot, lambda: moving(vehicle))
        issued_s = {}
        for number in range(2, 202):
            issued_s[number] = time.monotonic()
            autopilot.set_position((number, 0, 0), 0.1)
            autopilot.move((number, 0, 0), 0.01)
    taken = [s for s in vehicle.setpoints if s.vy in issued_s]
    messages = [*taken, *vehicle.fixes]
    assert sum(len(m.get_msgbuf()) for m in messages) < 0.8 * 5760 * (
        taken[-1].arrival_s - taken[0].arrival_s
    )
    # The least, because a busy machine delays any one of them, and a queue would delay them all.
    assert min(s.arrival_s - issued_s[s.vy] for s in taken[-10:]) < 0.1


def test_positions_are_sent_once_each_with_their_variance_and_an_origin():
    vehicle = StandIn("ardupilot", flying=False, gps=False)
    settings = {"send": "position", "yaw_deg": 90, "origin": (48.1, 11.5, 520)}
    with vehicle, oac.Autopilot(vehicle.url, **settings) as autopilot:

        def feed_until(condition):
            commands.wait_until(
                lambda: autopilot.set_position((1, 2, 3), (0.1, 0.2, 0.3)) or condition()
            )

        feed_until(lambda: autopilot.velocity is not None)
        autopilot.set_position(None)
        for _ in range(2):  # The second heartbeat from here comes after all that was on its way.
            count, heard = len(vehicle.fixes), len(vehicle.others)
            commands.wait_until(lambda heard=heard: len(vehicle.others) > heard)
        assert len(vehicle.fixes) == count
        feed_until(lambda: len(vehicle.fixes) > count)
        assert autopilot.paused == "only the position is sent"
    first, last = vehicle.fixes[0], vehicle.fixes[-1]
    assert (first.x, first.y, first.z) == pytest.approx((1, -2, -3))
    assert [first.covariance[n] for n in (0, 6, 11)] == pytest.approx([0.01, 0.04, 0.09])
    assert math.isnan(first.yaw)
    assert last.reset_counter > first.reset_counter
    assert all(a.usec < b.usec for a, b in itertools.pairwise(vehicle.fixes))
    assert vehicle.origin == (481_000_000, 115_000_000, 520_000)
    assert not vehicle.setpoints


def test_the_origin_waits_until_arducopters_filter_has_started():
    vehicle = StandIn("ardupilot", flying=False, gps=False)
    vehicle.filter_runs = False
    with vehicle, oac.Autopilot(vehicle.url, send="position") as autopilot:

        def origin_was_asked_for():
            return any(getattr(m, "param1", None) == 49 for m in vehicle.others[:])

        commands.wait_until(lambda: autopilot.set_position(STILL) or origin_was_asked_for())
        vehicle.filter_runs = True
        commands.wait_until(lambda: autopilot.set_position(STILL) or vehicle.origin)


def test_no_position_is_sent_unless_asked_for():
    with StandIn() as vehicle, oac.Autopilot(vehicle.url) as autopilot:
        commands.wait_until(
            lambda: autopilot.set_position(STILL, 0.1) or len(vehicle.setpoints) > 5
        )
    assert not vehicle.fixes


def test_a_position_is_moved_on_to_the_time_of_its_stamp_which_timesync_shares():
    with (
        StandIn("px4") as vehicle,
        oac.Autopilot(vehicle.url, send="both", timeout_s=9) as autopilot,
    ):
        steer_until(autopilot, lambda: measures(autopilot, (100, 0, 0)), (100, 0, 0))
        before_s = time.monotonic()
        autopilot.set_position(STILL)
        after_s = time.monotonic()
        commands.wait_until(lambda: vehicle.fixes)
        commands.wait_until(lambda: any(m.get_type() == "TIMESYNC" for m in vehicle.others[:]))
    fix = vehicle.fixes[0]
    assert before_s - 1e-5 <= fix.usec / 1e6 - fix.y / 100 <= after_s + 1e-5
    assert fix.y > 0
    answer = next(m for m in vehicle.others if m.get_type() == "TIMESYNC")
    assert answer.ts1 + CLOCK_OFFSET_NS <= answer.tc1 <= 1e9 * answer.arrival_s + 1e7


@pytest.mark.parametrize("firmware", ["ardupilot", pytest.param("px4", marks=pytest.mark.slow)])
def test_while_positions_are_sent_simulated_sensors_watch_the_simulators_truth(firmware):
    vehicle = StandIn(firmware, gps=False)
    with vehicle, oac.Autopilot(vehicle.url, send="both") as autopilot:
        assert autopilot.position == pytest.approx(STILL, abs=1e-6)
        vehicle.position = np.array([10.0, 20, -3])
        commands.wait_until(lambda: autopilot.set_position((9, 9, 9)) or vehicle.origin)
        commands.wait_until(lambda: np.allclose(autopilot.position, (20, 10, 3), atol=0.03))
    place = (*PLACE[:2], 0) if firmware == "px4" else PLACE
    assert np.divide(vehicle.origin, (1e7, 1e7, 1e3)) == pytest.approx(place)


SCRIPT = """
import sys
from gnuradio import oac
autopilot = oac.Autopilot(sys.argv[1], timeout_s=1000)
while autopilot.paused:
    autopilot.move((0, 0, 0), 0.01)
autopilot.set_velocity((2, 0, 0))
sys.stdin.read()
"""


@pytest.mark.parametrize(
    ("line", "ending"),
    [
        ("udpout", None),
        ("udpin", signal.SIGKILL),
        pytest.param("serial", signal.SIGTERM, marks=pytest.mark.slow),
        pytest.param("tcp", signal.SIGHUP, marks=pytest.mark.slow),
    ],
)
def test_the_last_velocity_is_zero_however_a_script_ends(line, ending):
    with StandIn("ardupilot", line=line) as vehicle:
        with commands.started(vehicle.url, [sys.executable, "-c", SCRIPT]) as script:
            commands.wait_until(lambda: moving(vehicle))
            script.send_signal(ending) if ending else script.stdin.close()
            assert script.wait() == -(ending or 0)
        commands.wait_until(lambda: velocity(vehicle.setpoints[-1]) == STILL)


@pytest.mark.parametrize("url", ["/bin/true", "flight.tlog", "udpin:127.0.0.1:99999", ""])
def test_a_url_is_never_opened_as_a_program_or_a_log(url):
    with pytest.raises(ValueError, match="url"):
        oac.Autopilot(url)


def test_a_line_that_cannot_be_opened_is_named_with_the_cause():
    with pytest.raises(ValueError, match="ttyNone,57600: cannot be opened: No such file"):
        oac.Autopilot("/dev/ttyNone,57600")


@pytest.mark.parametrize("setting", [{"send": "all"}, {"origin": (91, 0, 0)}, {"origin": (1, 2)}])
def test_a_bad_setting_is_named(setting):
    with StandIn() as vehicle, pytest.raises(ValueError, match=next(iter(setting))):
        oac.Autopilot(vehicle.url, **setting)
