# SPDX-License-Identifier: GPL-3.0-or-later
"""The error-rate figures: the paper's two, and those that it leaves out."""

from collections.abc import Callable, Iterable
from functools import partial
from itertools import product

import numpy as np

from .. import checks
from ..analysis.experiment import Experiment
from ..channels.channel import Channel, Fading
from ..channels.uplink import Uplink
from ..waveform.baselines import GoldenbaumScheme
from ..waveform.ofdm import Ofdm
from ..waveform.scheme import Scheme
from .chart import Chart, Curve
from .study import Study

_RATE = "error rate of the majority"
_LINES = "Markers: simulation, with 95 % intervals. Lines: theory, where fading is selective."
_TYPICAL = "50 sensors, P(+1) = 0.7, P(0) = 0.1"


def _curves(
    study: Study,
    ms: Iterable[int],
    xs: Iterable[float],
    experiment: Callable[[Scheme, float], Experiment],
    most: int = 100_000,
) -> list[Curve]:
    sizes, curves = list(ms), dict[str, Curve]()
    for size, m in enumerate(sizes):
        for style, (label, scheme) in enumerate(study.schemes(m).items()):
            # A user's scheme that ignores m is drawn once, in the last colour.
            fixed = len(sizes) > 1 and label in study.own_schemes(m + 1)
            colour = -1 if fixed else size if len(sizes) > 1 else style
            if label not in curves:
                samples = study.sweep(xs, partial(experiment, scheme), most=most)
                curves[label] = Curve(label, samples, colour, style)
    return list(curves.values())


def _at_chance(fading: Fading, zero: float, scheme: Scheme, plus: float) -> Experiment:
    return Experiment(Uplink(scheme, channel=fading), plus=plus, zero=zero)


def error_vs_probability(study: Study) -> Chart:
    panels = {}
    for zero, fading in product((0.1, 0.6), ("phase", "flat", "selective")):
        chances = np.linspace(0, 1 - zero, study.either(7, 21)).round(6)
        curves = _curves(study, (4, 6, 8), chances, partial(_at_chance, fading, zero))
        panels[f"{fading} channel, P(0) = {zero}"] = curves
    title = f"50 sensors at 10 dB, ties counted. {_LINES}"
    return Chart(title, "P(+1)", _RATE, panels, 3, (1e-5, 1))


def _at_count(plus: float, zero: float, scheme: Scheme, ayes: float) -> Experiment:
    return Experiment(Uplink(scheme), plus=plus, zero=zero, counts=(int(ayes), 40 - int(ayes)))


def error_vs_count(study: Study) -> Chart:
    others = {
        "other votes all +1": (1, 0),
        "other votes +1 or -1 at random": (1 / 2, 0),
        "other votes abstain": (0, 1),
        "other votes +1, -1 or 0 at random": (1 / 3, 1 / 3),
    }
    counts = range(22, 41, study.either(3, 2))
    panels = {
        name: _curves(study, range(3, 8), counts, partial(_at_count, *chances), 300_000)
        for name, chances in others.items()
    }
    title = f"50 sensors at 10 dB, of which 10 abstain.\n{_LINES}"
    return Chart(title, "sensors that vote +1", _RATE, panels, 2, (1e-6, 1))


def error_vs_snr(study: Study) -> Chart:
    """Noise pushes Goldenbaum's detector toward +1, so one panel alone would flatter it."""

    def experiment(plus: float, scheme: Scheme, snr_db: float) -> Experiment:
        return Experiment(Uplink(scheme, snr_db=snr_db), plus=plus, zero=0.1)

    def without_bias(plus: float, snr_db: float) -> Experiment:
        scheme = GoldenbaumScheme(6, noise_power=checks.noise_power(snr_db))
        return experiment(plus, scheme, snr_db)

    snrs, panels = range(-25, 21, study.either(9, 3)), {}
    for side, plus in ("+1", 0.7), ("-1", 0.2):
        curves = _curves(study, [6], snrs, partial(experiment, plus))
        unbiased = study.sweep(snrs, partial(without_bias, plus))
        curves.append(Curve("Goldenbaum, L = 11, noise taken off", unbiased, 1, len(curves)))
        panels[f"most vote {side}: P(+1) = {plus}"] = curves
    title = f"50 sensors, P(0) = 0.1.\n{_LINES}"
    return Chart(title, "SNR of one sensor (dB)", _RATE, panels, 2, (1e-3, 1))


def _fault_chart(study: Study, fault: str, bounds: Iterable[float], x_label: str) -> Chart:
    def experiment(scheme: Scheme, bound: float) -> Experiment:
        channel = Channel("flat", **{fault: bound})  # type: ignore[arg-type]
        ofdm = Ofdm.for_scheme(scheme, fft_len=128 if scheme.num_subcarriers < 128 else None)
        return Experiment(Uplink(scheme, channel=channel, ofdm=ofdm), plus=0.7, zero=0.1)

    curves = _curves(study, [6], bounds, experiment, 20_000)
    return Chart(f"{_TYPICAL}, flat fading", x_label, _RATE, {"": curves}, 1, (1e-2, 1))


def error_vs_timing(study: Study) -> Chart:
    bounds = range(0, 161, study.either(32, 16))
    return _fault_chart(study, "timing_offset", bounds, "latest sensor (samples; the prefix is 32)")


def error_vs_carrier(study: Study) -> Chart:
    bounds = np.linspace(0, 3, study.either(5, 13))
    return _fault_chart(study, "carrier_offset", bounds, "largest carrier offset (subcarriers)")


def error_by_channel(study: Study) -> Chart:
    fadings: dict[str, Fading] = {name: name for name in ("selective", "epa", "eva", "etu")}
    if study.measured:
        fadings["measured"] = study.measured
    chances = np.linspace(0.45, 0.9, study.either(4, 10)).round(6)
    panels = {
        label: [
            Curve(name, study.sweep(chances, partial(_at_chance, fading, 0.1, scheme)), colour)
            for colour, (name, fading) in enumerate(fadings.items())
        ]
        for label, scheme in study.schemes(6).items()
    }
    title = f"50 sensors at 10 dB and 1 MS/s, P(0) = 0.1. {_LINES}"
    return Chart(title, "P(+1)", _RATE, panels, len(panels), (1e-5, 1))
