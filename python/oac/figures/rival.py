# SPDX-License-Identifier: GPL-3.0-or-later
"""The figure that says when adding in the air pays: from how many sensors it beats polling."""

import math
from itertools import product
from typing import Any

import numpy as np

from ..analysis.sweep.result import sweep
from ..link.phy.frames import BEACON_LEN
from ..link.settings import Link, frame_of
from .chart import Chart, Curve, Sample
from .study import Study

_GROUPS = 8
_MEASURES = {
    "cer": ("majority", "error rate of the majority"),
    "mse": ("mean", "squared error of the mean"),
}
_CHANNELS = {"phase": "levels aligned", "flat": "Rayleigh fading"}


def _errors(study: Study, measure: str, **settings: Any) -> list[Sample]:
    """Odd numbers of sensors cannot tie."""
    points = sweep(
        measure=measure,
        votes=3,
        sensors=study.either(
            (5, 129), [2**k + 1 for k in range(1, 13 if measure == "cer" else 12)]
        ),
        errors=study.either(50, 500),
        max_trials=study.either(100, 5000),
        seed=study.seed,
        workers=study.workers,
        scheduler=study.scheduler,
        **settings | ({"plus": 0.5} if measure == "cer" else {}),
    )
    return [
        Sample(
            p["sensors"],
            *(
                p[key] / p["sensors"] ** (2 * (measure == "mse"))
                for key in (measure, "low", "high")
            ),
        )
        for p in points
    ]


def wins_from(ours: list[Sample], rival: list[Sample]) -> float | None:
    """The number of sensors above which our error stays the smaller, or None if it ends larger."""
    lead = np.array([theirs.y - own.y for own, theirs in zip(ours, rival, strict=True)])
    if lead[-1] <= 0:
        return None
    last = max(np.flatnonzero(lead <= 0), default=0)
    return float(np.interp(0, lead[last : last + 2], [each.x for each in ours[last : last + 2]]))


def _in_words(sensors: float | None) -> str:
    return "never" if sensors is None else f"from {float(f'{sensors:.2g}'):,.0f}"


def air_against_polling(study: Study) -> Chart:
    link = Link()
    answer = link.scheme.num_symbols
    # The turnaround is silence, which polling needs as well.
    whole = (BEACON_LEN + frame_of(link).window_len) // link.ofdm.symbol_len
    ours: dict[str, Any] = {"repeats": answer, "snr_db": link.snr_db}
    # Spread over more symbols, the same energy is a lower SNR.
    longer: dict[str, Any] = {
        "repeats": whole,
        "snr_db": link.snr_db - 10 * math.log10(whole / answer),
    }
    contenders: dict[str, dict[str, Any]] = {
        "in the air": ours,
        f"in the air, {_GROUPS} groups": ours | {"groups": _GROUPS},
        f"polling in the answer's {answer} symbols": ours | {"scheme": "polling"},
        f"polling in {whole}, with the beacon's\nand the calibration's": longer
        | {"scheme": "polling"},
    }
    panels = {}
    for measure, (channel, conditions) in product(_MEASURES, _CHANNELS.items()):
        errors = [_errors(study, measure, channel=channel, **each) for each in contenders.values()]
        lines = [
            f"\nagainst {symbols} symbols: {_in_words(wins_from(errors[0], polled))}, "
            f"with groups {_in_words(wins_from(errors[1], polled))}"
            for symbols, polled in zip((answer, whole), errors[2:], strict=True)
        ]
        # A quick study has too few points to place the crossings.
        wins = study.either("", "".join(lines))
        panels[f"{_MEASURES[measure][0]}, {conditions}{wins}"] = [
            Curve(label, samples, index, index)
            for index, (label, samples) in enumerate(zip(contenders, errors, strict=True))
        ]
    title = (
        f"Three even votes, or values uniform in ±1, on 64 subcarriers at {link.snr_db:g} dB. "
        "Polling has the same energy in all.\nEach title says from how many sensors the air wins. "
        "Bars: 95 % intervals. Where a curve is not drawn, it made no error or next to none."
    )
    y_labels = [label for _, label in _MEASURES.values() for _ in _CHANNELS]
    return Chart(title, "sensors", "", panels, 2, (1e-5, 1), log_x=True, y_labels=y_labels)
