# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulated world that the settings of `fly`, `air` and `rehearse` describe."""

from .. import checks
from ..channels.interference import read_interference
from ..checks import ComplexArray
from ..flags import Flag, Group, flags_of
from ..link.settings import Link
from ..sim.conditions import Conditions
from ..waveform.scheme import traits_of
from ._flight import sensors_of_site
from ._settings import Settings


def _site_implies(settings: Settings) -> dict[str, float]:
    """A site's few sensors get the scheme and the SNR of a radio link, as in `oac.fly`."""
    implied: dict[str, float] = {**sensors_of_site(settings)}
    if settings.command == "fly":
        link = Link()
        usual = {"repeats": traits_of(link.scheme).repeats, "snr": link.snr_db}
        implied |= {key: value for key, value in usual.items() if key not in settings.given}
    return implied


WORLD = Group(
    "simulated world",
    *flags_of(Conditions),
    Flag("--outage START:END", "seconds between which no sensor is heard", (), repeated=True),
    Flag("--interference FILE", "an IQ recording that the receiver also hears"),
    Flag("--interference-db DB", "the interference's power above the noise", 20.0),
    Flag("--interference-rate RATE", "the interference's samples a second. By default its file's."),
    Flag(
        "--max-time SECONDS",
        "give up after this long. By default several times what the mission needs.",
    ),
).changing("site", implies=_site_implies)


def interference_from(settings: Settings, noise_power: float) -> ComplexArray | None:
    if settings.interference is None:
        return None
    gain = 10 ** (checks.number("--interference-db", settings.interference_db, -100, 100) / 10)
    return read_interference(
        settings.interference,
        sample_rate=settings.rate,
        power=gain * noise_power,
        file_rate=settings.interference_rate,
        rng=settings.seed,
    )
