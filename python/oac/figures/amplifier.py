# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures on peak power, and on what an amplifier makes of it."""

import numpy as np

from ..analysis.signal_quality import leakage_db, pmepr_db
from ..checks import ComplexArray
from ..waveform.scheme import Scheme
from .chart import Chart, Curve, Sample
from .study import Study


def _symbols(study: Study, scheme: Scheme, plus: float, zero: float, count: int) -> ComplexArray:
    random = np.random.default_rng(study.seed)
    votes = random.choice([1, 0, -1], (count, scheme.num_votes), p=[plus, zero, 1 - plus - zero])
    return scheme.encode(votes.astype(np.int8), rng=random).reshape(-1, scheme.num_subcarriers)


def pmepr(study: Study) -> Chart:
    levels = np.arange(0, 12.01, 0.05).round(2)
    curves = []
    for style, (label, scheme) in enumerate(study.schemes(8).items()):
        for colour, zero in enumerate((0.1, 0.3, 0.6)):
            symbols = _symbols(study, scheme, 0.1, zero, study.either(2000, 20_000))
            ratios = pmepr_db(symbols[symbols.any(axis=1)])
            samples = [Sample(level, np.mean(ratios > level + 1e-4)) for level in levels]
            curves.append(Curve(f"{label}, P(0) = {zero}", samples, colour, style))
    return Chart(
        "Peak-to-mean envelope power ratio, P(+1) = 0.1",
        "PMEPR (dB)",
        "share of symbols above it",
        {"": curves},
        log_range=(1e-3, 1.2),
        markers=False,
    )


def leakage(study: Study) -> Chart:
    panels: dict[str, list[Curve]] = {}
    for zero in (0.1, 0.6):
        curves = panels[f"P(0) = {zero}, +1 and -1 alike"] = []
        for style, (label, scheme) in enumerate(study.schemes(6).items()):
            symbols = _symbols(study, scheme, (1 - zero) / 2, zero, study.either(200, 3000))
            samples = [Sample(db, leakage_db(symbols, db)) for db in range(13)]
            curves.append(Curve(label, samples, style, style))
    title = "Leakage into the adjacent band through a Rapp amplifier, p = 3"
    return Chart(title, "back-off (dB)", "adjacent over own band (dB)", panels, 2)
