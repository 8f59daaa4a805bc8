# SPDX-License-Identifier: GPL-3.0-or-later
"""What the UAV knows of each sensor from its polls, and whom it polls next."""

from collections import deque
from dataclasses import dataclass, replace

_POLLS_BEFORE_GONE = 2
# A sensor that is further off than this for so many polls has reached the end of its gain.
_ALIGNED_DB, _POLLS_TO_ALIGN = 3.0, 4


@dataclass(frozen=True)
class SensorHealth:
    """A sensor, as its latest sounding showed it to the UAV.

    Attributes:
        state: "voting", "silent" (aligned, but without a fresh reading), "aligning", "too faint",
            "too loud" or "missing".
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
    """

    def __init__(self) -> None:
        self.sensors: dict[int, SensorHealth] = {}
        self.present = self.voting = 0
        self._missed: dict[int, int] = {}
        self._polls_off: dict[int, int] = {}

    def heard(
        self, sensor: int, number: int, voting: bool, error_db: float, delay: float | None
    ) -> None:
        off = not voting and abs(error_db) > _ALIGNED_DB
        self._polls_off[sensor] = self._polls_off.get(sensor, 0) + 1 if off else 0
        before = self.sensors.get(sensor)
        if voting:
            state = "voting"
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

    def is_present(self, sensor: int) -> bool:
        return self._missed.get(sensor, _POLLS_BEFORE_GONE) < _POLLS_BEFORE_GONE

    def _set(self, sensor: int, health: SensorHealth) -> None:
        before = self.sensors[sensor].state if sensor in self.sensors else "missing"
        self.present += (health.state != "missing") - (before != "missing")
        self.voting += (health.state == "voting") - (before == "voting")
        self.sensors[sensor] = health


class Polls:
    """First each id in turn. After that, those that are there get at least half of the polls."""

    def __init__(self, highest_id: int, roster: Roster) -> None:
        self._roster = roster
        self._ids = deque([*range(1, highest_id + 1), 0])
        self._due = self._ids.copy()

    def next(self) -> int:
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
