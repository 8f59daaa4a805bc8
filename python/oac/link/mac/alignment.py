# SPDX-License-Identifier: GPL-3.0-or-later
"""How loud and how early a sensor sends.

The path is the same both ways, so a sensor undoes its loss and fading from the level of the beacon
that it is answering. The UAV's corrections only calibrate the radio's own gains and delay.
"""

import math
from typing import NamedTuple

from ..phy.beacon import Correction
from ..phy.frames import Frame

START_GAIN_DB = -12.0
_MIN_GAIN_DB = -50.0
_ALIGNED_DB, _LOST_DB, _FAR_OFF_DB = 1.0, 3.0, 6.0
_SEARCH_STEP_DB = 3.0
_MAX_BOOST_DB = 15.0
# Calibration is a running mean of so many soundings. One can be far off if the path fades fast.
_SOUNDINGS_AVERAGED = 16
_MAX_ERROR_DB = 2.0
_SOUNDINGS_TO_GIVE_UP = 3
_BEACONS_AVERAGED = 30
_ROUNDS_TO_A_CORRECTION = 8
# The middles of the beacon's preamble and of its last symbol, in samples.
_FIRST, _LAST = 320, 2496
# A straight line through those two holds for about twice their distance.
_MAX_EXTRAPOLATION = 2.0


class _Sent(NamedTuple):
    calibration_db: float
    advance: int
    at_full_gain: bool


class Alignment:
    """Attributes:
    state: "waiting" for a poll, "aligning", "too faint", "too loud" or "aligned".
    gain_db: for the answer to the latest beacon, below the largest that cannot clip.
    advance: samples by which to send early.
    """

    def __init__(self, frame: Frame, advance: int, *, power_control: bool) -> None:
        self.gain_db, self.advance = START_GAIN_DB, advance
        self._frame, self._power_control = frame, power_control
        self._ahead = min((frame.votes_middle - _LAST) / (_LAST - _FIRST), _MAX_EXTRAPOLATION)
        self.restart()

    def restart(self) -> None:
        """Another UAV may have other gains."""
        self.state = "waiting" if self._power_control else "aligned"
        self._sent: dict[int, _Sent] = {}
        self._mean_level = 0.0
        self._level_db = 0.0
        self._calibration_db = 0.0  # the gain plus the beacon's level
        self._averaged = self._unheard = self._run_of_errors = 0

    def hear(self, level: float, last_level: float, snr: float) -> None:
        """Take a beacon's level, at its start and at its end."""
        level = max(level, 1e-30)
        if not self._mean_level:
            self._mean_level = level
            self._calibration_db = self.gain_db + decibels(level)
        self._mean_level += (level - self._mean_level) / _BEACONS_AVERAGED
        slope = math.sqrt(last_level / level) - 1
        # A slope that is no larger than its noise, over 64 subcarriers, is mostly noise.
        slope *= slope**2 / (slope**2 + 1 / (100 * snr))
        coming = level * max(1 + slope * (1 + self._ahead), 0.25) ** 2
        self._level_db = max(decibels(coming), decibels(self._mean_level) - _MAX_BOOST_DB)
        self._set_gain()

    def sound(self, number: int) -> None:
        """Note how this round's sounding is sent."""
        self._sent = {n: s for n, s in self._sent.items() if number - n < _ROUNDS_TO_A_CORRECTION}
        self._sent[number] = _Sent(self.gain_db + self._level_db, self.advance, self.gain_db == 0)

    def forget_soundings(self) -> None:
        """They may not have been on the air, so that their going unheard says nothing."""
        self._sent.clear()

    def correct(self, number: int, correction: Correction) -> None:
        """Obey the correction in round `number`, if it answers a sounding that was sent."""
        sent = self._sent.pop(number - correction.age, None)
        if sent is None:
            return
        in_time = not correction.heard or self._correct_timing(sent, correction.advance_step)
        if not self._power_control:
            return
        if correction.heard:
            self._calibrate(sent.calibration_db + correction.power_step_db, in_time)
        else:
            self._search(sent)
        self._set_gain()

    def _set_gain(self) -> None:
        if self._power_control:
            self.gain_db = min(max(self._calibration_db - self._level_db, _MIN_GAIN_DB), 0)

    def _correct_timing(self, sent: _Sent, step: int) -> bool:
        """Return whether the sounding lay well within the prefix."""
        reach = self._frame.turnaround // 2
        self.advance = min(max(sent.advance + step, -reach), reach)
        return abs(step) <= max(self._frame.aim or 0, 1)

    def _search(self, sent: _Sent) -> None:
        self._unheard += 1
        if self.state == "aligned" and self._unheard < _SOUNDINGS_TO_GIVE_UP:
            return
        self._averaged = 0
        self._calibration_db = min(sent.calibration_db + _SEARCH_STEP_DB, self._level_db)
        self.state = "too faint" if sent.at_full_gain else "aligning"

    def _calibrate(self, wanted_db: float, in_time: bool) -> None:
        error_db, aligned = wanted_db - self._calibration_db, self.state == "aligned"
        direction = (error_db > _LOST_DB) - (error_db < -_LOST_DB)
        same = direction * self._run_of_errors > 0
        self._run_of_errors = direction + same * self._run_of_errors
        persists = abs(self._run_of_errors) >= _SOUNDINGS_TO_GIVE_UP
        self._unheard, self._averaged = 0, min(self._averaged + 1, _SOUNDINGS_AVERAGED)
        if not in_time or ((persists or not aligned) and abs(error_db) > _FAR_OFF_DB):
            # Such a sounding may have been clipped, so the mean starts anew after it.
            self._averaged, aligned = 0, False
        elif persists:
            self._averaged = min(self._averaged, _SOUNDINGS_TO_GIVE_UP)
        elif aligned:
            error_db = min(max(error_db, -_MAX_ERROR_DB), _MAX_ERROR_DB)
        self._calibration_db += error_db / max(self._averaged, 1)

        usual_db = self._calibration_db - decibels(self._mean_level)
        slack_db = _LOST_DB if aligned else _ALIGNED_DB
        if not _MIN_GAIN_DB - slack_db <= usual_db <= slack_db:
            self.state = "too faint" if usual_db > 0 else "too loud"
        elif aligned or abs(error_db) < _ALIGNED_DB * self._averaged**0.5:
            self.state = "aligned"
        else:
            self.state = "aligning"


def decibels(ratio: float) -> float:
    return 10 * math.log10(ratio) if ratio > 0 else -math.inf
