# SPDX-License-Identifier: GPL-3.0-or-later
"""Replay logged pixels or ranges through the simulated air, and give the track."""

import numpy as np

from ..files.drawing import image_format
from ..flags import Flag, Group, flags_of
from ..sim.replay import locate
from ._output import JSON, check_outputs, report
from ._settings import Settings

FLAGS = [
    Group(
        "options",
        Flag("SITE", "a table with the columns anchor,x,y,z, or a camera calibration"),
        Flag("READINGS", "a table with time_s, the sensor's id, and range_m or a pixel's u and v"),
        Flag("--track FILE.csv", "save the position in each round"),
        Flag("--plot FILE", "draw the track and the site's expected error, as .png, .svg or .pdf"),
        *flags_of(locate, "latency_s", "calibration_error_m", "start"),
        Flag("--seed N", "makes the run repeatable. By default each run differs."),
        JSON,
    )
]


def run(settings: Settings) -> int:
    if settings.plot is not None:
        image_format(settings.plot)
    check_outputs(settings, "track", "plot", inputs=[settings.site, settings.readings])
    track = settings.make(locate, settings.site, settings.readings, rng=settings.seed)
    rounds, located = len(track.times_s), track.located_rounds
    deviation_m = np.nanmedian(track.deviation_m, axis=0).tolist() if located else None
    cause = None if located else f"no round has a position: {next(iter(track.causes))}"
    if track.misfits_m:
        named = ", ".join(f"{n} by {off_m:.2f} m" for n, off_m in track.misfits_m.items())
        cause = (
            f"these sensors miss the track, so it is worse than its deviation says: {named}. "
            "Check all ids and places, and --latency"
        )
    lines = [f"Rounds:     {rounds:,}, of which {located:,} have a position"]
    lines += [f"{'':12}{count:,}: {why}" for why, count in list(track.causes.items())[:3]]
    if deviation_m:
        lines.append("Deviation:  {:.3f}, {:.3f}, {:.3f} m in the median".format(*deviation_m))
    for label, path, save in (
        ("Track:", settings.track, track.save_track),
        ("Plot:", settings.plot, track.plot),
    ):
        if path is not None:
            save(path)
            lines.append(f"{label:<12}{path}")
    facts = {"rounds": rounds, "located_rounds": located, "deviation_m": deviation_m}
    reasons = {"causes": track.causes, "misfits_m": track.misfits_m, "cause": cause}
    return report(settings, facts | reasons, lines, cause)
