# SPDX-License-Identifier: GPL-3.0-or-later
"""Send a table of votes through the simulated air: a row for each sensor, a column a question."""

import numpy as np

from ..files.tables.sensor_table import read_votes
from ..flags import Flag, Group
from . import _uplink
from ._output import JSON, print_json, printable, progress_bar, resources_line, resources_of
from ._settings import Settings

_FILE = Flag("FILE", "a table whose cells are -1, 0, +1, yes, no or empty")
FLAGS = [Group("options", _FILE, JSON), *_uplink.UPLINK]
COMMON = ["scheme", "m", "repeats", "snr", "channel", "antennas", "seed", "json"]


def run(settings: Settings) -> int:
    questions, votes = read_votes(settings.file)
    uplink = _uplink.uplink_from(settings, len(questions), len(votes))
    with progress_bar(1):
        decision = uplink.vote(votes, rng=settings.seed)
    tally = votes.sum(axis=0)
    columns = {
        "questions": questions,
        "detected": decision.votes.tolist(),
        "majority": np.sign(tally).tolist(),
        "margin": decision.margin.astype(float).round(4).tolist(),
        "tally": tally.tolist(),
    }
    if settings.json:
        print_json({**columns, "sensors": len(votes), **resources_of(uplink.scheme)})
        return 0
    width = min(max(map(len, ["question", *questions])), 40)
    print(f"{'question':<{width}}  detected  majority   margin  true margin")
    for question, detected, majority, margin, total in zip(*columns.values(), strict=True):
        truth = f"{majority:+d}" if majority else "tie"
        remark = "  misread" if majority and detected != majority else ""
        name = printable(question)
        print(f"{name:<{width}}  {detected:+8d}  {truth:>8}  {margin:+7.1f}  {total:+11d}{remark}")
    print(f"Sensors:    {len(votes):,}", resources_line(uplink.scheme), sep="\n")
    return 0
