"""The simulated vehicles and sensors."""

import numpy as np
import pytest
from gnuradio import oac
from gnuradio.oac.sim.sensors import Sensors
from gnuradio.oac.sim.vehicles import SimulatedVehicle


def velocities(commands, periods_s, start=(0, 0, 1000), **conditions):
    vehicle = SimulatedVehicle(start, oac.Conditions(**conditions), 0)
    positions = [vehicle.position]
    for command, period_s in zip(commands, np.broadcast_to(periods_s, len(commands)), strict=True):
        vehicle.move(tuple(command), period_s)
        positions.append(vehicle.position)
    return np.diff(positions, axis=0) / np.reshape(periods_s, (-1, 1))


@pytest.mark.parametrize(
    ("name", "most"),
    [
        ("steps_east", 0.06),
        ("steps_up", 0.06),
        ("steps_down", 0.06),
        ("reversals_north", 0.06),
        ("reversals_up", 0.06),
        ("random", 0.13),
    ],
)
def test_the_copter_follows_the_firmwares_recorded_velocity(outside, name, most):
    rows = np.loadtxt(outside / f"copter/{name}.csv", delimiter=",", skiprows=1)
    times_s = np.arange(0, rows[-1, 0], 0.01)
    commands = rows[np.searchsorted(rows[:, 0], times_s + 1e-6) - 1, 1:4]
    recorded = np.array([np.interp(times_s + 0.005, rows[:, 0], v) for v in rows[:, 7:10].T]).T

    def worst_axis_rms(vehicle):
        error = velocities(commands, 0.01, vehicle=vehicle) - recorded
        return np.sqrt(np.mean(error**2, axis=0)).max()

    assert worst_axis_rms("copter") < most < worst_axis_rms("point") / 3


@pytest.mark.parametrize("agility", [1, 2])
def test_the_copter_keeps_its_limits_of_acceleration_and_jerk(agility):
    flown = velocities([(6, 8, 1.2)] * 700, 0.01, vehicle="copter", agility=agility)
    for axes, limits in ((slice(2), (2.5, 5.5)), (slice(2, 3), (1.04, 3.7))):
        for order, limit in enumerate(limits, 1):
            change = np.linalg.norm(np.diff(flown[:, axes], order, axis=0), axis=1) / 0.01**order
            assert change.max() == pytest.approx(limit * agility**order, rel=1e-3)
    assert flown[-1] == pytest.approx((6, 8, 1.2), abs=0.01)


def test_the_copter_flies_alike_at_any_period():
    fine = velocities([(1, 0, 1)] * 100, 0.01, vehicle="copter")
    coarse = velocities([(1, 0, 1)] * 20, 0.05, vehicle="copter")
    np.testing.assert_allclose(fine.reshape(20, 5, 3).mean(axis=1), coarse, atol=1e-9)


@pytest.mark.parametrize("vehicle", ["copter", "rotorpy"])
def test_a_multirotor_stays_on_the_floor_and_survives_an_abrupt_command(vehicle):
    if vehicle == "rotorpy":
        pytest.importorskip("rotorpy")
    flown = velocities([(3, 0, -1)] * 150, 0.01, start=(0, 0, 0.2), vehicle=vehicle)
    assert flown[:, 2].sum() * 0.01 == pytest.approx(-0.2)
    assert flown[-1, 0] == pytest.approx(2.5, abs=0.5)


@pytest.mark.parametrize("noise_time_s", [0, 0.1])
def test_a_sensors_error_has_its_variance_and_lasts_its_time(noise_time_s):
    sensors = Sensors(2000, oac.Conditions(noise_variance=4, noise_time_s=noise_time_s), 0)
    errors = [sensors.read(np.zeros(3), (0, 0, 0), n / 100) for n in range(11)]
    assert [errors[0].var(), errors[10].var()] == pytest.approx([4, 4], rel=0.08)
    correlation = np.mean(errors[0] * errors[10]) / 4
    assert correlation == pytest.approx(np.exp(-1) if noise_time_s else 0, abs=0.06)


def test_sensors_freeze_and_turn_at_their_time():
    faults = oac.Conditions(noise_variance=0, num_backwards=1, num_frozen=1, fault_time_s=2)
    sensors = Sensors(3, faults, 0)
    seen = [sensors.read(np.full(3, float(t)), (10, 0, 0), t)[:, 0].tolist() for t in (1, 2, 3)]
    assert seen == [[1, 1, 1], [18, 2, 2], [17, 2, 3]]
