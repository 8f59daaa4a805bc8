# SPDX-License-Identifier: GPL-3.0-or-later
"""An uplink as plain named settings, which is what flags give and what a table's row can hold."""

import inspect
import math
from dataclasses import dataclass, fields, replace
from functools import lru_cache
from typing import Annotated, Any

from .. import checks
from ..channels.channel import Channel, as_channel
from ..channels.uplink import Uplink
from ..flags import Flag
from ..waveform.catalogue import SCHEMES, comparable_scheme
from ..waveform.complementary import DETECTORS
from ..waveform.ofdm import Ofdm
from ..waveform.scheme import Scheme, checked_scheme, traits_of
from .named import Named

_UNBIASED = "unbiased"
_LAYOUT = ("votes_per_symbol", "repeats", "detector", "groups")
ESTIMATE = ("threshold", "phase_error_deg", "estimate_age_s", "speed_m_s", "carrier_hz")
_FAULTS = ("timing_offset", "carrier_offset", "power_error_db", "backoff_db")
_CHANNEL = ("coherence", "k_factor_db", "sample_rate", *_FAULTS)


@dataclass(frozen=True, kw_only=True)
class UplinkSettings:
    """Each is the argument of that name of a scheme, `Ofdm`, `Channel` or `Uplink`.

    None leaves the default of whatever takes it.

    Attributes:
        scheme: a built-in one's name, or a `Named` class or object.
        m: a symbol has about 2^m subcarriers, for up to m votes.
        votes: questions in a round. By default m, or as many as a user's scheme has.
        votes_per_symbol: votes in one OFDM symbol. With fewer than m, each gets more subcarriers.
            By default m, and for a baseline all.
        repeats: how often each symbol is sent in a round. By default 1.
        detector: "energy" compares sums of |r|^2, and "magnitude" sums of |r|. "unbiased" is
            energy, with the known noise taken off Goldenbaum's margins. By default energy.
        fft_len: the FFT's length in samples. By default twice the subcarriers, up to a power of 2.
        cp_len: the cyclic prefix in samples. By default a quarter of the FFT.
        groups: deal the sensors into so many groups, each with subcarriers of its own. It takes
            spare slots of the complementary scheme. By default 1.
        tones: FSK's subcarriers for each side of a vote, and the other baselines' for a vote. By
            default about 2^m / m for a vote.
        channel: whatever `Uplink` takes as one, or that as `Named`.
    """

    scheme: str | Named = "complementary"
    m: Annotated[int, Flag("-m M")] = 6
    sensors: int = 50
    snr_db: float = 10.0
    channel: Any = "selective"
    antennas: int | None = None
    votes: int | None = None
    votes_per_symbol: int | None = None
    repeats: int | None = None
    detector: Annotated[str | None, Flag(choices=(*DETECTORS, _UNBIASED))] = None
    threshold: float | None = None
    phase_error_deg: float | None = None
    estimate_age_s: float | None = None
    speed_m_s: float | None = None
    carrier_hz: float | None = None
    fft_len: int | None = None
    cp_len: int | None = None
    sample_rate: float | None = None
    coherence: str | None = None
    k_factor_db: float | None = None
    timing_offset: int | None = None
    carrier_offset: float | None = None
    power_error_db: float | None = None
    backoff_db: float | None = None
    groups: int | None = None
    tones: int | None = None

    def make_scheme(self) -> Scheme:
        if isinstance(self.scheme, Named):
            return self._own_scheme(self.scheme)
        votes = self.m if self.votes is None else self.votes
        options, kind = self._given(_LAYOUT), SCHEMES.get(self.scheme)
        if self.detector == _UNBIASED:
            del options["detector"]
            if hasattr(kind, "noise_power"):
                options["noise_power"] = checks.noise_power(self.snr_db)
        tones = None if hasattr(kind, "m") else self.tones
        scheme = comparable_scheme(self.scheme, votes, self.m, tones, **options)
        # The other schemes estimate no channel, so the estimate's faults are nothing to them.
        if traits_of(scheme).inversion is None:
            return scheme
        return replace(scheme, **self._given(ESTIMATE))  # type: ignore[type-var]

    def make_uplink(self) -> Uplink:
        scheme, changes = self.make_scheme(), self._given(_CHANNEL)
        if self.antennas is not None:
            changes["num_antennas"] = self.antennas
        channel = as_channel(
            self.channel.thing if isinstance(self.channel, Named) else self.channel
        )
        if self.k_factor_db is not None and hasattr(channel.fading, "k_factor_db"):
            room: Any = channel.fading
            changes["fading"] = replace(room, k_factor_db=self.k_factor_db)
        return Uplink(
            scheme,
            num_sensors=self.sensors,
            snr_db=self.snr_db,
            channel=replace(channel, **changes) if changes else channel,
            ofdm=Ofdm.for_scheme(scheme, fft_len=self.fft_len, cp_len=self.cp_len),
        )

    def record(self, uplink: Uplink) -> dict[str, Any]:
        """Every setting as the uplink came to have it, and None for one that does not apply."""
        scheme, channel = uplink.scheme, uplink.channel
        found = {name: _label(getattr(self, name)) for name in ("scheme", "channel")}
        found |= {name: self._of_scheme(scheme, name) for name in ("m", *_LAYOUT, *ESTIMATE)}
        found |= {name: _of_channel(channel, name) for name in _CHANNEL}
        found |= {
            "sensors": uplink.num_sensors,
            "snr_db": uplink.snr_db,
            "antennas": channel.num_antennas,
            "votes": scheme.num_votes,
            "fft_len": uplink.ofdm.fft_len,
            "cp_len": uplink.ofdm.cp_len,
            "tones": None if hasattr(scheme, "m") or isinstance(self.scheme, Named) else self.tones,
        }
        if self.detector == _UNBIASED and hasattr(scheme, "noise_power"):
            found["detector"] = _UNBIASED
        own = (part.digest for part in (self.scheme, self.channel) if isinstance(part, Named))
        return {field.name: found[field.name] for field in fields(UplinkSettings)} | {
            "subcarriers": scheme.num_subcarriers,
            "symbols": scheme.num_symbols,
            "digest": "".join(f"x{digest}" for digest in own if digest) or None,
        }

    def _given(self, names: tuple[str, ...]) -> dict[str, Any]:
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}

    def _offered(self) -> dict[str, Any]:
        defaults = {"num_votes": self.m if self.votes is None else self.votes, "repeats": 1}
        return defaults | self._given(("m", *_LAYOUT, *ESTIMATE))

    def _of_scheme(self, scheme: Scheme, name: str) -> Any:
        if isinstance(self.scheme, Named):
            passed = self._offered().get(name) if takes(self.scheme, name) else None
        else:
            passed = self.m if name == "m" else None
        held = getattr(scheme, name, None)
        return held if isinstance(held, int | float | str) else passed

    def _own_scheme(self, own: Named) -> Scheme:
        """A class is given whichever of the settings its constructor names."""
        for name, value in self._given(_LAYOUT).items():
            if not takes(own, name) and value != getattr(own.thing, name, None):
                raise ValueError(
                    f"scheme {own.label} takes no {name}. To set that, give a class, and not an "
                    f"object, whose constructor has the argument {name}."
                )
        scheme = own.thing
        if inspect.isclass(scheme):
            offered = self._offered()
            try:
                scheme = scheme(**{name: v for name, v in offered.items() if takes(own, name)})
            except Exception as error:
                raise ValueError(f"scheme {own.label} cannot be made: {error!r}") from error
        try:
            checked_scheme(scheme)
        except ValueError as error:
            raise ValueError(f"scheme {own.label}: {error}") from None
        if self.votes not in (None, scheme.num_votes):
            raise ValueError(
                f"scheme {own.label} has {scheme.num_votes} votes, and {self.votes} are needed. "
                "Let its constructor take num_votes."
            )
        return scheme


def takes(own: Named, argument: str) -> bool:
    """Whether the user's scheme is a class whose constructor has this argument."""
    return inspect.isclass(own.thing) and argument in _arguments(own)


@lru_cache(maxsize=16)
def _arguments(own: Named) -> frozenset[str]:
    return frozenset(inspect.signature(own.thing).parameters)


def _label(choice: Any) -> Any:
    return choice.label if isinstance(choice, Named) else choice


def _of_channel(channel: Channel, name: str) -> Any:
    """A linear amplifier has no back-off, and a fault for each sensor is only in the digest."""
    value = getattr(channel.fading, name, getattr(channel, name))
    unstated = isinstance(value, tuple) or (name == "backoff_db" and value == math.inf)
    return None if unstated else value
