# SPDX-License-Identifier: GPL-3.0-or-later
"""The virtual air's samples: what each node hears of the others, one step of time after another."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, NamedTuple

import numpy as np

from .. import checks
from ..channels.channel import Channel
from ..channels.hardware import Path, Radio, delay_filters
from ..channels.profiles import ONE_PATH
from ..channels.room import Room
from ..checks import ComplexArray, Randomness
from ..flags import Flag
from ..link.mac.alignment import START_GAIN_DB
from ..link.phy.frames import BEACON_LEN
from ..link.settings import Link, buffer_len, frame_of, period_len
from . import outsider
from .fades import Stretch, fades_of
from .outages import Outages
from .outsider import ATTACKS

UAV, _OUTSIDER = -1, -2
# Each sensor is a process of its own, or a thread.
MAX_NODES = 64
NOISE_POWER = 1e-5
DEFAULT_CHANNEL = Channel("epa", coherence="static")
_BEACON_POWER = 0.125  # on a subcarrier
_OWN_GAIN = 2.0  # enough to clip
_MAX_PATH_DELAY_S = 1e-6
# Across a room the beacon is this much fainter, so that it does not clip at 1 m.
_ROOM_BEACON_DB = -3


@dataclass(frozen=True, kw_only=True, eq=False)
class Impairments:
    """How hard the virtual air is.

    Args:
        frequency_hz: the carrier frequency.
        ppm: each oscillator is off by up to so many parts per million, and the UAV's by just that.
        gain_spread_db: each sensor's gain is off by up to this much. In a room only its
            transmitter's is, which the beacon's level cannot show it.
        radio_delay: samples by which a timed burst is later than its timestamp. A B200's are 50.
        drops_s: when the UAV loses a block of samples. By default never.
        interference: samples that the UAV also hears, over and over.
        outsider: add a transmitter without the key, at 10 times a sensor's power. It sends a ballot
            of its own, forged beacons or replayed ones.
    """

    frequency_hz: Annotated[float, Flag("--frequency --freq HZ")] = 2.4e9
    ppm: Annotated[float, Flag("--ppm PPM")] = 25
    gain_spread_db: float = 10
    radio_delay: Annotated[int, Flag("--radio-delay SAMPLES")] = 50
    channel: Channel | Room = DEFAULT_CHANNEL
    outages: Outages = field(default_factory=Outages)
    drops_s: Annotated[Sequence[float], Flag("--drop SECONDS", repeated=True)] = ()
    interference: ComplexArray | None = None
    outsider: Annotated[str | None, Flag(choices=ATTACKS)] = None

    def __post_init__(self) -> None:
        checks.number("frequency_hz", self.frequency_hz, 1, 1e12)
        checks.number("ppm", self.ppm, 0, 200)
        checks.number("gain_spread_db", self.gain_spread_db, 0, 60)
        checks.integer("radio_delay", self.radio_delay, 0, 10_000)
        for time_s in self.drops_s:
            checks.number("the time of a drop", time_s, 0)


class Block(NamedTuple):
    samples: ComplexArray
    time: tuple[int, float] | None  # the `rx_time` of its first sample, if it follows a gap


class _Port:
    """A node's place in the air."""

    def __init__(self, radio: Radio) -> None:
        self.radio = radio
        self.steady: list[Path] = []  # what it hears without fading
        self.radiated: Path | None = None  # to where the other sensors hear it
        self.waiting = np.zeros(0, np.complex64)  # received, but not yet handed over
        self.handed_end = 0
        self.after_gap = True


class Medium:
    """Every node hears itself, the UAV hears the sensors, and they hear the UAV.

    In a room they also hear each other. A node's key is `UAV`, or the sensor's place from 0.
    """

    def __init__(
        self, link: Link, num_sensors: int, impairments: Impairments, seed: Randomness
    ) -> None:
        self.now = 0
        self._link, self._impairments, self._count = link, impairments, num_sensors
        self._drops = sorted(round(time_s * link.sample_rate) for time_s in impairments.drops_s)
        self._carrier = impairments.frequency_hz / link.sample_rate
        self._beacon_starts: deque[int] = deque(maxlen=8)
        # A sensor has put out all of a held answer, or the start of a timed one, by then.
        held_len = len(frame_of(link).burst(None, True)) if link.timing == "held" else 0
        self._busy_len = BEACON_LEN + 256 + held_len
        random = checks.generator(seed)
        self.fades = fades_of(impairments.channel, num_sensors, link.sample_rate, random)
        if max(self.fades.paths.profile.delays_ns) * 1e-9 * link.sample_rate > link.ofdm.fft_len:
            raise ValueError("the channel's last echo comes more than a symbol late")
        self._direct = delay_filters(ONE_PATH, link.sample_rate, 0)
        # A sensor of gain 1 starts at the link's SNR, and hears the beacon a little better.
        self._aligned = NOISE_POWER**0.5 * 10 ** (link.snr_db / 20) / frame_of(link).full_gain
        self._down = (NOISE_POWER / _BEACON_POWER) ** 0.5 * 10 ** ((max(link.snr_db, 15) + 3) / 20)
        self._ports = {UAV: self._new_port(impairments.ppm * random.choice([-1, 1]), random)}
        self._uplinks: list[Path] = []
        self._downlinks: list[Path] = []
        spread = np.linspace(-1, 1, num_sensors) if num_sensors > 1 else np.ones(num_sensors)
        clocks, gains = random.permutation(spread), random.permutation(spread)
        for key in range(num_sensors):
            self._ports[key] = self._new_port(impairments.ppm * clocks[key], random)
            self._join(key, 10 ** (impairments.gain_spread_db * gains[key] / 20), random)
        self._outsider = (
            self._let_in(impairments.outsider, random) if impairments.outsider else None
        )

    @property
    def time_s(self) -> float:
        return self.now / self._link.sample_rate

    def radio_of(self, key: int) -> Radio:
        return self._ports[key].radio

    def level_db(self, key: int) -> float | None:
        """How loud a sensor has lately been at the UAV."""
        return self._uplinks[key].level_db()

    def restart(self, key: int) -> None:
        """A new process has opened this radio."""
        self._ports[key].after_gap = True

    def step(self, listening: Sequence[int]) -> dict[int, Block]:
        """Let time pass. A node that is not listening loses its samples."""
        uav = self._ports[UAV].radio
        while uav.starts:
            self._beacon_starts.append(round(uav.starts.popleft() / uav.pace))
            self.fades.begin_round(self._beacon_starts[-1])
        before, self.now = self.now, self.now + buffer_len(self._link)
        stretches = self.fades.advance(before, self.now)
        neighbours = self._among_sensors(before)
        blocks = {}
        for key, port in self._ports.items():
            dropped = key == UAV and bool(self._drops) and self._drops[0] < self.now
            if dropped:
                self._drops.pop(0)
            if key == _OUTSIDER and self._outsider:
                bursts = self._outsider.hear(self._hear(key, stretches, None))
                port.radio.on_air.extend(bursts)
                self._beacon_starts.extend(start for start, _ in bursts)
            elif dropped or key not in listening:
                port.after_gap, port.waiting = True, port.waiting[:0]
            elif block := self._hand_over(key, self._hear(key, stretches, neighbours)):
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
        port = _Port(Radio(ppm, self._link.sample_rate, own, self._impairments.radio_delay))
        gain = _OWN_GAIN * np.exp(2j * np.pi * random.random())
        port.steady.append(Path(port.radio, port.radio, gain * self._direct, 0))
        return port

    def _join(self, key: int, gain: float, random: np.random.Generator) -> None:
        link, uav, sensor = self._link, self._ports[UAV].radio, self._ports[key].radio
        delay = random.random() * min(_MAX_PATH_DELAY_S * link.sample_rate, link.ofdm.cp_len / 8)
        filters = delay_filters(self.fades.paths.profile, link.sample_rate, delay)
        up = gain * self._aligned * 10 ** (-START_GAIN_DB / 20)
        down = self._down * (
            gain if self.fades.neighbours is None else 10 ** (_ROOM_BEACON_DB / 20)
        )
        self._uplinks.append(Path(sensor, uav, up * filters, self._carrier))
        self._downlinks.append(Path(uav, sensor, down * filters, self._carrier))
        if self.fades.neighbours is not None:
            self._ports[key].radiated = Path(sensor, uav, up * self._direct, self._carrier)

    def _let_in(self, attack: str, random: np.random.Generator) -> outsider.Outsider:
        nodes = dict(self._ports)
        port = self._ports[_OUTSIDER] = self._new_port(0, random)
        uav = nodes[UAV].radio
        port.steady = [Path(uav, port.radio, self._down * self._direct, self._carrier)]
        for key, node in nodes.items():
            gain = outsider.POWER**0.5 * (self._aligned if key == UAV else self._down)
            node.steady.append(Path(port.radio, node.radio, gain * self._direct, self._carrier))
        return outsider.Outsider(self._link, attack, random)

    def _among_sensors(self, before: int) -> ComplexArray | None:
        """What each sensor hears of the others, on the UAV's clock and carrier. None is silence.

        One product then serves all pairs, where a path for each would cost their number squared.
        """
        if self.fades.neighbours is None:
            return None
        uav = self._ports[UAV].radio
        # A sensor's own clock may count one sample more.
        sent = np.zeros((self._count, buffer_len(self._link) + 2), np.complex64)
        paths = (self._ports[key].radiated for key in range(self._count))
        active = [
            key for key, p in enumerate(paths) if p and p.add(sent[key], uav.index_at(before))
        ]
        return (
            self.fades.neighbours[:, active].astype(np.complex64) @ sent[active] if active else None
        )

    def _hear(
        self, key: int, stretches: list[Stretch], neighbours: ComplexArray | None
    ) -> ComplexArray:
        port, impairments = self._ports[key], self._impairments
        radio = port.radio
        first, end = radio.index_at(stretches[0].start), radio.index_at(self.now)
        antenna = np.zeros(end - first, np.complex64)
        for path in port.steady:
            path.add(antenna, first)
        fading = {key: self._downlinks[key]} if key >= 0 else {}
        if key == UAV and not impairments.outages.cover(self.time_s):
            fading = dict(enumerate(self._uplinks))
        for start, stop, gains, last in stretches:
            at = radio.index_at(start)
            part = antenna[at - first : radio.index_at(stop) - first]
            for sensor, path in fading.items():
                path.add(part, at, gains[sensor], None if last is None else last[sensor])
        if key == UAV and impairments.interference is not None:
            antenna += impairments.interference.take(np.arange(first, end), mode="wrap")
        if key >= 0 and neighbours is not None:
            antenna += self._downlinks[key].retuned(neighbours[key, : len(antenna)], first)
        return radio.digitise(antenna, NOISE_POWER)

    def _hand_over(self, key: int, samples: ComplexArray) -> Block | None:
        port, timed = self._ports[key], self._link.timing == "timed"
        port.waiting = np.concatenate([port.waiting, samples]) if len(port.waiting) else samples
        whole = len(port.waiting) - (0 if timed else len(port.waiting) % buffer_len(self._link))
        if not whole or (key != UAV and self._is_idle(port)):
            return None
        first = port.radio.index_at(self.now) - len(port.waiting)
        time = port.radio.time_of(first) if timed and port.after_gap else None
        samples, port.waiting = port.waiting[:whole], port.waiting[whole:]
        port.handed_end, port.after_gap = first + whole, False
        return Block(samples, time)

    def _is_idle(self, port: _Port) -> bool:
        """A sensor acts only on beacons, so the samples between them can wait.

        That changes no result, and saves half of the messages, which are most of the air's work.
        """
        if port.after_gap or port.radio.is_sending or len(port.waiting) >= period_len(self._link):
            return False
        handed = port.handed_end / port.radio.pace
        return not any(
            start + BEACON_LEN <= self.now and handed < start + self._busy_len
            for start in self._beacon_starts
        )
