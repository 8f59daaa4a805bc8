# SPDX-License-Identifier: GPL-3.0-or-later
"""A camera's pose in the room, from where it sees markers at measured spots."""

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..checks import FloatArray, Point
from ..limits import MAX_DISTANCE_M
from .camera import Camera

# Three spots fit up to four poses, and leave nothing to check them by.
MIN_SPOTS = 4
# How well a tape and a detector place a marker, unless the fit shows that they did worse.
_TAPE_M, _DETECTOR_PX = 0.003, 0.5
# A ray that misses its spot by more than this shows a mistake.
_MAX_MISS_M = 0.03
# A pose that is less certain than this is of no use.
_MAX_DEVIATION_M = 0.15


class Placement(NamedTuple):
    """A camera with its pose.

    Attributes:
        misses_m: for each marker, how far its ray passes from its spot.
        deviation_m: of the camera's position, in its worst direction.
    """

    camera: Camera
    misses_m: dict[int, float]
    deviation_m: float


def place(camera: Camera, spots: Mapping[int, Point], pixels: Mapping[int, ArrayLike]) -> Placement:
    """Fit the pose to the markers that have both a spot and a pixel. This needs OpenCV.

    Raises:
        ValueError: if they are too few, lie badly, or do not agree.
    """
    ids = sorted(spots.keys() & pixels.keys())
    if len(ids) < MIN_SPOTS:
        seen = f"only {', '.join(map(str, ids))}" if ids else "none"
        raise ValueError(f"it shows {seen} of the measured markers, and needs {MIN_SPOTS}")
    unposed = replace(camera, rotation=np.eye(3), translation=(0, 0, 0))
    points = np.array([spots[number] for number in ids], float)
    rays = np.array([unposed.ray(pixels[number]) for number in ids])
    extents = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    if extents[1] <= 0.05 * extents[0]:
        raise ValueError("its markers lie in one line, around which the camera could be anywhere")

    if not (fits := _fits(camera, points, rays)):
        raise ValueError(f"no pose fits its markers. Check {_suspect(camera, ids, points, rays)}")
    posed, misses_m = fits[0]
    if misses_m.max() > _MAX_MISS_M:
        raise ValueError(
            f"its markers miss their spots by up to {misses_m.max():.2f} m. Check "
            f"{_suspect(camera, ids, points, rays)}"
        )
    # Flat markers fit as well from behind, if the axes are left-handed.
    if np.ptp(points[:, 2]) < 0.05 * extents[0] and posed.position[2] < points[:, 2].min():
        raise ValueError("the camera comes out below its markers. Are x and y swapped?")
    rivals = [other for other, misses in fits if misses.max() < misses_m.max() + 2 * _TAPE_M]
    deviation_m = max(
        _deviation(posed, points, misses_m),
        *(math.dist(posed.position, other.position) for other in rivals),
    )
    if deviation_m > _MAX_DEVIATION_M:
        raise ValueError(
            f"its markers place the camera only to {deviation_m:.2f} m. Spread them further apart."
        )
    return Placement(posed, dict(zip(ids, misses_m.tolist(), strict=True)), deviation_m)


def _fits(camera: Camera, points: FloatArray, rays: FloatArray) -> list[tuple[Camera, FloatArray]]:
    """Poses that fit, the best first, each with how far each ray then passes from its spot.

    Flat markers have a second pose that nearly fits, and one solver alone can end there. So every
    pose that fits three of them is refined.
    """
    import cv2

    plane, lens = np.ascontiguousarray(rays[:, :2] / rays[:, 2:]), (np.eye(3), np.zeros(5))
    threes = [list(three) for three in combinations(range(min(len(points), 12)), 3)]
    threes.sort(key=lambda three: -abs(np.linalg.det(rays[three])))
    fits = []
    for three in threes[:4]:
        _, turns, shifts = cv2.solveP3P(points[three], plane[three], *lens, cv2.SOLVEPNP_AP3P)
        for start in zip(turns, shifts, strict=True):
            turn, shift = cv2.solvePnPRefineLM(points, plane, *lens, *start)
            away = points @ cv2.Rodrigues(turn)[0].T + shift.T
            if (away[:, 2] > 0).all() and (np.abs(shift) < MAX_DISTANCE_M).all():
                posed = replace(camera, rotation=turn, translation=tuple(shift.ravel()))
                fits.append((posed, np.linalg.norm(np.cross(away, rays), axis=1)))
    return sorted(fits, key=lambda fit: float(fit[1] @ fit[1]))


def _suspect(camera: Camera, ids: list[int], points: FloatArray, rays: FloatArray) -> str:
    """The one marker without which the others agree, if there is one."""
    alone = []
    for at, number in enumerate(ids if len(ids) > MIN_SPOTS else ()):
        fits = _fits(camera, np.delete(points, at, 0), np.delete(rays, at, 0))
        alone += [number] if fits and fits[0][1].max() < _MAX_MISS_M / 3 else []
    if len(alone) == 1:
        return f"the spot of marker {alone[0]}."
    return "the spots, and that the calibration is this camera's."


def _deviation(camera: Camera, points: FloatArray, misses_m: FloatArray) -> float:
    """From the Fisher information of the rays about the camera's position and turn."""
    away = points - camera.position
    distances = np.linalg.norm(away, axis=1)
    shown = np.sum(misses_m**2) / (2 * len(points) - 6)
    variances = np.maximum(
        _TAPE_M**2 + (distances * _DETECTOR_PX / camera.matrix[0][0]) ** 2, shown
    )
    information = np.zeros((6, 6))
    for arm, distance, variance in zip(away, distances, variances, strict=True):
        across = np.eye(3) - np.outer(arm, arm) / distance**2
        slopes = np.hstack([across, np.cross(np.eye(3), arm)])
        information += slopes.T @ slopes / variance
    return float(np.sqrt(np.linalg.eigvalsh(np.linalg.inv(information)[:3, :3]).max()))
