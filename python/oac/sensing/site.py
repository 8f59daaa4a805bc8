# SPDX-License-Identifier: GPL-3.0-or-later
"""The sensors of a room, by id, and the files that say where they are."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from .. import checks
from ..files.text import FilePath
from ..limits import MAX_SENSORS
from .calibrations import SUFFIXES, read_calibration
from .sensor import Sensor
from .tables import read_anchors

_MEMBERS = ("reads", "reading_len", "deviation", "read", "locus")
Sensors = Mapping[int, Sensor] | Sequence[Sensor]


class Site(Mapping[int, Sensor]):
    """Sensors by id, from 1. A list is numbered in its order."""

    def __init__(self, sensors: Sensors) -> None:
        numbered: Any = (
            sensors.items()
            if isinstance(sensors, Mapping)
            else enumerate(checks.items("site", sensors), 1)
        )
        self._sensors: dict[int, Sensor] = dict(
            sorted((checks.integer("a sensor's id", n, 1, MAX_SENSORS), s) for n, s in numbered)
        )
        if not self._sensors:
            raise ValueError("site must hold at least one sensor")
        for number, sensor in self.items():
            if not all(hasattr(sensor, member) for member in _MEMBERS):
                raise ValueError(
                    f"sensor {number} must be an oac.Camera, Anchor or PositionSensor, "
                    f"not {sensor!r}"
                )
            if getattr(sensor, "rotation", ()) is None:
                raise ValueError(
                    f"camera {number} has no pose in the room. Give it one with gr_oac place."
                )
        self._require_apart()

    def _require_apart(self) -> None:
        """Two sensors at one place are a row that was copied, or a calibration that failed."""
        taken: dict[object, int] = {}
        for number, sensor in self.items():
            if hasattr(sensor, "position"):
                pose = np.hstack([sensor.position, *getattr(sensor, "rotation", ())])
                other = taken.setdefault((sensor.reads, *pose.round(3).tolist()), number)
                if other != number:
                    fault = (
                        "cameras {} have one pose"
                        if len(pose) > 3
                        else "anchors {} are at one place"
                    )
                    raise ValueError(
                        f"{fault.format(f'{other} and {number}')}, so one of them is wrong"
                    )

    def __getitem__(self, number: int) -> Sensor:
        return self._sensors[number]

    def __iter__(self) -> Iterator[int]:
        return iter(self._sensors)

    def __len__(self) -> int:
        return len(self._sensors)

    def __hash__(self) -> int:
        return hash(tuple(self))

    def __repr__(self) -> str:
        return f"Site({self._sensors!r})"

    def sensor(self, number: int) -> Sensor:
        """As `site[number]`, with a ValueError that lists the ids."""
        if number not in self:
            ids = ", ".join(map(str, self))
            if len(self) == max(self) > 2:
                ids = f"1 to {len(self)}"
            raise ValueError(f"the site has no sensor {number:g}: its ids are {ids}")
        return self[number]


def read_site(path: FilePath) -> Site:
    """Read a table with the columns anchor, x, y and z, or a calibration of cameras with poses.

    Returns:
        A mapping from each id, from 1, to its `Anchor` or `Camera`.
    """
    is_calibration = isinstance(path, str | PathLike) and Path(path).suffix.lower() in SUFFIXES
    cameras, warnings = read_calibration(path) if is_calibration else ({}, [])
    sensors = cameras or read_anchors(path)
    try:
        site = Site(sensors)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    for warning in warnings:
        logging.getLogger(__name__).warning(warning)
    return site


def as_site(site: Sensors | FilePath) -> Site:
    if isinstance(site, str | PathLike):
        return read_site(site)
    return site if isinstance(site, Site) else Site(site)
