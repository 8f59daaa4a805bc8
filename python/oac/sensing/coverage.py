# SPDX-License-Identifier: GPL-3.0-or-later
"""What a site can see: the error to expect at each place, and the sites that cannot work."""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise, product

import numpy as np

from ..checks import FloatArray, Point
from .sensor import Sensor
from .site import Site

Box = tuple[tuple[float, float], ...]
# The air's noise hides a direction that has less than this share of the best one's measurements.
_MIN_SHARE = 0.015
_CEILING_M = 1.5
# A route is checked so often, but at no more places than this besides its waypoints.
_STEP_M, _MAX_PLACES = 0.2, 2000


def is_hidden(sensor: Sensor, point: FloatArray, obstacles: Sequence[Box]) -> bool:
    """Whether a box stands between the sensor and the point. One with no place sees everywhere."""
    if not (obstacles and hasattr(sensor, "position")):
        return False
    way = point - sensor.position
    shares = (np.array(obstacles).swapaxes(1, 2) - sensor.position) / np.where(way, way, 1e-12)
    enters, leaves = shares.min(axis=1).max(axis=1), shares.max(axis=1).min(axis=1)
    return bool((np.maximum(enters, 0) < np.minimum(leaves, 1)).any())


def expected_error_m(
    site: Site, point: FloatArray, calibration_error_m: float = 0, obstacles: Sequence[Box] = ()
) -> float:
    """The RMS error of a fix from one reading of each sensor. Infinite if an axis is not observed.

    The filter averages the noise over many readings, but not the error of calibration.
    """
    measured, information, weighted = np.zeros((3, 3, 3))
    for sensor in site.values():
        reading = None if is_hidden(sensor, point, obstacles) else sensor.read(point)
        if reading is not None:
            _, projector, deviation_m = sensor.locus(np.ravel(reading)).residual(point)
            measured += projector
            information += projector / deviation_m**2
            weighted += projector / deviation_m**4
    strengths = np.linalg.eigvalsh(measured)
    if strengths[0] <= _MIN_SHARE * strengths[2]:
        return math.inf
    covariance = np.linalg.inv(information)
    bias = calibration_error_m**2 * covariance @ weighted @ covariance
    return math.sqrt(np.trace(covariance + bias))


def places_of(site: Site) -> dict[int, Point]:
    """By id, of the sensors that have one."""
    return {n: sensor.position for n, sensor in site.items() if hasattr(sensor, "position")}


@lru_cache(maxsize=1)
def best_place(site: Site) -> Point:
    """Where the site sees best, of the places on a coarse grid around it.

    Raises:
        ValueError: there is no place at which it observes all three axes.
    """
    places = np.array([*places_of(site).values()] or [(0, 0, 0)], float)
    centre = places.mean(axis=0)
    reach_m = max(float(np.linalg.norm(places - centre, axis=1).max()), 0.5)
    # Anchors in one plane see both of its sides alike. Those on a ceiling look down.
    steps = np.array([0, -0.3, 0.3, -0.6, 0.6, -1.0, 1.0])
    heights = steps if centre[2] > _CEILING_M else -steps
    for size in (1, 3, 10):
        grid = centre + size * reach_m * np.array(list(product(steps, steps, heights)))
        errors_m = [expected_error_m(site, point) for point in grid]
        if (least_m := min(errors_m)) < math.inf:
            # The first of the good ones is the most central.
            x, y, z = grid[np.argmax(np.array(errors_m) < 1.3 * least_m)].tolist()
            return x, y, z
    raise ValueError(f"the site cannot locate anything: {_why_blind(site)}")


def _why_blind(site: Site) -> str:
    kinds = [sensor.reads for sensor in site.values()]
    if kinds == ["pixel"]:
        return "one camera gives no depth. Add a second."
    if set(kinds) == {"range"}:
        flaw = "lie on one line" if len(kinds) > 2 else "are too few"
        return f"its anchors {flaw}. It needs three that span a plane, or better four that do not."
    return "its sensors share no view from which they observe all three axes"


def survey(
    site: Site, route: Sequence[Point], calibration_error_m: float, obstacles: Sequence[Box] = ()
) -> tuple[float, str | None]:
    """The largest error on a route, and in words the first place at which the UAV would be lost."""
    worst_m, most = 0.0, _MAX_PLACES // len(route)
    for number, (start, end) in enumerate(pairwise(route), 1):
        steps = min(round(math.dist(start, end) / _STEP_M), most) + 1
        for point in np.linspace(start, end, steps + 1)[number > 1 :]:
            worst_m = max(worst_m, expected_error_m(site, point, calibration_error_m, obstacles))
            if worst_m == math.inf:
                x, y, z = point.round(1) + 0.0
                return worst_m, (
                    f"the site does not observe all three axes at ({x:g}, {y:g}, {z:g}), on the "
                    f"way to waypoint {number}. The UAV may hold still there."
                )
    return worst_m, None
