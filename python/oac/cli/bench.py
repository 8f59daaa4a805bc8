# SPDX-License-Identifier: GPL-3.0-or-later
"""Run the benchmarks, on an otherwise idle machine. The status is 1 if a limit does not hold."""

from ..benchmarks import camera, coordinator, engine, footprint, growth, listener, nodes, speed
from ..benchmarks.results import Result
from ..flags import Flag, Group
from ._output import JSON, print_json, warn
from ._settings import Settings

_GROUPS = {
    group.__name__: group
    for group in (
        speed.kernels,
        speed.receiver,
        engine.error_rates,
        engine.own_scheme,
        coordinator.coordinator,
        speed.flight,
        nodes.nodes,
        nodes.delay,
        nodes.air,
        camera.camera,
        listener.listen,
        growth.growth,
        footprint.memory,
        footprint.startup,
    )
}
_ROW = "{:<37}{:>7} {:<32}{:>15}{:>9}{:>6}  {}"

_ONLY = Flag("--only NAME", "run only this group. By default all.", (), _GROUPS, repeated=True)
FLAGS = [Group("options", _ONLY, JSON)]


def run(settings: Settings) -> int:
    results: list[Result] = []
    finished = False
    if not settings.json:
        print(_ROW.format("work", "median", "", "range", "must", "aim", "").rstrip())
    try:
        for name in settings.only or _GROUPS:
            for result in _GROUPS[name]():
                results.append(result)
                if not settings.json:
                    print(_row(result), flush=True)
        finished = True
    except KeyboardInterrupt:
        warn("interrupted")
    ok = finished and all(result.holds for result in results)
    if settings.json:
        print_json({"ok": ok, "results": [{**r._asdict(), "holds": r.holds} for r in results]})
    return int(not ok)


def _row(result: Result) -> str:
    must = (
        "" if result.must is None else f"{'<=' if result.lower_is_better else '>='} {result.must}"
    )
    spread = f"{result.low:.3g} to {result.high:.3g}" if result.low < result.high else ""
    cells = (f"{result.value:.3g}", result.unit, spread, must, result.aim or "")
    return _ROW.format(result.work, *cells, "" if result.holds else "MISSED").rstrip()
