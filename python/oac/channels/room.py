# SPDX-License-Identifier: GPL-3.0-or-later
"""A room: sensors on its walls, and path loss and fading that follow the UAV's position."""

import math
from dataclasses import KW_ONLY, dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import checks
from ..checks import ComplexArray, FloatArray, Point
from ..waveform.ofdm import Ofdm
from .profiles import PROFILES, DelayProfile, Paths, path_amplitudes, path_responses, paths_of

_LIGHT_M_S = 299_792_458
_MIN_DISTANCE_M = 1.0
_WAVES = 32
_DRAWS = 2**20  # values in all of `responses`, to bound its memory
_MAX_DRAWS = 4096


@dataclass(frozen=True)
class Room:
    """A box from the origin to `size`, with the sensors evenly spaced around its walls.

    Power falls with the square of the distance, from 1 m on. Scattered waves come from all
    directions alike, so the fading changes within half a wavelength of flight.

    As the fading of a `Channel`, each draw puts the UAV anywhere in the room and a sensor anywhere
    on the walls. The gains have a mean power of 1, and nothing controls the sensors' power.

    Args:
        size: x, y and z in metres.
        fading: "rician", "flat" (Rayleigh), "phase" (no scattering), "epa", "eva", "etu" or a
            `DelayProfile`.
        k_factor_db: the direct path's power over the scattered power, for "rician".
        frequency_hz: of the carrier.
    """

    size: Point
    _: KW_ONLY
    fading: str | DelayProfile = "rician"
    k_factor_db: float = 6.0
    frequency_hz: float = 2.4e9

    def __post_init__(self) -> None:
        size = checks.point("the room's size", self.size)
        checks.settle(
            self,
            size=tuple(checks.number("a side of the room", side, 1, 1000) for side in size),
            k_factor_db=checks.number("k_factor_db", self.k_factor_db, -200, finite=False),
            frequency_hz=checks.number("frequency_hz", self.frequency_hz, 1, 1e12),
        )
        paths_in(self)

    def sensor_positions(self, num_sensors: int) -> FloatArray:
        """(num_sensors, 3). They are by turns at two thirds and at one third of the height."""
        places = np.arange(checks.sensor_count(num_sensors))
        return _on_the_walls(self, (places + 0.5) / num_sensors, (2 - places % 2) / 3)

    def responses(self, ofdm: Ofdm, sample_rate: float, num_antennas: int) -> ComplexArray:
        """What a `Channel` draws from: (draws, num_antennas, subcarriers)."""
        return _responses(self, ofdm, sample_rate, num_antennas)


def paths_in(room: Room) -> Paths:
    if paths := paths_of(room.fading, room.k_factor_db):
        return paths
    names = ", ".join(["rician", "flat", "phase", *PROFILES])
    raise ValueError(f"a room's fading must be {names} or a delay profile, not {room.fading!r}")


def path_loss(room: Room, offsets: ArrayLike) -> FloatArray:
    """The amplitude at the end of these vectors, (..., 3), over that across the whole room."""
    distances = np.maximum(np.linalg.norm(offsets, axis=-1), _MIN_DISTANCE_M)
    amplitudes: FloatArray = math.hypot(*room.size) / distances
    return amplitudes


def free_space_loss_db(room: Room) -> float:
    """Across the whole room, between antennas of 0 dBi."""
    return 20 * math.log10(4 * math.pi * math.hypot(*room.size) * room.frequency_hz / _LIGHT_M_S)


class Field:
    """The paths between each sensor and any point.

    Args:
        spacing_m: between each radio's antennas for sending and receiving, which lie side by side.
            At 0 the paths are the same in both directions.
    """

    def __init__(
        self, room: Room, num_sensors: int, random: np.random.Generator, spacing_m: float = 0
    ) -> None:
        self.sensors = room.sensor_positions(num_sensors)
        self._room, self._paths = room, paths_in(room)
        self._wavenumber = 2 * math.pi * room.frequency_hz / _LIGHT_M_S
        shape = (num_sensors, len(self._paths.profile.delays_ns), _WAVES)
        self._waves = self._wavenumber * _unit(random.standard_normal((*shape, 3)))
        self._phases = random.uniform(0, 2 * math.pi, shape)
        # From each radio's middle to its antenna of the uplink. The other antenna lies opposite.
        arms = spacing_m / 2 * _unit(random.standard_normal((num_sensors + 1, 3)) * (1, 1, 0))
        departures = self._wavenumber * _unit(random.standard_normal((*shape, 3)))
        self._arms = arms[1:] - arms[0]
        self._turns = np.exp(
            1j * (self._waves @ arms[0] + np.einsum("spwx,sx->spw", departures, arms[1:]))
        )

    def gains(self, position: FloatArray) -> NDArray[Any]:
        """The uplink's and the downlink's, (2, sensors, paths).

        Their mean power is 1 at the distance of the room's diagonal.
        """
        waves, ways = np.exp(1j * (self._waves @ position + self._phases)), []
        for turns, arms in ((self._turns, self._arms), (self._turns.conj(), -self._arms)):
            offsets = self.sensors + arms - position
            scattered = (waves * turns).sum(axis=-1) / _WAVES**0.5
            direct = np.exp(-1j * self._wavenumber * np.linalg.norm(offsets, axis=-1))
            ways.append(self._paths.gains(scattered, direct))
        return np.stack(ways) * path_loss(self._room, self.sensors - position)[:, None]


def _unit(vectors: FloatArray) -> FloatArray:
    units: FloatArray = vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
    return units


def _on_the_walls(room: Room, around: FloatArray, up: FloatArray) -> FloatArray:
    """From shares of the way around the walls, and of the height."""
    x, y, z = room.size
    corners = np.cumsum([0, x, y, x, y]) / (2 * (x + y))
    along = (np.interp(around, corners, side) for side in ([0, x, x, 0, 0], [0, 0, y, y, 0]))
    return np.stack([*along, z * up], axis=-1)


@lru_cache(maxsize=8)
def _responses(room: Room, ofdm: Ofdm, sample_rate: float, num_antennas: int) -> ComplexArray:
    paths, random = paths_in(room), np.random.default_rng(0)
    draws = min(max(_DRAWS // (num_antennas * ofdm.num_subcarriers), 256), _MAX_DRAWS)
    sensors = _on_the_walls(room, random.random(draws), random.uniform(1 / 3, 2 / 3, draws))
    loss = path_loss(room, sensors - random.random((draws, 3)) * room.size)
    gains = paths.draw(draws * num_antennas, random).reshape(draws, num_antennas, -1)
    turns = (
        path_responses(paths.profile, ofdm, sample_rate) / path_amplitudes(paths.profile)[:, None]
    )
    responses = loss[:, None, None] * gains @ turns
    return checks.complex_array("responses", responses / np.sqrt(np.mean(np.abs(responses) ** 2)))
