# SPDX-License-Identifier: GPL-3.0-or-later
"""What the UAV and its sensors must agree on."""

import json
import math
import zlib
from dataclasses import KW_ONLY, asdict, dataclass, fields, replace
from functools import cached_property
from typing import Annotated, Any

import numpy as np

from .. import checks
from ..checks import VoteArray
from ..files.text import FilePath
from ..flags import Flag
from ..limits import MAX_VOTES_IN_BLOCKS
from ..waveform.catalogue import SCHEMES
from ..waveform.complementary import ComplementaryScheme
from ..waveform.ofdm import Ofdm, ofdm_for, require_unused_bins
from ..waveform.scheme import Scheme, checked_scheme, traits_of
from .mac.keys import Key, checked_key
from .phy.frames import Frame, HeldFrame, TimedFrame
from .phy.signs import round_signs

TIMINGS = ("timed", "held")
DC_GAP = 2
MAX_NETWORK = 65_535
_DEFAULT_TURNAROUND_S = {"timed": 0.003, "held": 0.01}
_DEFAULT_SCHEME = ComplementaryScheme(repeats=8)
# Beacons announce these by their index, so the order is part of the protocol.
_NAMES = {"scheme": ("a user's own", "complementary", "goldenbaum", "fsk"), "timing": TIMINGS}


@dataclass(frozen=True, init=False)
class Link:
    """The settings of a radio link. Give every node the same ones.

    Args:
        scheme: by default the paper's, with 3 votes, m = 6 and 8 repeats.
        ofdm: by default `Ofdm.for_scheme(scheme, dc_gap=2)`.
        timing: "timed" sensors answer at a timestamp, as a USRP can. "held" ones need none, and
            repeat their symbol until all overlap: a built-in scheme's votes must fit in that one.
        sample_rate: the radios' samples a second.
        period_s: the time from one round to the next. By default 0.01 s, or what the frame needs.
        turnaround_s: how long a host may take from hearing the beacon to being on the air. By
            default 3 ms when timed, and 10 ms when held.
        snr_db: the SNR on one subcarrier to which the UAV aligns each sensor.
        groups: sensors share the subcarriers out among so many groups, by their ids, and fades
            between groups cancel. A group for each sensor is frequency division.
        network: the network's number, from 0 to 65,535. Nodes ignore other networks.
        key: the path of a key file, as `gr_oac link --new-key` writes. With it an outsider can jam
            the link, but not steer. The hosts' clocks must then agree within 30 s.
    """

    scheme: Scheme
    _: KW_ONLY
    ofdm: Ofdm
    timing: str
    sample_rate: float
    period_s: float
    turnaround_s: float
    snr_db: float
    network: int
    key: Key | None

    def __init__(
        self,
        scheme: Scheme = _DEFAULT_SCHEME,
        *,
        ofdm: Ofdm | None = None,
        timing: Annotated[str, Flag(choices=TIMINGS)] = "timed",
        sample_rate: Annotated[float, Flag("--rate RATE")] = 1e6,
        period_s: float | None = None,
        turnaround_s: float | None = None,
        snr_db: float = 20.0,
        groups: int = 1,
        network: int = 0,
        key: Annotated[Key | FilePath | None, Flag("--key FILE")] = None,
    ) -> None:
        checked_scheme(scheme, max_votes=MAX_VOTES_IN_BLOCKS)
        if traits_of(scheme).inversion is not None:
            raise ValueError("the coherent scheme needs channel estimates, which the link lacks")
        if checks.integer("groups", groups) not in (1, traits_of(scheme).groups):
            if not isinstance(scheme, ComplementaryScheme) or scheme.groups > 1:
                raise ValueError("groups need a complementary scheme that has none of its own")
            scheme = replace(scheme, groups=groups)
        checks.choice("timing", timing, TIMINGS)
        if turnaround_s is None:
            turnaround_s = _DEFAULT_TURNAROUND_S[timing]
        if ofdm is None:
            ofdm = Ofdm.for_scheme(scheme, dc_gap=DC_GAP)
        checks.settle(
            self,
            scheme=scheme,
            ofdm=ofdm_for(scheme, ofdm),
            timing=timing,
            sample_rate=checks.number("sample_rate", sample_rate, 1e4, 1e9),
            turnaround_s=checks.number("turnaround_s", turnaround_s, 0, 1),
            snr_db=checks.number("snr_db", snr_db, -10, 60),
            network=checks.integer("network", network, 0, MAX_NETWORK),
            key=checked_key(key),
        )
        require_unused_bins(self.ofdm)
        shortest = self.shortest_period_s
        if period_s is None:
            period_s = max(0.01, math.ceil(1e3 * shortest) / 1e3)
        if checks.number("period_s", period_s, 1e-4, 10) < shortest:
            raise ValueError(
                f"period_s {period_s:g} is too short: a {timing} frame at {sample_rate:g} samples "
                f"a second takes {shortest:g} s"
            )
        checks.settle(self, period_s=float(period_s))

    @property
    def groups(self) -> int:
        """How many groups the scheme has."""
        return traits_of(self.scheme).groups

    @property
    def shortest_period_s(self) -> float:
        """The least `period_s` that has room for the beacon, the turnaround and the answer."""
        return self._frame.length / self.sample_rate

    @cached_property
    def _frame(self) -> Frame:
        kind = TimedFrame if self.timing == "timed" else HeldFrame
        return kind(self.scheme, self.ofdm, round(self.turnaround_s * self.sample_rate))

    @cached_property
    def _hash(self) -> int:
        shared = describe(self)
        del shared["period_s"], shared["snr_db"], shared["network"]
        shared["scheme"].pop("detector", None)
        return zlib.crc32(json.dumps(shared, sort_keys=True).encode()) & 0xFFFF

    @cached_property
    def _announced(self) -> list[tuple[str, float]]:
        """Beacons announce each in turn, so the order is part of the protocol."""
        scheme, ofdm, traits = self.scheme, self.ofdm, traits_of(self.scheme)
        name = describe(self)["scheme"]["name"]
        settings = {
            "scheme": _NAMES["scheme"].index(name) if name in _NAMES["scheme"] else 0,
            "timing": TIMINGS.index(self.timing),
            "rate": self.sample_rate,
            "votes": scheme.num_votes,
            "m": getattr(scheme, "m", 0),
            "groups": traits.groups,
            "votes per symbol": traits.slots,
            "repeats": traits.repeats,
            "subcarriers": ofdm.num_subcarriers,
            "FFT length": ofdm.fft_len,
            "prefix": ofdm.cp_len,
            "DC gap": ofdm.dc_gap,
            "turnaround": self.turnaround_s,
        }
        return [(name, float(np.float32(value))) for name, value in settings.items()]


def frame_of(link: Link) -> Frame:
    """Where the parts of a round lie, and how they are made and read."""
    return link._frame


def period_len(link: Link) -> int:
    """Samples from one beacon to the next."""
    return round(link.period_s * link.sample_rate)


def buffer_len(link: Link) -> int:
    """How many samples a radio should move at a time, so that the turnaround can be met."""
    turnaround = frame_of(link).turnaround
    if link.timing == "timed":
        return (turnaround - 200) * 7 // 8
    return 1 << ((turnaround - 200) // 4).bit_length() - 1


def settings_hash(link: Link) -> int:
    """Of what a sensor needs to know. The period, SNR and detector are the UAV's affair."""
    return link._hash


def announcement(link: Link, number: int) -> tuple[int, float]:
    """The index and the value of the setting that this round's beacon announces."""
    index = number % len(link._announced)
    return index, link._announced[index][1]


def setting_that_differs(link: Link, index: int, value: float) -> str | None:
    """In words, if the setting that a beacon announces is not this link's."""
    if index >= len(link._announced) or value == link._announced[index][1]:
        return None
    name, own = link._announced[index]
    words: dict[float, str] = dict(enumerate(_NAMES.get(name, ())))
    theirs, ours = (words.get(each, f"{each:.7g}") for each in (value, own))
    return f"the UAV has {name} {theirs}, and this node {ours}"


def signs_of(link: Link, run: int, number: int) -> VoteArray:
    """The signs of this round's answers, (repeats or 1, num_votes)."""
    return round_signs(link.key, run, number, link._frame.detector.repeats, link.scheme.num_votes)


def checked_link(link: Link) -> Link:
    return checks.instance("link", link, Link)


def describe(link: Link) -> dict[str, Any]:
    """The settings but the key, as JSON values. Files store them and beacons hash them."""
    plain = {each.name: getattr(link, each.name) for each in fields(link) if each.name != "key"}
    name = next((name for name, kind in SCHEMES.items() if type(link.scheme) is kind), None)
    if name:
        scheme = {"name": name, **asdict(link.scheme)}  # type: ignore[call-overload]
        if scheme.get("scaling") == math.inf:
            scheme["scaling"] = None
        # Left out, so that links of 1.0 keep their hash.
        for later, default in ("groups", 1), ("noise_power", 0):
            if scheme.get(later) == default:
                del scheme[later]
    else:
        sizes = ("num_votes", "num_symbols", "num_subcarriers")
        scheme = {"name": type(link.scheme).__name__, **{s: getattr(link.scheme, s) for s in sizes}}
    return {**plain, "scheme": scheme, "ofdm": asdict(link.ofdm)}


def link_from(description: Any) -> Link:
    """Undo `describe`."""
    try:
        scheme = dict(description["scheme"])
        name = scheme.pop("name")
        if name not in SCHEMES:
            raise ValueError(f"scheme {name!r} is a user's own. Give oac.decode its link.")
        if scheme.get("scaling", 0) is None:
            scheme["scaling"] = math.inf
        parts = {"scheme": SCHEMES[name](**scheme), "ofdm": Ofdm(**description["ofdm"])}
        return Link(**{**description, **parts, "key": None})
    except (KeyError, TypeError):
        raise ValueError("the link's settings are damaged") from None
