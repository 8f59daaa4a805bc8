# SPDX-License-Identifier: GPL-3.0-or-later
"""What the UAV and its sensors must agree on."""

import json
import math
import zlib
from dataclasses import KW_ONLY, asdict, dataclass, fields
from functools import cached_property
from typing import Any

from .. import checks
from ..limits import MAX_VOTES_IN_BLOCKS
from ..waveform.catalogue import SCHEMES
from ..waveform.complementary import ComplementaryScheme
from ..waveform.ofdm import Ofdm, ofdm_for, require_unused_bins
from ..waveform.scheme import Scheme, checked_scheme
from .frames import Frame, HeldFrame, TimedFrame

TIMINGS = ("timed", "held")
DC_GAP = 2
_DEFAULT_TURNAROUND_S = {"timed": 0.003, "held": 0.01}
_DEFAULT_SCHEME = ComplementaryScheme(repeats=8)


@dataclass(frozen=True, init=False)
class Link:
    """The settings of a radio link. Give every node the same ones.

    Args:
        scheme: by default the paper's, with 3 votes, m = 6 and 8 repeats.
        ofdm: by default `Ofdm.for_scheme(scheme, dc_gap=2)`.
        timing: "timed" needs a radio with timestamps, such as a USRP. "held" needs none, and a
            built-in scheme whose votes fit in one symbol.
        period_s: time between rounds. By default 0.01 s, or what the frame needs if that is more.
        turnaround_s: how long a host may take from hearing the beacon to being on the air. By
            default 3 ms when timed, and 10 ms when held.
        snr_db: to which the UAV aligns each sensor, on one subcarrier.
    """

    scheme: Scheme
    _: KW_ONLY
    ofdm: Ofdm
    timing: str
    sample_rate: float
    period_s: float
    turnaround_s: float
    snr_db: float

    def __init__(
        self,
        scheme: Scheme = _DEFAULT_SCHEME,
        *,
        ofdm: Ofdm | None = None,
        timing: str = "timed",
        sample_rate: float = 1e6,
        period_s: float | None = None,
        turnaround_s: float | None = None,
        snr_db: float = 20,
    ) -> None:
        checked_scheme(scheme, max_votes=MAX_VOTES_IN_BLOCKS)
        checks.choice("timing", timing, TIMINGS)
        if turnaround_s is None:
            turnaround_s = _DEFAULT_TURNAROUND_S[timing]
        checks.settle(
            self,
            scheme=scheme,
            ofdm=ofdm_for(scheme, ofdm or Ofdm.for_scheme(scheme, dc_gap=DC_GAP)),
            timing=timing,
            sample_rate=checks.number("sample_rate", sample_rate, 1e4, 1e9),
            turnaround_s=checks.number("turnaround_s", turnaround_s, 0, 1),
            snr_db=checks.number("snr_db", snr_db, -10, 60),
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
    def shortest_period_s(self) -> float:
        return self._frame.length / self.sample_rate

    @cached_property
    def _frame(self) -> Frame:
        kind = TimedFrame if self.timing == "timed" else HeldFrame
        return kind(self.scheme, self.ofdm, round(self.turnaround_s * self.sample_rate))

    @cached_property
    def _hash(self) -> int:
        shared = describe(self)
        del shared["period_s"], shared["snr_db"]
        shared["scheme"].pop("detector", None)
        return zlib.crc32(json.dumps(shared, sort_keys=True).encode()) & 0xFFFF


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


def checked_link(link: Link) -> Link:
    if not isinstance(link, Link):
        raise ValueError(f"link must be an oac.Link, not {link!r}")
    return link


def describe(link: Link) -> dict[str, Any]:
    """The settings as JSON values. Recordings store them and beacons hash them, so keys stay."""
    plain = {field.name: getattr(link, field.name) for field in fields(link)}
    name = next((name for name, kind in SCHEMES.items() if type(link.scheme) is kind), None)
    if name:
        scheme = {"name": name, **asdict(link.scheme)}  # type: ignore[call-overload]
        if scheme.get("scaling") == math.inf:
            scheme["scaling"] = None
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
        return Link(**{**description, **parts})
    except (KeyError, TypeError):
        raise ValueError("the link's settings are damaged") from None
