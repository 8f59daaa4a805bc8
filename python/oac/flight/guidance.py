# SPDX-License-Identifier: GPL-3.0-or-later
"""What the controller is told, and what it says each round."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

from .. import checks
from ..checks import Point
from ..flags import Flag
from ..limits import MAX_SENSORS
from ..waveform.scheme import Scheme
from .missions.mission import Box, checked_box
from .question import UNFLIPPED, Question
from .tuning import Tuning

CONTROLS = ("sign", "margin", "track")
STILL: Point = (0.0, 0.0, 0.0)
TESTING = "testing whether the sensors follow the commands"


@dataclass(frozen=True, kw_only=True)
class Guidance:
    """The controller's settings. The defaults are the paper's.

    Args:
        period_s: the time from one round to the next.
        update_rate: the paper's mu: metres a second for each unit of feedback, and so sign
            control's speed on each axis.
        max_speed: the most that any control law commands on an axis, in m/s.
        control: "sign" moves by the majority, as in the paper, and "margin" by its size. "track"
            estimates the position and follows the straight legs. A real vehicle needs it.
        hover_s: how long to hold the last waypoint before the flight is done. May be infinite.
        arrival_rounds: a waypoint is reached when the votes balance over this many rounds. A weak
            link needs more.
        noise_variance: the variance of a sensor's error in m^2, as margin control believes it.
            Track control starts from it, and learns the true one.
        cruise_speed: track control's speed along a leg in m/s, unless the mission gives one.
        fence: the box ((x0, x1), (y0, y1), (z0, z1)) in metres that the UAV must stay in. By
            default the mission's, or none.
        quorum: hold still while the received energy shows fewer sensors than this. It needs the
            complementary scheme, and sensors that arrive at unit power.
        tuning: the constants of margin and track control, as a JSON file or an `oac.Tuning`.
        fusion: weigh each sensor by its precision and correct it for its age, under track control.
            The UAV then moves while all three axes are observed. A UAV node turns it on by itself
            if its sensors are cameras or anchors.
        calibration_error_m: how far, under fusion, each sensor's readings may be off for good.
            `deviation_m` includes it. By default 0.02, and in simulation the true one.
    """

    period_s: float = 0.01
    update_rate: Annotated[float, Flag("--update-rate M/S")] = 2.0
    max_speed: Annotated[float, Flag("--max-speed M/S")] = 3.0
    control: Annotated[str, Flag(choices=CONTROLS)] = "sign"
    hover_s: float = 0.0
    arrival_rounds: int = 30
    noise_variance: Annotated[float, Flag("--assumed-variance M2")] = 2.0
    cruise_speed: Annotated[float, Flag("--speed M/S")] = 2.0
    fence: Annotated[Box | None, Flag("--fence X0:X1,Y0:Y1,Z0:Z1")] = None
    quorum: int = 0
    tuning: Annotated[Tuning | None, Flag("--tuning FILE")] = None
    fusion: bool = False
    calibration_error_m: float | None = None

    def __post_init__(self) -> None:
        checks.settle(
            self,
            period_s=checks.number("period_s", self.period_s, 1e-4, 10),
            update_rate=checks.positive("update_rate", self.update_rate),
            max_speed=checks.positive("max_speed", self.max_speed),
            control=checks.choice("control", self.control, CONTROLS),
            hover_s=checks.number("hover_s", self.hover_s, 0, finite=False),
            arrival_rounds=checks.integer("arrival_rounds", self.arrival_rounds, 1, 100_000),
            noise_variance=checks.number("noise_variance", self.noise_variance, 0),
            cruise_speed=checks.positive("cruise_speed", self.cruise_speed),
            fence=None if self.fence is None else checked_box(self.fence),
            quorum=checks.integer("quorum", self.quorum, 0, MAX_SENSORS),
            fusion=checks.flag("fusion", self.fusion),
        )
        if self.fusion:
            if self.control == "margin":
                raise ValueError("the sensors of a site need track control, not margin control")
            checks.settle(self, control="track")
        if self.calibration_error_m is not None:
            checks.number("calibration_error_m", self.calibration_error_m, 0, 100)
        if not isinstance(self.tuning, Tuning | None):
            checks.settle(self, tuning=Tuning.load(self.tuning) if self.tuning else None)


def whole_or_fields(guidance: Guidance | None, fields: Mapping[str, Any]) -> Guidance:
    """For a block that takes either a `Guidance`, or the fields of one as its own arguments."""
    if unknown := fields.keys() - vars(Guidance()).keys():
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    from_fields = Guidance(**fields)
    if guidance is None:
        return from_fields
    if not isinstance(guidance, Guidance):
        raise ValueError(f"guidance must be an oac.Guidance, not {guidance!r}")
    if from_fields != Guidance():
        raise ValueError("give either guidance or its fields, not both")
    return guidance


def arrival_rounds_for(scheme: Scheme) -> int:
    """With few subcarriers to a vote, wrong votes balance by chance over a short window."""
    return 30 if scheme.num_symbols * scheme.num_subcarriers >= 24 else 90


def lock_time_s(guidance: Guidance) -> float:
    """How long track control may look for its position. That takes rounds, however slow."""
    tuning = guidance.tuning or Tuning()
    return max(tuning.lock_timeout_s, 10 * tuning.lock_rounds * guidance.period_s)


class Command(NamedTuple):
    """The controller's answer to a round. Round 0 is sent at the start, before any vote."""

    round: int
    valid: bool
    velocity: Point  # m/s, the way to move: the paper's -u
    period_s: float
    waypoint: Point
    waypoint_index: int
    done: bool
    votes: Point = STILL  # the sign of the feedback that was acted on
    cause: str | None = None  # why the UAV is held still. With `done`, why the mission failed.
    # Only track control gives the rest: its estimate while it has a lock, and its next question.
    position: Point | None = None
    deviation_m: Point | None = None
    query: Point | None = None
    scale_m: float | None = None
    signs: Point | None = None
    packed_query: bytes | None = None

    @property
    def question(self) -> Question:
        """What the sensors are asked next."""
        point, signs = self.query or self.waypoint, self.signs or UNFLIPPED
        return Question(point, self.scale_m or 0.0, signs, self.packed_query)
