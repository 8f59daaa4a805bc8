# SPDX-License-Identifier: GPL-3.0-or-later
"""What the nodes show of the link's health while they run."""

from collections.abc import Iterable, Sequence
from itertools import groupby

from ..link.follower import SensorStatus
from ..link.leader import UavStatus
from ._output import printable

_MOST_ROWS = 16
_MOST_VALUES = 6
_LONGEST_CAUSE = 160


def uav_table(now: UavStatus, highest_id: int) -> str:
    lines = [
        f"uav: rounds {now.rounds}, valid {now.valid}, sensors {now.sensors}, voting "
        f"{now.sensors_voting}, quorum {now.quorum}",
        f"  own beacons {now.beacons}, {now.carrier_offset_hz:+.0f} Hz, {now.level_db:.0f} dBFS, "
        f"late {now.late}, dropped {now.dropped}, foreign {now.foreign}",
    ]
    present = {key: health for key, health in now.roster.items() if health.state != "missing"}
    shown = sorted(present, key=lambda key: (present[key].state == "voting", key))[:_MOST_ROWS]
    if shown:
        lines.append(f"  {'id':>5}  {'state':<12}  level, dB  delay, samples")
    for key in sorted(shown):
        health = present[key]
        delay = "-" if health.delay is None else f"{health.delay:.1f}"
        lines.append(f"  {key:5d}  {health.state:<12}  {health.power_error_db:+9.1f}  {delay:>14}")
    if len(present) > len(shown):
        lines.append(f"  and {len(present) - len(shown)} more")
    if missing := sorted({*range(1, highest_id + 1), *now.roster} - present.keys()):
        lines.append(f"  missing: {_ranges(missing)}")
    if now.advice:
        lines.append(f"  {now.advice}")
    return "\n".join(lines)


def sensor_lines(now: SensorStatus, sensor_id: int) -> str:
    latency_s = now.latency_s
    timing = f"advance {now.advance}" if latency_s is None else f"latency {1e3 * latency_s:.1f} ms"
    lines = [
        f"sensor {sensor_id} {now.state}: beacons {now.beacons}, {now.carrier_offset_hz:+.0f} Hz, "
        f"{now.level_db:.0f} dBFS, gain {now.gain_db:.1f} dB, {timing}",
        f"  reading {_values(now.reading)}, answer {_values(now.answer)}",
        f"  late {now.late}, dropped {now.dropped}, stale {now.stale}, garbage {now.garbage}",
    ]
    if now.garbage_cause:
        lines.append(f"  latest garbage: {printable(now.garbage_cause[:_LONGEST_CAUSE])}")
    if ignored := now.mismatched + now.foreign + now.rejected:
        lines.append(f"  beacons ignored {ignored}, the latest since {now.mismatch}")
    return "\n".join(lines)


def _values(values: Sequence[float] | None) -> str:
    if values is None:
        return "none"
    words = [f"{round(value, 3) + 0:g}" for value in values[:_MOST_VALUES]]
    return " ".join(words + ["..."] * (len(values) > _MOST_VALUES))


def _ranges(ids: Iterable[int]) -> str:
    """1, 2, 3, 7 as "1-3, 7"."""
    runs = ([key for _, key in run] for _, run in groupby(enumerate(ids), lambda p: p[1] - p[0]))
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
