"""A copter under a cascade of feedback loops, with ArduCopter's documented default gains.

The product's copter is an open-loop curve, fitted to recorded velocities. Here a reference is
smoothed, position and velocity loops chase it, and the body takes time to tilt and feels drag. So
it falls behind and catches up. Only the body's speed and drag were chosen to suit the recordings.
"""

import math
from dataclasses import dataclass

STEP_S = 0.01


@dataclass
class _Cascade:
    """One axis, or the two level ones as a complex number."""

    max_acceleration: float  # WPNAV_ACCEL, WPNAV_ACCEL_Z
    velocity_gain: float  # PSC_VELXY_P, PSC_VELZ_P
    integral_gain: float  # PSC_VELXY_I, PSC_VELZ_I
    body_rad_s: float  # how fast the tilt, or the thrust, follows its demand
    drag_per_s: float
    max_jerk: float = 5  # PSC_JERK_XY, PSC_JERK_Z
    position_gain: float = 1  # PSC_POSXY_P, PSC_POSZ_P

    def __post_init__(self):
        self.rest()

    def rest(self):
        self.reference = self.feedforward = self.behind_m = self.integral = 0
        self.velocity = self.thrust = self.thrust_rate = 0

    def step(self, command, boost=1):
        self._smooth(command, boost * self.max_acceleration, boost * self.max_jerk)
        self.behind_m += (self.reference - self.velocity) * STEP_S
        error = self.reference + self.position_gain * self.behind_m - self.velocity
        self.integral += error * STEP_S
        demand = self.feedforward + self.velocity_gain * error + self.integral_gain * self.integral
        spring = self.body_rad_s**2 * (demand - self.thrust)
        self.thrust_rate += (spring - 2 * self.body_rad_s * self.thrust_rate) * STEP_S
        self.thrust += self.thrust_rate * STEP_S
        self.velocity += (self.thrust - self.drag_per_s * self.velocity) * STEP_S
        return self.velocity

    def _smooth(self, command, acceleration, jerk):
        wanted = _clipped((command - self.reference) * jerk / acceleration, acceleration)
        self.feedforward += _clipped(wanted - self.feedforward, jerk * STEP_S)
        self.reference += self.feedforward * STEP_S


def _clipped(vector, length):
    return vector / max(1, abs(vector) / length)


class Copter:
    def __init__(self):
        self._level = _Cascade(2.5, 2, 1, body_rad_s=20, drag_per_s=0.25)
        self._vertical = _Cascade(1, 5, 0, body_rad_s=30, drag_per_s=0)

    def step(self, north, east, down):
        """The velocity after `STEP_S` more of this command."""
        level = complex(self._level.step(complex(north, east)))
        # Beyond its nominal 1.5 m/s down or 2.5 m/s up, the firmware more than doubles its limits.
        overspeed = max(self._vertical.reference / 1.5, self._vertical.reference / -2.5)
        boost = 2 * overspeed if overspeed > 1 else 1
        return level.real, level.imag, self._vertical.step(down, boost)

    def touch_ground(self):
        self._vertical.rest()


def heading_of(north, east, otherwise):
    return math.atan2(east, north) if math.hypot(north, east) > 0.1 else otherwise
