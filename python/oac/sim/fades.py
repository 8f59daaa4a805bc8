# SPDX-License-Identifier: GPL-3.0-or-later
"""How the gains of the virtual air's paths change: never, with each round, or as the UAV flies."""

from collections import deque
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..channels.channel import Channel
from ..channels.profiles import PROFILES, Paths, paths_of
from ..channels.room import Field, Room, path_loss, paths_in
from ..checks import FloatArray

Gains = NDArray[Any]  # the uplink's and the downlink's, (2, sensors, paths)


class Stretch(NamedTuple):
    """The gains go in a straight line from `first` to `last`, or stay if that is None."""

    start: int
    end: int
    first: Gains
    last: Gains | None = None


class StaticFades:
    """Each radio's gain has been set for the level that it finds, so every draw has unit gain."""

    # Without positions, sensors do not hear each other.
    neighbours: NDArray[Any] | None = None

    def __init__(
        self, paths: Paths, count: int, sample_rate: float, random: np.random.Generator
    ) -> None:
        self.paths, gains = paths, paths.draw(count, random)
        delays = np.array(paths.profile.delays_ns) * 1e-9 * sample_rate
        band = gains @ np.exp(-2j * np.pi * np.outer(delays, np.linspace(-0.25, 0.25, 65)))
        gains /= np.sqrt(np.mean(np.abs(band) ** 2, axis=1, keepdims=True))
        self._gains = np.stack([gains, gains])

    def begin_round(self, at: int) -> None:
        """The UAV's next beacon goes on the air at this time, in samples."""

    def fly_to(self, position: FloatArray, duration: int) -> None:
        """The UAV gets there in a straight line, in so many samples."""

    def advance(self, start: int, end: int) -> list[Stretch]:
        return [Stretch(start, end, self._gains)]


class RoundFades(StaticFades):
    """Drawn anew just before each beacon, as a `Channel` with the coherence "round" is."""

    def __init__(self, paths: Paths, count: int, random: np.random.Generator) -> None:
        self.paths, self._count, self._random = paths, count, random
        self._gains = self._draw()
        self._changes: deque[int] = deque()

    def begin_round(self, at: int) -> None:
        self._changes.append(at - 32)

    def advance(self, start: int, end: int) -> list[Stretch]:
        stretches = []
        while self._changes and self._changes[0] < end:
            change = max(self._changes.popleft(), start)
            stretches.append(Stretch(start, change, self._gains))
            start, self._gains = change, self._draw()
        return [*stretches, Stretch(start, end, self._gains)]

    def _draw(self) -> Gains:
        return np.stack([self.paths.draw(self._count, self._random)] * 2)


class RoomFades(StaticFades):
    def __init__(
        self, room: Room, count: int, random: np.random.Generator, spacing_m: float
    ) -> None:
        self.paths, self._field = paths_in(room), Field(room, count, random, spacing_m)
        sensors = self._field.sensors
        between = self.paths.draw(count**2, random).sum(axis=1).reshape(count, count)
        between = np.triu(between * path_loss(room, sensors[:, None] - sensors), 1)
        self.neighbours = between + between.T
        self._position, self._velocity = np.array(room.size) / 2, np.zeros(3)
        self._gains, self._left = self._field.gains(self._position), 0

    def fly_to(self, position: FloatArray, duration: int) -> None:
        self._left = duration
        if duration:
            self._velocity = (position - self._position) / duration
        else:
            self._position = np.array(position, float)
            self._gains = self._field.gains(self._position)

    def advance(self, start: int, end: int) -> list[Stretch]:
        if self._left <= 0:
            return [Stretch(start, end, self._gains)]
        # It may overshoot by part of a step, which the next position makes up for.
        self._position = self._position + self._velocity * (end - start)
        self._left -= end - start
        first, self._gains = self._gains, self._field.gains(self._position)
        return [Stretch(start, end, first, self._gains)]


def fades_of(
    channel: Channel | Room,
    count: int,
    sample_rate: float,
    random: np.random.Generator,
    spacing_m: float,
) -> StaticFades:
    if isinstance(channel, Room):
        return RoomFades(channel, count, random, spacing_m)
    paths = paths_of(channel.fading, channel.k_factor_db)
    if paths is None:
        raise ValueError(
            "the virtual air carries samples, and so needs a channel made of paths: "
            f"flat, phase, rician, {', '.join(PROFILES)} or a delay profile"
        )
    if channel.coherence == "symbol":
        raise ValueError("the virtual air knows no symbols: coherence must be round or static")
    if channel.coherence == "round":
        return RoundFades(paths, count, random)
    return StaticFades(paths, count, sample_rate, random)
