# SPDX-License-Identifier: GPL-3.0-or-later
"""What `cast` and `listen` share: their flags, and a sound card or radio that works one way."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from ..beaconless.band import Band
from ..devices.radios.base import Tuning
from ..devices.radios.one_way import ONE_WAY_RADIOS, OneWay, open_sound
from ..flags import Flag, Group, flag_of, flags_of
from ..flowgraphs.beaconless import run_on
from . import _console
from ._output import warn
from ._settings import Settings

VOTE = Group("vote", flag_of(Band, "num_votes"), flag_of(Band, "groups"))
DEVICE = Group(
    "sound card or radio",
    Flag(
        "--radio NAME",
        "sound is the sound card, and soapy any radio that --device names for SoapySDR. Nothing "
        "here has run on a loudspeaker, a microphone or a radio yet.",
        "sound",
        choices=["sound", *ONE_WAY_RADIOS],
    ),
    *flags_of(Tuning),
    Flag(
        "--rate HZ",
        "samples a second. By default what a file states, or 48,000 for sound, or for a radio 2e6 "
        "or what the groups need.",
    ),
    Flag("--duration SECONDS", "end after so long. By default at Ctrl-C."),
).changing(
    "device",
    meaning="an ALSA device such as pulse, a UHD address, an IIO URI or SoapySDR's arguments. By "
    "default the usual sound card, or the only radio that is there.",
)


def medium_of(settings: Settings) -> str:
    return "sound" if settings.radio == "sound" else "radio"


def open_device(settings: Settings, rate: float, *, sends: bool) -> OneWay:
    if settings.duration is not None and not settings.duration > 0:
        raise ValueError(f"--duration must be above 0, not {settings.duration:g}")
    _console.divert_driver_text()
    if settings.radio == "sound":
        if settings.frequency is not None:
            raise ValueError("--frequency is for a radio: name it with --radio")
        with _console.silenced():
            return open_sound(settings.device, rate, sends=sends)
    if settings.frequency is None:
        allowed = " that you are allowed to transmit on" if sends else ""
        raise ValueError(f"--radio {settings.radio} needs a --frequency{allowed}")
    device = ONE_WAY_RADIOS[settings.radio](rate, settings.make(Tuning), sends=sends)
    warn(device.summary)
    return device


def run(settings: Settings, device: OneWay, block: Any, tick: Callable[[], object]) -> None:
    """Until --duration or Ctrl-C. `tick` is called twenty times a second."""
    end = time.monotonic() + (settings.duration or math.inf)

    def go_on() -> bool:
        tick()
        return time.monotonic() < end

    with suppress(KeyboardInterrupt):
        run_on(device, block, go_on)
