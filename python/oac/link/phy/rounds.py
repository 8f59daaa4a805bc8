# SPDX-License-Identifier: GPL-3.0-or-later
"""Reading a round's window: the majorities, and how loud and how late the polled sensor is.

The live UAV and the decoder of recordings both use this, on nothing but samples and beacons.
"""

import math
from collections import deque
from dataclasses import dataclass, replace
from statistics import median

import numpy as np

from ...checks import ComplexArray, FloatArray, VoteArray
from ...waveform.groups import voters_by_group
from ...waveform.scheme import Decision, traits_of
from ..mac.roster import Roster
from ..settings import Link, frame_of, signs_of
from .beacon import Beacon
from .frames import HeldFrame
from .sounding import Sounding, mean_power

_ROUNDS_OF_NOISE = 64
# Even a stream without noise needs a level to align to: about that of a 16-bit converter's steps.
_MIN_NOISE = 1e-10
_MAX_FLOOR = 1e38  # The kernels work in single precision.
# A tone has lasted so many rounds, and has so many times the power of the noise.
_ROUNDS_OF_A_TONE, _MIN_TONE = 8, 3
# A sensor may have lit the very subcarrier on which a carrier lies.
_KEPT_OF_A_CARRIER = 0.15
_ROUNDS_OF_TURNOUT = 7
# Energy scatters, so a smaller shortfall than this, in sensors and as a share, shows nothing.
_MIN_MISSING, _MIN_MISSING_SHARE = 0.6, 0.25
_MAX_ENERGY_PER_SENSOR = 2
_DEVIATIONS_OF_FADING = 3
# Sensors follow the reference by a mean of 16 polls. At this much a poll they lag it by 2 %.
_MAX_DRIFT_DB = 0.006


@dataclass(frozen=True)
class Round:
    """What the UAV read. An invalid round's votes, margin and energy are all zeros.

    Attributes:
        margin, energy: as in `Decision`, in units of one aligned sensor.
        sensors: how many have lately answered their poll.
        poll: the id that was polled, or None if the round was lost with its beacon.
        power_error_db: how much too loud that sensor was, or None if it did not answer.
        delay: how many samples into the prefix it arrived. None unless the link is timed.
        time_s: of its beacon, from the first sample received.
        sensors_voting: how many showed at their poll that they vote, unless the energy of the
            latest rounds shows fewer.
        fault: why the round is invalid: "lost", "no answer", "no quorum", "answers missing" or
            "too loud".
    """

    round: int
    valid: bool
    votes: list[int]
    margin: list[float]
    energy: list[float]
    sensors: int = 0
    poll: int | None = None
    power_error_db: float | None = None
    delay: float | None = None
    time_s: float = 0.0
    sensors_voting: int = 0
    fault: str | None = None


class RoundReader:
    def __init__(self, link: Link, *, failsafe: bool = True) -> None:
        self.roster = Roster()
        self._link, self._failsafe = link, failsafe
        self._groups = link.groups
        self._kernel = frame_of(link).window_reader()
        self._snr = 10 ** (link.snr_db / 10)
        # An aligned sensor stands far above the floor, and a signal that barely does is foreign.
        self._threshold_factor = min(max(self._snr / 16, 1), 6)
        self._quiet: deque[float] = deque(maxlen=_ROUNDS_OF_NOISE)
        self._noise: deque[float] = deque(maxlen=_ROUNDS_OF_NOISE)
        self._quiet_powers: deque[FloatArray] = deque(maxlen=_ROUNDS_OF_A_TONE)
        self._kept: FloatArray | float = 1.0
        # Silence is a -1 in this scheme, so only the polls can tell that nobody is there.
        self._silence_votes = traits_of(link.scheme).silence_is_a_vote
        # A sensor sends the same energy whatever its answer, so that energy counts sensors.
        self._energy_counts = traits_of(link.scheme).family == "complementary"
        self._turnouts: deque[float] = deque(maxlen=_ROUNDS_OF_TURNOUT)
        self._peak_turnout = 0.0
        self._latest = (1, 0.0)
        self._reference_noise, self._has_drifted = _MIN_NOISE, False

    def lost(self, number: int, fault: str = "lost") -> Round:
        count, (known, known_s) = self._link.scheme.num_votes, self._latest
        return Round(
            number,
            False,
            [0] * count,
            [0.0] * count,
            [0.0] * count,
            self.roster.present,
            time_s=round(known_s + (number - known) * self._link.period_s, 6),
            sensors_voting=self._sensors_voting(),
            fault=fault,
        )

    def read(self, beacon: Beacon, window: ComplexArray, start: int = 0) -> Round:
        """`start` is the beacon's first sample in the stream."""
        link, frame = self._link, frame_of(self._link)
        self._latest = (beacon.round, start / link.sample_rate)
        if not (heard := self._kernel.read(window)):
            return self.lost(beacon.round)
        grid, floor, quiet, noise = heard
        self._quiet.append(quiet)
        self._noise.append(self._without_tones(quiet, noise))
        background = max(median(self._quiet), _MIN_NOISE)
        noise = max(median(self._noise), _MIN_NOISE)
        unit, tones = self._reference(noise) * self._snr, self._steady_tones()
        sounding = frame.find_sounding(self._kernel, window, background)
        error_db, delay = self._note_poll(beacon, sounding, unit, background)
        # Steady tones are expected, so they do not raise the threshold.
        floor += (self._threshold_factor - 1) * max(floor - tones, noise * bool(tones))
        if self._groups > 1 and isinstance(frame, HeldFrame):
            self._kept = self._past_carriers(grid, frame.quiet_powers(window), noise)
        grid *= unit**-0.5
        decision = self._detect(beacon, grid, min(floor / unit, _MAX_FLOOR), background / unit)
        fault = self._fault(decision, grid, background / unit)
        if not fault and self._sensors_voting() < beacon.quorum:
            fault = "no quorum"
        if fault:
            result = self.lost(beacon.round, fault)
            return replace(result, poll=beacon.poll, power_error_db=error_db, delay=delay)
        return Round(
            beacon.round,
            True,
            decision.votes.tolist(),
            [round(each, 4) for each in decision.margin.tolist()],
            [round(each, 4) for each in decision.energy.tolist()],
            self.roster.present,
            beacon.poll,
            error_db,
            delay,
            round(self._latest[1], 6),
            self._sensors_voting(),
        )

    def _reference(self, noise: float) -> float:
        """The noise above which the sensors are aligned, and so the scale of every sum.

        It follows the true noise no faster than the sensors can follow it.
        """
        if not self.roster.aligned:
            self._reference_noise = noise
        elif not self._has_drifted:
            step = 10 ** (_MAX_DRIFT_DB / self.roster.present / 10)
            self._reference_noise *= min(max(noise / self._reference_noise, 1 / step), step)
        self._has_drifted = True
        return self._reference_noise

    def _steady_tones(self) -> float:
        """Their power on a subcarrier. Another system's bursts come and go, and so do not count."""
        count = _ROUNDS_OF_A_TONE
        if len(self._quiet) < count or self._quiet[-1] < _MIN_TONE * self._noise[-1]:
            return 0
        excesses = [self._quiet[-n] - self._noise[-n] for n in range(1, count + 1)]
        return min(excesses) if 2 * min(excesses) > max(excesses) else 0

    def _past_carriers(self, grid: ComplexArray, quiet: FloatArray, noise: float) -> FloatArray:
        """The share of each subcarrier's power that is no carrier of an idle transmitter.

        One would outvote a group that is in a fade. It fades too, so twice its usual power goes.
        """
        self._quiet_powers.append(quiet)
        usual = np.median(list(self._quiet_powers), axis=0)
        leaked = 2 * (usual - noise) * (usual > _MIN_TONE * noise)
        heard = np.mean(np.abs(grid) ** 2, axis=0) + _MIN_NOISE
        return np.maximum(1 - leaked / heard, _KEPT_OF_A_CARRIER)

    def _note_poll(
        self, beacon: Beacon, sounding: Sounding | None, unit: float, noise: float
    ) -> tuple[float | None, float | None]:
        # Noise may pass for a faint sounding, and so for a second node.
        is_clear = sounding is not None and sounding.power > noise
        excused = beacon.half and self.roster.note_half(
            beacon.poll, beacon.round, beacon.half, is_clear
        )
        if sounding is None:
            if not excused:
                self.roster.not_heard(beacon.poll)
            return None, None
        self._has_drifted = False
        error_db = round(10 * math.log10(sounding.power / unit), 2)
        delay = None if sounding.delay is None else round(sounding.delay, 1)
        self.roster.heard(beacon.poll, beacon.round, sounding.voting, error_db, delay)
        return error_db, delay

    def _detect(self, beacon: Beacon, grid: ComplexArray, floor: float, noise: float) -> Decision:
        """All levels are in units of an aligned sensor."""
        detector, signs = frame_of(self._link).detector, self._signs(beacon)
        threshold = floor if self._failsafe else None
        if self._groups == 1:
            return detector.detect(grid, signs, threshold, self._voters() or 1)
        states = {sensor: health.state for sensor, health in self.roster.sensors.items()}
        voting = voters_by_group(self._link.scheme, (n for n in states if states[n] == "voting"))
        present = voters_by_group(self._link.scheme, (n for n in states if states[n] != "missing"))
        # A sensor may have begun to vote since its poll.
        return detector.detect_groups(
            grid, signs, threshold, np.maximum(voting, present > 0), noise, self._kept
        )

    def _signs(self, beacon: Beacon) -> VoteArray:
        return signs_of(self._link, beacon.run, beacon.round)

    def _voters(self) -> int:
        return self.roster.voting

    def _fault(self, decision: Decision, grid: ComplexArray, background: float) -> str | None:
        if not decision.valid or (self._silence_votes and self._failsafe and not self._voters()):
            return "no answer"
        return self._energy_fault(decision, grid, background) if self._failsafe else None

    def _energy_fault(
        self, decision: Decision, grid: ComplexArray, background: float
    ) -> str | None:
        turnout = loudness = sum(decision.energy.tolist()) / decision.energy.size - background
        if self._groups > 1:
            # Their energy counts the voters, however loud they are.
            turnout, loudness = turnout + background, mean_power(grid) - background
        if self._link.key and loudness > _MAX_ENERGY_PER_SENSOR * self.roster.present + 1:
            return "too loud"
        if not self._energy_counts:
            return None
        # Only the polls may lower what is expected, however often a sensor misses its round. But
        # sensors without power control may never have been as loud as their number.
        usual = min(self._voters(), self._peak_turnout)
        self._peak_turnout = max(self._peak_turnout, turnout)
        self._turnouts.append(turnout)
        missing, fading = usual - turnout, _DEVIATIONS_OF_FADING * self._fading_deviation()
        # Those that are missing could have turned a vote that is this close.
        shortfall = missing > max(_MIN_MISSING, _MIN_MISSING_SHARE * usual, fading)
        close = shortfall and np.abs(decision.margin).min() < missing + 0.5
        return "answers missing" if close else None

    def _fading_deviation(self) -> float:
        """Of a round's energy, in sensors, by what the soundings show."""
        return self.roster.scatter * math.sqrt(self.roster.voting) * (self._groups == 1)

    def _sensors_voting(self) -> int:
        if not self._turnouts:
            return self.roster.voting
        # An aligned sensor may be a little faint.
        return min(self.roster.voting, math.floor(1.2 * median(self._turnouts) + 0.5))

    def _without_tones(self, quiet: float, noise: float) -> float:
        """The level to align to. A tone would else make every sensor too faint."""
        return noise
