# SPDX-License-Identifier: GPL-3.0-or-later
"""The virtual air's samples: what each node hears of the others, one step of time after another."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .. import checks
from ..channels.hardware import Path, Radio, draw_echoes
from ..channels.profiles import PROFILES, DelayProfile
from ..checks import ComplexArray, Randomness
from ..link.sensor import START_GAIN_DB
from ..link.settings import Link, buffer_len, frame_of
from .outages import Outages

UAV = -1
NOISE_POWER = 1e-5
_BEACON_POWER = 0.125  # on a subcarrier
_OWN_GAIN = 2.0  # enough to clip
_FARTHEST_S = 1e-6
ONE_PATH = DelayProfile((0,), (0,))


@dataclass(frozen=True, kw_only=True, eq=False)
class Faults:
    """How hard the virtual air is.

    Args:
        ppm: the UAV's oscillator is off by this much, and the sensors' span both signs of it.
        gain_spread_db: the sensors' gains span both signs of it.
        drops_s: times at which the UAV loses a block of samples.
        interference: samples that the UAV also hears, over and over.
    """

    frequency_hz: float = 2.4e9
    ppm: float = 25
    gain_spread_db: float = 10
    profile: DelayProfile = PROFILES["epa"]
    outages: Outages = field(default_factory=Outages)
    drops_s: Sequence[float] = ()
    interference: ComplexArray | None = None

    def __post_init__(self) -> None:
        checks.number("frequency_hz", self.frequency_hz, 1, 1e12)
        checks.number("ppm", self.ppm, 0, 200)
        checks.number("gain_spread_db", self.gain_spread_db, 0, 60)
        for time_s in self.drops_s:
            checks.number("the time of a drop", time_s, 0)


class Block(NamedTuple):
    samples: ComplexArray
    time: tuple[int, float] | None  # the `rx_time` of its first sample, if it follows a gap


class _Port:
    """A node's place in the air."""

    def __init__(self, radio: Radio) -> None:
        self.radio = radio
        self.paths: list[Path] = []
        self.waiting = np.zeros(0, np.complex64)  # received, but not yet a whole buffer
        self.handed_end = 0
        self.after_gap = True


class Medium:
    """Every node hears itself, the UAV hears the sensors, and they hear the UAV.

    A node's key is `UAV`, or the sensor's place from 0.
    """

    def __init__(self, link: Link, num_sensors: int, faults: Faults, seed: Randomness) -> None:
        self.now = 0
        self._link, self._faults = link, faults
        self._drops = sorted(round(time_s * link.sample_rate) for time_s in faults.drops_s)
        if max(faults.profile.delays_ns) * 1e-9 * link.sample_rate > link.ofdm.fft_len:
            raise ValueError("the channel's last echo comes more than a symbol late")
        random = checks.generator(seed)
        self._ports = {UAV: self._new_port(faults.ppm * random.choice([-1, 1]), random)}
        self._uplinks: dict[int, Path] = {}
        spread = np.linspace(-1, 1, num_sensors) if num_sensors > 1 else np.ones(num_sensors)
        clocks, gains = random.permutation(spread), random.permutation(spread)
        for key in range(num_sensors):
            self._ports[key] = self._new_port(faults.ppm * clocks[key], random)
            self._join(key, 10 ** (faults.gain_spread_db * gains[key] / 20), random)

    @property
    def time_s(self) -> float:
        return self.now / self._link.sample_rate

    def late_bursts(self, key: int) -> int:
        return self._ports[key].radio.late

    def level_db(self, key: int) -> float | None:
        """How loud a sensor has lately been at the UAV."""
        return self._uplinks[key].level_db()

    def restart(self, key: int) -> None:
        """A new process has opened this radio."""
        self._ports[key].after_gap = True

    def step(self, listening: Sequence[int]) -> dict[int, Block]:
        """Let time pass. A node that is not listening loses its samples."""
        before, self.now = self.now, self.now + buffer_len(self._link)
        blocks = {}
        for key, port in self._ports.items():
            first, end = port.radio.index_at(before), port.radio.index_at(self.now)
            dropped = key == UAV and bool(self._drops) and self._drops[0] < self.now
            if dropped:
                self._drops.pop(0)
            if dropped or key not in listening:
                port.after_gap, port.waiting = True, port.waiting[:0]
            elif block := self._hand_over(port, self._hear(key, first, end - first), end):
                blocks[key] = block
        for port in self._ports.values():
            port.radio.forget_before(self.now - 4 * self._link.ofdm.symbol_len - 256)
        return blocks

    def transmit(self, key: int, samples: ComplexArray, tags: list[Any]) -> None:
        """Take a node's answer to its latest block."""
        port, length = self._ports[key], buffer_len(self._link)
        if self._link.timing == "timed":
            port.radio.send_timed(samples, tags, self.now)
            return
        for first in range(0, max(len(samples), 1), length):
            received_end = port.handed_end - len(samples) + first + length
            port.radio.send_buffer(samples[first : first + length], received_end, self.now)

    def _new_port(self, ppm: float, random: np.random.Generator) -> _Port:
        own = np.random.default_rng(checks.native_seed(random))
        port = _Port(Radio(ppm, self._link.sample_rate, own))
        echoes = _OWN_GAIN * draw_echoes(ONE_PATH, self._link.sample_rate, 0, random)
        port.paths.append(Path(port.radio, port.radio, echoes, 0))
        return port

    def _join(self, key: int, gain: float, random: np.random.Generator) -> None:
        """A sensor of gain 1 starts at the link's SNR, and hears the beacon a little better."""
        link, uav, sensor = self._link, self._ports[UAV], self._ports[key]
        delay = random.random() * min(_FARTHEST_S * link.sample_rate, link.ofdm.cp_len / 8)
        echoes = gain * draw_echoes(self._faults.profile, link.sample_rate, delay, random)
        carrier = self._faults.frequency_hz / link.sample_rate
        up = (
            NOISE_POWER**0.5 * 10 ** ((link.snr_db - START_GAIN_DB) / 20) / frame_of(link).full_gain
        )
        down = (NOISE_POWER / _BEACON_POWER) ** 0.5 * 10 ** ((max(link.snr_db, 15) + 3) / 20)
        self._uplinks[key] = Path(sensor.radio, uav.radio, up * echoes, carrier)
        sensor.paths.append(Path(uav.radio, sensor.radio, down * echoes, carrier))

    def _hear(self, key: int, first: int, count: int) -> ComplexArray:
        port, faults = self._ports[key], self._faults
        antenna = port.radio.noise(count, NOISE_POWER)
        paths = list(port.paths)
        if key == UAV and not faults.outages.cover(self.time_s):
            paths += self._uplinks.values()
        if key == UAV and faults.interference is not None:
            antenna += faults.interference.take(np.arange(first, first + count), mode="wrap")
        for path in paths:
            path.add(antenna, first)
        return port.radio.digitise(antenna)

    def _hand_over(self, port: _Port, samples: ComplexArray, end: int) -> Block | None:
        if self._link.timing == "timed":
            time = port.radio.time_of(end - len(samples)) if port.after_gap else None
            port.after_gap = False
            return Block(samples, time)
        samples = np.concatenate([port.waiting, samples])
        whole = len(samples) - len(samples) % buffer_len(self._link)
        port.waiting, port.handed_end = samples[whole:], end - len(samples) + whole
        return Block(samples[:whole], None) if whole else None
