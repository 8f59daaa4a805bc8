# SPDX-License-Identifier: GPL-3.0-or-later
"""OpenCV's two models of distortion, on points (..., 2) of the image plane at unit distance."""

import numpy as np

from ..checks import FloatArray

_MAX_STEPS, _TOLERANCE, _NUDGE = 20, 1e-9, 1e-6


def distort(points: FloatArray, coefficients: tuple[float, ...], fisheye: bool) -> FloatArray:
    """The coefficients are k1, k2, p1, p2, k3, k4, k5 and k6, or a fisheye's k1 to k4."""
    if not (fisheye or any(coefficients)):
        return points
    x, y = points[..., 0], points[..., 1]
    r2 = x * x + y * y
    if fisheye:
        radius = np.maximum(np.sqrt(r2), 1e-12)
        angle = np.arctan(radius)
        bent = angle * np.polyval([*coefficients[::-1], 1], angle**2)
        scaled: FloatArray = points * (bent / radius)[..., None]
        return scaled
    k1, k2, p1, p2, k3, k4, k5, k6 = (*coefficients, *[0.0] * (8 - len(coefficients)))
    radial = (1 + r2 * (k1 + r2 * (k2 + r2 * k3))) / (1 + r2 * (k4 + r2 * (k5 + r2 * k6)))
    across = x * radial + 2 * p1 * x * y + p2 * (r2 + 2 * x * x)
    down = y * radial + 2 * p2 * x * y + p1 * (r2 + 2 * y * y)
    return np.stack([across, down], axis=-1)


def undistort(point: FloatArray, coefficients: tuple[float, ...], fisheye: bool) -> FloatArray:
    """Undo `distort` for one point, by Newton's method."""
    guess, nudges = point, _NUDGE * np.array([[0, 0], [1, 0], [0, 1]])
    for _ in range(_MAX_STEPS):
        seen = distort(guess + nudges, coefficients, fisheye)
        if np.abs(error := point - seen[0]).max() < _TOLERANCE:
            break
        slopes = (seen[1:] - seen[0]).T / _NUDGE
        # Beyond the image that it was fitted to, the polynomial folds back.
        if not np.linalg.det(slopes) > 1e-6:
            break
        guess = guess + np.linalg.solve(slopes, error)
    return guess
