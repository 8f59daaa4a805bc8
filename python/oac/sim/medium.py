# SPDX-License-Identifier: GPL-3.0-or-later
"""The virtual air's samples: what each node hears of the others, one step of time after another."""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, NamedTuple

import numpy as np

from .. import checks
from ..channels.channel import Channel
from ..channels.hardware import Path, RadioModel, delay_filters
from ..channels.profiles import ONE_PATH
from ..channels.room import Room, free_space_loss_db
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
# At each receiver's converter, over full scale.
NOISE_POWER = 1e-8
DEFAULT_CHANNEL = Channel("epa", coherence="static")
_BEACON_POWER = 0.125  # on a subcarrier
_MAX_PATH_DELAY_S = 1e-6
# These are assumptions, not measurements. docs/reference/link.md gives the reasons.
_NOISE_DBM_HZ = -174 + 15  # thermal noise, and a noise figure
_OWN_POWER_DB = 92  # a full-scale tone over the noise, at the antenna: -7 dBm at 1 MS/s
_ANTENNA_SPACING_M = 0.025
_HELD_LEAKAGE_DB = -45


@dataclass(frozen=True, kw_only=True, eq=False)
class Impairments:
    """How hard the virtual air is.

    Args:
        frequency_hz: the carrier frequency.
        ppm: each oscillator is off by up to so many parts per million, and the UAV's by just that.
        gain_spread_db: each sensor's gain is off by up to this much. In a room only its
            transmitter's is, which the beacon's level cannot show it.
        radio_delay: samples by which a timed burst is later than its timestamp. A B200's are 50.
        antenna_spacing_m: in a room, between each radio's antennas for sending and receiving. 0 is
            one antenna, and so one path both ways. By default 0.025.
        tx_power_dbm: in a room, each radio's power at full scale. Levels then follow from free
            space, antennas of 0 dBi and a noise figure of 15 dB. By default the gains are
            set to suit the paths.
        coupling_db: the gain from a radio's transmitter to its own receiver.
        leakage_db: an idle transmitter's carrier, against its full scale. By default none on a
            timed link. On a held one -45, less any back-off that the scheme's peaks need.
        drops_s: when the UAV loses a block of samples. By default never.
        interference: samples that the UAV also hears, over and over.
        outsider: add a transmitter without the key, at 10 times a sensor's power. It sends a ballot
            of its own, forged beacons or replayed ones.
    """

    frequency_hz: Annotated[float, Flag("--frequency --freq HZ")] = 2.4e9
    ppm: Annotated[float, Flag("--ppm PPM")] = 25
    gain_spread_db: float = 10
    radio_delay: Annotated[int, Flag("--radio-delay SAMPLES")] = 50
    antenna_spacing_m: float | None = None
    tx_power_dbm: Annotated[float | None, Flag("--tx-power DBM")] = None
    coupling_db: float = -15
    leakage_db: float | None = None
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
        checks.number("coupling_db", self.coupling_db, -100, 0)
        checks.number("leakage_db", self.leakage_db or 0, -200, 0)
        checks.number("antenna_spacing_m", self.antenna_spacing_m or 0, 0, 1)
        checks.number("tx_power_dbm", self.tx_power_dbm or 0, -100, 40)
        needs_room = self.antenna_spacing_m or self.tx_power_dbm is not None
        if needs_room and not isinstance(self.channel, Room):
            raise ValueError(
                "an antenna spacing or a transmit power needs a room, for its distances"
            )
        for time_s in self.drops_s:
            checks.number("the time of a drop", time_s, 0)


class Block(NamedTuple):
    samples: ComplexArray
    time: tuple[int, float] | None  # the `rx_time` of its first sample, if it follows a gap


def _amplitude(above_noise_db: float) -> float:
    return math.sqrt(NOISE_POWER * 10 ** (above_noise_db / 10))


class _Port:
    """A node's place in the air."""

    def __init__(self, radio: RadioModel) -> None:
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
        spacing_m = impairments.antenna_spacing_m
        spacing_m = _ANTENNA_SPACING_M if spacing_m is None else spacing_m
        self.fades = fades_of(impairments.channel, num_sensors, link.sample_rate, random, spacing_m)
        if max(self.fades.paths.profile.delays_ns) * 1e-9 * link.sample_rate > link.ofdm.fft_len:
            raise ValueError("the channel's last echo comes more than a symbol late")
        self._direct = delay_filters(ONE_PATH, link.sample_rate, 0)
        self._aligned = _amplitude(link.snr_db) / frame_of(link).full_gain
        self._up, self._down, self._own = self._budget()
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

    def radio_of(self, key: int) -> RadioModel:
        return self._ports[key].radio

    def power_spread_db(self, keys: Iterable[int]) -> float | None:
        """Of these sensors, how much louder the loudest has lately been than the faintest."""
        levels = [level for key in keys if (level := self._uplinks[key].level_db()) is not None]
        return round(max(levels) - min(levels), 2) if levels else None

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
        for port in self._ports.values():
            port.radio.leak(before, self.now)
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

    def _budget(self) -> tuple[float, float, float]:
        """The amplitude gains of the uplink, of the downlink, and of a radio to itself."""
        link, impairments = self._link, self._impairments
        if impairments.tx_power_dbm is not None and isinstance(impairments.channel, Room):
            power_db = impairments.tx_power_dbm - _NOISE_DBM_HZ - 10 * math.log10(link.sample_rate)
            across = _amplitude(power_db - free_space_loss_db(impairments.channel))
            return across, across, _amplitude(power_db + impairments.coupling_db)
        # A sensor of gain 1 starts at the link's SNR, and hears the beacon a little better.
        up = self._aligned * 10 ** (-START_GAIN_DB / 20)
        down = _amplitude(max(link.snr_db, 15) + 3) / _BEACON_POWER**0.5
        return up, down, _amplitude(_OWN_POWER_DB + impairments.coupling_db)

    def _new_port(self, ppm: float, random: np.random.Generator) -> _Port:
        own = np.random.default_rng(checks.native_seed(random))
        leakage_db, delay = self._impairments.leakage_db, self._impairments.radio_delay
        if leakage_db is None:
            backoff = min(frame_of(self._link).full_gain, 1)
            leakage = (self._link.timing == "held") * backoff * 10 ** (_HELD_LEAKAGE_DB / 20)
        else:
            leakage = 10 ** (leakage_db / 20)
        port = _Port(RadioModel(ppm, self._link.sample_rate, own, delay, leakage))
        gain = self._own * np.exp(2j * np.pi * random.random())
        port.steady.append(Path(port.radio, port.radio, gain * self._direct, 0))
        return port

    def _join(self, key: int, gain: float, random: np.random.Generator) -> None:
        link, uav, sensor = self._link, self._ports[UAV].radio, self._ports[key].radio
        delay = random.random() * min(_MAX_PATH_DELAY_S * link.sample_rate, link.ofdm.cp_len / 8)
        filters = delay_filters(self.fades.paths.profile, link.sample_rate, delay)
        up, down = gain * self._up, self._down * (gain if self.fades.neighbours is None else 1)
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
                way = (int(key != UAV), sensor)
                path.add(part, at, gains[way], None if last is None else last[way])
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
