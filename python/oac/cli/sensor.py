# SPDX-License-Identifier: GPL-3.0-or-later
"""Run a sensor node on a camera, or on lines of x y z in metres, pixels, ranges or votes."""

import json
import threading
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from typing import Any

from ..blocks.sensor_node import sensor_node
from ..files.positions.columns import UNITS, Hints
from ..flags import Flag, Group, flags_of
from ..flowgraphs.virtual_radio import VirtualRadio
from ..link.follower import SensorStatus
from ..sensing.anchor import Anchor
from ..sensing.camera import Camera
from ..sensing.position import PositionSensor
from ..sensing.sensor import Sensor
from ..sensing.site import read_site
from . import _health, _link, _node
from ._line_input import follow, stream_lines, udp_lines
from ._settings import Settings

# A stray beacon must not end a node.
_MISMATCHES_TO_GIVE_UP = 50

LOOPS = Group("sensors", *flags_of(sensor_node, "carrier_correction", "power_control"))
FLAGS = [
    Group(
        "sensors",
        Flag("--id N", "this sensor's own number, from 1 to the UAV's --sensors", 1),
        Flag("--udp [HOST:]PORT", "read the lines from this UDP port. By default standard input."),
        *flags_of(sensor_node, "stale_s", "advance"),
    ),
    Group(
        "cameras and anchors",
        Flag("--site FILE", "the anchors or cameras, of which this sensor is the one with --id"),
        Flag(
            "--camera DEVICE|FILE",
            "find the UAV in this webcam, by its number or device, or in this video. Without "
            "--radio, print its pixels. By default read lines.",
            parse=str,
        ),
        Flag(
            "--marker ID",
            "the UAV's 4x4 ArUco marker, or another family's such as 6x6:23 or 36h11:5. By default "
            "the one small bright spot.",
            parse=str,
        ),
        *flags_of(sensor_node, "latency_s"),
        Flag(
            "--deviation METRES",
            "the noise of a range or a position. By default the site's, or 0.1.",
        ),
    ),
    LOOPS,
    Group("positions that the input leaves open", *flags_of(Hints)).changing(
        "units",
        choices=UNITS[:-1],
        meaning="the unit of x, y and z where the input gives none. By default the format's, or m.",
    ),
    _node.RADIO.changing("radio", required=False),
    _link.LINK,
    _link.SCHEME,
]
COMMON = ["radio", "id", "link", "key", "frequency", "device", "tx_gain", "rx_gain"]
COMMON += ["site", "camera", "marker", "latency", "udp", "votes"]


def run(settings: Settings) -> int:
    sensor = _sensor_from(settings)
    if settings.camera is not None:
        return _run_on_camera(settings, sensor)
    if settings.marker is not None:
        raise ValueError("--marker needs --camera")
    if settings.radio is None:
        raise ValueError("--radio is required")
    node = _Node(settings, sensor)
    has_input = threading.Event()

    def take_own(line: str) -> None:
        if line.strip():
            has_input.set()
        node.block.feed_line(line)

    def take_simulated(line: str) -> None:
        # The air knows a reading's whole age, whatever --latency says.
        for values, age_s in () if has_input.is_set() else json.loads(line):
            node.block.set_reading(values, age_s=age_s - settings.latency)

    udp = settings.udp
    follow(stream_lines(0) if udp is None else udp_lines(udp), take_own)
    node.run(on_line=take_simulated if settings.votes is None and udp is None else None)
    return 0


def _sensor_from(settings: Settings) -> Sensor | None:
    if settings.site is None:
        deviation_m = settings.deviation
        return None if deviation_m is None else PositionSensor(deviation_m=deviation_m)
    site = read_site(settings.site)
    try:
        sensor = site.sensor(settings.id)
    except ValueError as error:
        raise ValueError(f"{settings.site}: {error}") from None
    if settings.deviation is None:
        return sensor
    if not isinstance(sensor, Anchor):
        raise ValueError("--deviation is for a range or a position, and not for a camera's pixel")
    return replace(sensor, deviation_m=settings.deviation)


def _run_on_camera(settings: Settings, sensor: Sensor | None) -> int:
    if not isinstance(sensor, Camera):
        raise ValueError("--camera needs a --site of cameras, such as gr_oac place makes")
    if settings.udp is not None:
        raise ValueError("give --camera or --udp, not both")
    from ._camera import CameraInput

    camera = CameraInput(settings, sensor)
    if settings.radio is None:
        return camera.log()
    node = _Node(settings, sensor)
    watcher = camera.watch(lambda pixel, age_s: node.block.set_reading(pixel, age_s=age_s))
    with closing(watcher):
        node.run(lambda: f"\n  camera: {watcher.status()}", lambda: camera.check(watcher))
    return int(watcher.trouble() is not None and not watcher.ended)


class _Node:
    def __init__(self, settings: Settings, sensor: Sensor | None) -> None:
        self._settings, self._link = settings, _link.link_from(settings)
        self._radio: Any = None
        self._hello = {
            "role": "sensor",
            "id": settings.id,
            "reads": (sensor or PositionSensor).reads,
        }
        self.block = settings.make(
            sensor_node,
            self._link,
            settings.id,
            reads="position" if settings.votes is None else "votes",
            sensor=sensor,
            seed=settings.seed,
            on_vote=self._report,
        )

    def run(
        self,
        more_status: Callable[[], str] = str,
        go_on: Callable[[], bool] = lambda: True,
        on_line: Callable[[str], None] | None = None,
    ) -> None:
        """`on_line` asks a virtual air for simulated readings, and takes them."""
        settings, block = self._settings, self.block
        hello = self._hello | {"positions": on_line is not None}
        self._radio = _node.open_radio(settings, self._link, hello)
        if on_line and isinstance(self._radio, VirtualRadio):
            self._radio.source.on_line = on_line

        def status(now: SensorStatus) -> str:
            return _health.sensor_lines(now, settings.id) + more_status()

        def may_go_on() -> bool:
            now = block.status()
            return go_on() and (now.beacons > 0 or now.mismatched < _MISMATCHES_TO_GIVE_UP)

        _node.run_node(settings, self._radio, block, status, may_go_on)
        if block.status().mismatched and not block.status().beacons:
            raise ValueError(block.status().mismatch)

    def _report(self, number: int, votes: list[float]) -> None:
        if isinstance(self._radio, VirtualRadio):
            self._radio.source.reports.append({"round": number, "votes": votes})
