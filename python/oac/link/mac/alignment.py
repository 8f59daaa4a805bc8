# SPDX-License-Identifier: GPL-3.0-or-later
"""How loud and how early a sensor sends.

A path's loss is the same both ways, so a sensor undoes it from the beacons' mean level. Its fading
is the same only if each radio has one antenna, so a sensor learns how far to follow each fade. The
UAV's corrections calibrate the radio's own gains and delay.
"""

import math
from typing import NamedTuple

from ..phy.beacon import Correction
from ..phy.frames import Frame

START_GAIN_DB = -12.0
_MIN_GAIN_DB = -50.0
_ALIGNED_DB, _LOST_DB, _FAR_OFF_DB = 1.0, 3.0, 6.0
# A sensor that has once aligned keeps voting until it is this far beyond the range of its gain.
_OUT_OF_RANGE_DB = 10.0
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
_SOUNDINGS_REGRESSED = 48
# The path counts as reciprocal until the fades, squared and summed, have outweighed this.
_PRIOR_DB2 = 20.0


class _Sent(NamedTuple):
    base_db: float  # the gain plus the beacons' mean level
    fade_db: float  # this beacon's level over that mean
    advance: int
    at_full_gain: bool
    is_split: bool


class Reciprocity:
    """Regresses the gain that a sounding needed on the fade that its beacon showed.

    It takes the changes from one sounding to the next, in which the radio's own gains cancel.

    Attributes:
        slope: from 0, if the two directions fade apart, to 1, if they fade as one.
        scatter_db: the deviation of a sounding's level that following the fades leaves.
    """

    def __init__(self) -> None:
        self.slope, self.scatter_db = 1.0, 0.0
        self._before: tuple[float, float] | None = None
        self._sums = [0.0] * 4

    def add(self, needed_db: float, fade_db: float) -> None:
        before, self._before = self._before, (needed_db, fade_db)
        if before is None:
            return
        x, y = before[1] - fade_db, needed_db - before[0]
        kept = 1 - 1 / _SOUNDINGS_REGRESSED
        terms = (1, x * x, x * y, y * y)
        self._sums = [kept * total + term for total, term in zip(self._sums, terms, strict=True)]
        count, xx, xy, yy = self._sums
        self.slope = slope = _within((_PRIOR_DB2 + xy) / (_PRIOR_DB2 + xx), 0, 1)
        self.scatter_db = math.sqrt(max(yy - 2 * slope * xy + slope**2 * xx, 0) / (2 * count + 4))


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
        """Forget the calibration, because another UAV may have other gains."""
        self.state = "waiting" if self._power_control else "aligned"
        self.reciprocity = Reciprocity()
        self._sent: dict[int, _Sent] = {}
        self._mean_level = self._mean_db = self._fade_db = 0.0
        self._calibration_db = 0.0  # the gain plus the beacons' mean level, where nothing fades
        self._averaged = self._unheard = self._run_of_errors = 0

    def hear(self, level: float, last_level: float, snr: float) -> None:
        """Take a beacon's level, at its start and at its end."""
        level = max(level, 1e-30)
        if not self._mean_level:
            self._mean_level = level
            self._calibration_db = self.gain_db + decibels(level)
        self._mean_level += (level - self._mean_level) / _BEACONS_AVERAGED
        self._mean_db = decibels(self._mean_level)
        slope = math.sqrt(last_level / level) - 1
        # A slope that is no larger than its noise, over 64 subcarriers, is mostly noise.
        slope *= slope**2 / (slope**2 + 1 / (100 * snr))
        coming = level * max(1 + slope * (1 + self._ahead), 0.25) ** 2
        self._fade_db = max(decibels(coming) - self._mean_db, -_MAX_BOOST_DB)
        self._set_gain()

    def sound(self, number: int, is_split: bool) -> None:
        """Note how this round's sounding is sent."""
        self._sent = {n: s for n, s in self._sent.items() if number - n < _ROUNDS_TO_A_CORRECTION}
        base_db = self.gain_db + self._mean_db
        self._sent[number] = _Sent(
            base_db, self._fade_db, self.advance, self.gain_db == 0, is_split
        )

    def forget_soundings(self) -> None:
        """They may not have been on the air, so that their going unheard says nothing."""
        self._sent.clear()

    def correct(self, number: int, correction: Correction) -> None:
        """Obey the correction in round `number`, if it answers a sounding that was sent."""
        sent = self._sent.pop(number - correction.age, None)
        if sent is None:
            return
        # The delay of a sounding in a deep fade is mostly noise.
        has_faded = self.state == "aligned" and correction.power_step_db > _OUT_OF_RANGE_DB
        has_delay = correction.heard and not has_faded
        in_time = not has_delay or self._correct_timing(sent, correction.advance_step)
        if not self._power_control:
            return
        if correction.heard:
            needed_db = sent.base_db + correction.power_step_db
            if in_time:
                self.reciprocity.add(needed_db, sent.fade_db)
            self._calibrate(needed_db + self.reciprocity.slope * sent.fade_db, in_time)
        else:
            self._search(sent)
        self._set_gain()

    def _level_db(self) -> float:
        """The best guess at the path's gain during the answer."""
        return self._mean_db + self.reciprocity.slope * self._fade_db

    def _set_gain(self) -> None:
        if self._power_control:
            self.gain_db = _within(self._calibration_db - self._level_db(), _MIN_GAIN_DB, 0)

    def _correct_timing(self, sent: _Sent, step: int) -> bool:
        """Return whether the sounding lay well within the prefix."""
        reach = self._frame.turnaround // 2
        self.advance = min(max(sent.advance + step, -reach), reach)
        return abs(step) <= max(self._frame.aim or 0, 1)

    def _search(self, sent: _Sent) -> None:
        self._unheard += 1
        if self.state == "aligned" and self._unheard < _SOUNDINGS_TO_GIVE_UP:
            # A louder node with the same id hides this one, except in a split poll.
            self._calibration_db += _SEARCH_STEP_DB * sent.is_split
            return
        self._averaged = 0
        tried_db = sent.base_db + self.reciprocity.slope * sent.fade_db
        self._calibration_db = min(tried_db + _SEARCH_STEP_DB, self._level_db())
        self.state = "too faint" if sent.at_full_gain else "aligning"

    def _calibrate(self, wanted_db: float, in_time: bool) -> None:
        error_db, aligned = wanted_db - self._calibration_db, self.state == "aligned"
        scatter_db = self.reciprocity.scatter_db
        direction = (error_db > _LOST_DB + scatter_db) - (error_db < -_LOST_DB - scatter_db)
        same = direction * self._run_of_errors > 0
        self._run_of_errors = direction + same * self._run_of_errors
        persists = abs(self._run_of_errors) >= _SOUNDINGS_TO_GIVE_UP
        self._unheard, self._averaged = 0, min(self._averaged + 1, _SOUNDINGS_AVERAGED)
        is_far_off = abs(error_db) > _FAR_OFF_DB + 2 * scatter_db
        if not in_time or ((persists or not aligned) and is_far_off):
            # Such a sounding may have been clipped, so the mean starts anew after it.
            self._averaged, aligned = 0, aligned and in_time
        elif persists:
            self._averaged = min(self._averaged, _SOUNDINGS_TO_GIVE_UP)
        elif aligned and self._averaged > _SOUNDINGS_TO_GIVE_UP:
            # A sum needs the mean power to be right, which the mean in decibels is not.
            limit_db = _MAX_ERROR_DB + 2 * scatter_db
            shortfall = 1 - 10 ** (-error_db / 10)
            error_db = _within(shortfall * decibels(math.e), -limit_db, limit_db)
        self._calibration_db += error_db / max(self._averaged, 1)

        usual_db = self._calibration_db - self._mean_db
        slack_db = _OUT_OF_RANGE_DB if aligned else _ALIGNED_DB
        if not _MIN_GAIN_DB - slack_db <= usual_db <= slack_db:
            self.state = "too faint" if usual_db > 0 else "too loud"
        elif aligned or abs(error_db) < max(_ALIGNED_DB, scatter_db) * self._averaged**0.5:
            self.state = "aligned"
        else:
            self.state = "aligning"


def _within(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


def decibels(ratio: float) -> float:
    return 10 * math.log10(ratio) if ratio > 0 else -math.inf
