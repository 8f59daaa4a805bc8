# SPDX-License-Identifier: GPL-3.0-or-later
"""Send a table of votes through the simulated air: a row for each sensor, a column a question."""

import argparse

import numpy as np

from ..files.tables.sensor_table import read_votes
from . import _uplink_flags
from ._output import add_json_flag, print_json, printable, resources_line, resources_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", help="a table whose cells are -1, 0, +1, yes, no or empty"
    )
    _uplink_flags.add_scheme_flags(parser)
    _uplink_flags.add_channel_flags(parser)
    add_json_flag(parser)


def run(flags: argparse.Namespace) -> int:
    questions, votes = read_votes(flags.file)
    uplink = _uplink_flags.uplink_for_table(flags, len(questions), len(votes))
    decision = uplink.vote(votes, rng=flags.seed)
    tally = votes.sum(axis=0)
    columns = {
        "questions": questions,
        "detected": decision.votes.tolist(),
        "majority": np.sign(tally).tolist(),
        "margin": decision.margin.astype(float).round(4).tolist(),
        "tally": tally.tolist(),
    }
    if flags.json:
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
