# SPDX-License-Identifier: GPL-3.0-or-later
"""What the UAV knows of each sensor from its polls, and whom it polls next."""

from collections import Counter, deque
from dataclasses import dataclass, replace
from statistics import median_low

_POLLS_BEFORE_GONE = 2
# A sensor that is further off than this for so many polls has reached the end of its gain.
_ALIGNED_DB, _POLLS_TO_ALIGN = 3.0, 4
_POLLS_PER_SPLIT = 4
# Two nodes answer both halves of every second split poll. One node never does, but for noise.
_DOUBLES_TO_NAME, _SINGLES_TO_CLEAR = 3, 12
_SOUNDINGS_OF_SCATTER = 64
_MEDIAN_OF_A_DEVIATION = 0.6745  # of a Gaussian's magnitude
_ALIGNED = ("voting", "silent")


@dataclass(frozen=True)
class SensorHealth:
    """A sensor, as its latest sounding showed it to the UAV.

    Attributes:
        state: "voting", "silent" (aligned, but without a fresh reading), "aligning", "too faint",
            "too loud", "duplicate id" or "missing".
        power_error_db: how much too loud it was.
        delay: how many samples into the prefix it arrived. None unless the link is timed.
        round: in which it was last heard.
    """

    state: str
    power_error_db: float
    delay: float | None
    round: int


class Roster:
    """Attributes:
    sensors: by id, each that has ever answered its poll.
    present, voting: how many have lately answered, and how many of those were voting.
    aligned: how many are voting or silent.
    scatter: the deviation of the voting sensors' power from the aligned one, as a share of it. It
        is about 0.6 in Rician fading that nobody undoes.
    """

    def __init__(self) -> None:
        self.sensors: dict[int, SensorHealth] = {}
        self.present = self.voting = self.aligned = 0
        self.scatter = 0.0
        self._errors: deque[float] = deque(maxlen=_SOUNDINGS_OF_SCATTER)
        self._missed: dict[int, int] = {}
        self._polls_off: dict[int, int] = {}
        self._first_half = (-1, False)
        # By id, the split polls that were answered twice, and those answered once since the latest.
        self._doubts: dict[int, tuple[int, int]] = {}

    def heard(
        self, sensor: int, number: int, voting: bool, error_db: float, delay: float | None
    ) -> None:
        off = not voting and abs(error_db) > _ALIGNED_DB
        self._polls_off[sensor] = self._polls_off.get(sensor, 0) + 1 if off else 0
        before = self.sensors.get(sensor)
        if self.is_duplicate(sensor):
            state = "duplicate id"
        elif voting:
            state = "voting"
            self._errors.append(abs(10 ** (error_db / 10) - 1))
            # A median, since a sensor that is late may spoil the sounding of another.
            self.scatter = median_low(self._errors) / _MEDIAN_OF_A_DEVIATION
        elif self._polls_off[sensor] >= _POLLS_TO_ALIGN:
            state = "too loud" if error_db > 0 else "too faint"
        elif not off and before and abs(before.power_error_db) <= _ALIGNED_DB:
            state = "silent"
        else:
            state = "aligning"
        self._missed[sensor] = 0
        self._set(sensor, SensorHealth(state, error_db, delay, number))

    def not_heard(self, sensor: int) -> None:
        if sensor in self.sensors:
            self._missed[sensor] += 1
            if self._missed[sensor] == _POLLS_BEFORE_GONE:
                self._set(sensor, replace(self.sensors[sensor], state="missing"))

    def note_half(self, sensor: int, number: int, half: int, heard: bool) -> bool:
        """Take one round of a split poll. Return whether silence in it is no missed poll."""
        if half == 1:
            self._first_half = (number, heard)
        if self._first_half[0] != number - 1:
            return True
        first, (doubles, singles) = self._first_half[1], self._doubts.pop(sensor, (0, 0))
        if first and heard:
            self._doubts[sensor] = (doubles + 1, 0)
        elif doubles and singles + 1 < _SINGLES_TO_CLEAR:
            self._doubts[sensor] = (doubles, singles + 1)
        return first

    def is_in_doubt(self, sensor: int) -> bool:
        return sensor in self._doubts

    def is_duplicate(self, sensor: int) -> bool:
        return self._doubts.get(sensor, (0, 0))[0] >= _DOUBLES_TO_NAME

    def is_present(self, sensor: int) -> bool:
        return self._missed.get(sensor, _POLLS_BEFORE_GONE) < _POLLS_BEFORE_GONE

    def _set(self, sensor: int, health: SensorHealth) -> None:
        before = self.sensors[sensor].state if sensor in self.sensors else "missing"
        self.present += (health.state != "missing") - (before != "missing")
        self.voting += (health.state == "voting") - (before == "voting")
        self.aligned += (health.state in _ALIGNED) - (before in _ALIGNED)
        self.sensors[sensor] = health


class Polls:
    """First each id in turn. After that, those that are there get at least half of the polls.

    Every fourth poll of a sensor is split over two rounds, and a node answers in one of them at
    random. If both are answered, two nodes have that id.
    """

    def __init__(self, highest_id: int, roster: Roster, *, splits: bool = True) -> None:
        self._roster, self._splits = roster, splits
        self._ids = deque([*range(1, highest_id + 1), 0])
        self._due = self._ids.copy()
        self._counts = Counter[int]()
        self._split: int | None = None

    def next(self) -> tuple[int, int]:
        """The id, and the half of a split poll or 0."""
        if self._split is not None:
            sensor, self._split = self._split, None
            return sensor, 2
        sensor = self._next_id()
        self._counts[sensor] += 1
        is_due = not (self._counts[sensor] + sensor) % _POLLS_PER_SPLIT
        is_due |= self._roster.is_in_doubt(sensor)
        if self._splits and is_due and self._counts[sensor] > 2 and self._roster.is_present(sensor):
            self._split = sensor
        return sensor, int(self._split is not None)

    def _next_id(self) -> int:
        if not self._due:
            present = sorted(filter(self._roster.is_present, self._roster.sensors))
            self._due.extend(present)
            for _ in range(len(self._ids)):
                if len(self._due) >= max(2 * len(present), 1):
                    break
                if not self._roster.is_present(self._ids[0]):
                    self._due.append(self._ids[0])
                self._ids.rotate(-1)
        return self._due.popleft()
