# SPDX-License-Identifier: GPL-3.0-or-later
"""The constants of the flight's filters and controllers, as one value."""

from dataclasses import dataclass, fields

import numpy as np

from .. import checks
from ..files.text import FilePath, read_json

Row = tuple[float, ...]
Table = tuple[Row, ...]


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """How margin and track control filter and steer. docs/tuning.md explains every field.

    A margin is normalised by its energy. Rounds are a count, or the memory of a running mean.
    A table has a row for each model of a filter bank, and the row ends with the model's prior.
    """

    # Both filter banks. A disturbance model is the deviation of a steady drift and of gusts in m/s.
    gust_time_s: float = 1.0
    model_change_hz: float = 0.002

    # Track control's filter
    disturbances: Table = (
        (0, 0, 0.3),
        (0.4, 0, 0.3),
        (0.4, 0.015, 0.15),
        (0.4, 0.05, 0.15),
        (0.4, 0.16, 0.07),
        (0.4, 0.5, 0.03),
    )
    manoeuvres: Table = ((0, 0.1, 0.3), (0, 0.3, 0.3), (0, 1, 0.3), (0, 3, 0.1))  # flown by others
    manoeuvre_time_s: float = 3.0
    correlated_errors: Table = ((0, 0.5), (0.8, 0.3), (5, 0.2))  # variance, over the white error's
    error_time_s: float = 0.12
    process_noise: Row = (1e-7, 1e-5, 3e-3)  # a second: position, drift, and a doubtful response
    vehicle_lags_s: Row = (0.25, 0.4)  # of the usual vehicle, and a slow one's second lag
    max_lag_s: float = 1.2
    response_deviation: Row = (0.5, 0.6, 0.02)  # of its a, b and k at the start
    response_noise: Row = (1e-3, 1e-3, 1e-6)  # the variance that a second adds to them
    velocity_noise: float = 0.05**2 * 0.3  # a report is good to 0.05 m/s, with errors of 0.3 s
    report_biases: Table = ((0, 0.7), (0.04, 0.2), (0.2, 0.1))  # m/s that one wanders in a second

    # Track control's questions and lock
    scale_per_scatter: float = 0.6  # the scale follows the readings' scatter,
    scale_per_deviation: float = 4.0  # unless the estimate's own error needs more
    min_scale_m: float = 0.02
    search_scale_m: Row = (4.0, 1e4)  # the first and the widest
    search_rounds: float = 3  # averaged for each step of a search
    search_margin: float = 0.6  # a larger one doubles the scale, and a smaller one halves it
    dither_per_noise: float = 0.7
    dither: Row = (0.1, 0.25, 0.4)  # in margins: the least with a lock and without, and the most
    noise_variance: Row = (0.05, 1e-4)  # of a margin: the first guess, and the least
    noise_rounds: Row = (100, 10)  # with a lock and without
    scatter_gain: Row = (0.004, 0.15)  # the same
    slope_rounds: float = 30
    min_slope: float = 0.2  # of the expected one. Below, the answers do not follow the questions.
    innovation_rounds: Row = (8, 200)  # for its mean, and for that mean's variance
    innovation_gate: Row = (4.5, 0.5, 0.85)  # in deviations, but between these margins
    lock_rounds: float = 20  # in a row that pass the next two tests
    lock_deviation_m: float = 0.5
    lock_slope_error: float = 0.5
    lock_timeout_s: float = 10.0
    coast_s: float = 0.2  # lost rounds that are flown through on the estimate

    # Track control's filter for the sensors of a site, which can be far more precise
    site_disturbances: Table = (
        (0.4, 0.002, 0.4),
        (0.4, 0.015, 0.2),
        (0.4, 0.05, 0.2),
        (0.4, 0.16, 0.15),
        (0.4, 0.5, 0.05),
    )
    site_manoeuvres: Table = (
        (0, 0.01, 0.2),
        (0, 0.1, 0.2),
        (0, 0.4, 0.3),
        (0, 1, 0.2),
        (0, 3, 0.1),
    )
    site_model_change_hz: float = 0.1
    timing_error_s: float = 0.005  # of the latency that the sensors are told

    # Track control's steering
    position_gain_hz: float = 2.0
    command_acceleration: float = 2.5
    leg_acceleration: Row = (1.0, 0.6)  # level and vertical, within a sluggish multirotor's limits
    leg_smoothing_s: float = 0.4  # so that the acceleration has no steps
    tracking_error_m: float = 0.5  # beyond this the reference waits for the UAV
    catch_up: Row = (0.3, 3.0)  # m/s that it may add along a leg, to the mean of so many seconds
    arrival_m: Row = (0.003, 0.02, 0.3)  # at once, more for each second squared, and at most
    start_drift_deviation: float = 0.15  # it sets off when it knows the drift so well,
    start_timeout_s: float = 2.0  # or has waited so long
    usual_lags_s: Row = (0.45, 0.2)  # of a multirotor, level and vertical
    max_delay_s: float = 1.2  # a vehicle that is later than that by more is stopped
    delay_memory_s: float = 20.0
    max_off_route_m: Row = (0.8, 2.0)  # ends the flight of a slow vehicle, and of any

    # Whether the sensors follow the commands
    shortfall_m: float = 0.4  # of the estimate behind dead reckoning, that raises a doubt
    min_gain: float = 0.55  # the share of the commanded motion that the sensors must see
    gust_deviations: float = 3.0
    gust_memory_s: float = 15.0
    test_wait_s: float = 2.5
    test_move_m: Row = (0.6, 1.5)  # the least and the most
    blown_m: float = 0.15  # motion without a command, which only sound sensors see
    creep_m: Row = (0.25, 0.75)  # in a hover, with a fence and without
    nudge_m: Row = (0.1, 0.25)  # for precise sensors, and for noisy ones
    max_tests: Row = (3, 40.0)  # so many in so many seconds

    # The fence
    fence_wait_s: float = 4.0  # at the start, to learn the drift and the gusts
    fence_slack_m: float = 0.2  # a waypoint may lie on the fence, and the floor usually does
    fence_braking: Row = (1.2, 0.7)  # m/s^2, level and vertical
    fence_speed: float = 0.25  # allowed at the fence itself

    # Margin control
    margin_disturbances: Table = (
        (0, 0, 0.4),
        (0.6, 0, 0.25),
        (0.6, 0.07, 0.1),
        (0.6, 0.2, 0.2),
        (0.6, 0.6, 0.05),
    )
    margin_lags_s: Table = ((0, 0.5), (0.1, 0.15), (0.2, 0.2), (0.45, 0.15))
    margin_process_noise: Row = (1e-5, 1e-4, 3e-4)  # a second: offset, drift, and at speed
    margin_gain_hz: float = 8.0
    margin_arrival_m: float = 0.15

    def __post_init__(self) -> None:
        for field in fields(self):
            name, usual = field.name, np.array(field.default)
            given = checks.numeric(name, getattr(self, name))
            if given.ndim != usual.ndim or given.shape[-1:] != usual.shape[-1:] or not given.size:
                raise ValueError(f"{name} must have the form of {usual.tolist()}")
            for value in given.ravel().tolist():
                checks.number(name, value, 1 if name.endswith("_rounds") else 0, 1e6)
            checks.positive(name, (given[:, -1] if given.ndim == 2 else given).min().item())
            plain = [tuple(row) for row in given.tolist()] if given.ndim == 2 else given.tolist()
            checks.settle(self, **{name: tuple(plain) if given.ndim else plain})

    @classmethod
    def load(cls, path: FilePath) -> "Tuning":
        """Read a JSON object of the fields that are to differ from their defaults."""
        changes = read_json(path)
        try:
            if not isinstance(changes, dict):
                raise ValueError('must hold one object, such as {"coast_s": 0.5}')
            if unknown := changes.keys() - vars(cls()).keys():
                raise ValueError(f"{min(unknown)!r} is no field of oac.Tuning")
            return cls(**changes)
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None
