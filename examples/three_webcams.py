# SPDX-License-Identifier: GPL-3.0-or-later
"""Fly on three webcams whose pictures are rendered, so that the real detector is in the loop.

Each camera draws the room and the lamp on the UAV, and finds that lamp as `gr_oac sensor --camera`
would. Only the sum of their answers reaches the UAV. It needs OpenCV, and saves three_webcams.gif.
"""

from functools import cached_property
from itertools import pairwise, product
from typing import Any

import cv2
import numpy as np
from gnuradio import oac
from gnuradio.oac.devices.cameras.detectors import Detector
from numpy.typing import NDArray
from PIL import Image

Array = NDArray[Any]

ROUTE = oac.Mission([(0, 0, 1.5), (2, 0, 1.5), (3, 2, 2.5), (0, 2, 1.5), (0, 1, 1.5)])
CORNERS = [(-2.5, -2.5, 3), (5.5, -2.5, 3), (5.5, 4.5, 3)]
FLOOR = [[(x, -2.5, 0), (x, 4.5, 0)] for x in np.arange(-2.5, 6)]
FLOOR += [[(-2.5, y, 0), (5.5, y, 0)] for y in np.arange(-2.5, 5)]
COLOURS = [(86, 180, 233), (230, 159, 0), (0, 190, 140)]
RATE_HZ = 30


def draw_line(picture: Array, camera: oac.Camera, points: Any, colour: Any, width: int = 1) -> None:
    """In short pieces, of which those behind the camera are left out."""
    points = np.concatenate([np.linspace(*ends, 8) for ends in pairwise(points)])
    depths = (points - camera.position) @ camera.rotation[2]
    pixels = (16 * camera.project(points[depths > 0.3])).round().astype(np.int32)
    cv2.polylines(picture, [pixels], False, colour, width, cv2.LINE_AA, 4)


def draw_uav(picture: Array, camera: oac.Camera, position: Array, colour: Any) -> None:
    ring = 0.09 * np.array([(np.cos(a), np.sin(a), 0) for a in np.linspace(0, 2 * np.pi, 9)])
    for arm in product((-0.14, 0.14), (-0.14, 0.14), [-0.04]):
        draw_line(picture, camera, [position + np.array([0, 0, -0.04]), position + arm], colour, 2)
        draw_line(picture, camera, position + arm + ring, colour)


class RenderedCamera(oac.Camera):
    """A sensor of your own needs only a new `read`."""

    @cached_property
    def detector(self) -> Detector:
        return Detector("light")

    @cached_property
    def room(self) -> Array:
        picture = np.full(self.size[::-1], 45, np.uint8)
        for line in FLOOR:
            draw_line(picture, self, line, 85)
        return picture

    def render(self, position: Array, rng: np.random.Generator) -> Array:
        picture = self.room.copy()
        draw_uav(picture, self, position, 130)
        # The lamp is a blurred spot, with the sensor's noise on it.
        u, v = self.project(position)
        left, top = max(int(u) - 8, 0), max(int(v) - 8, 0)
        patch = picture[top : top + 17, left : left + 17]
        rows, columns = np.indices(patch.shape)
        glow = 400 * np.exp(-((columns + left - u) ** 2 + (rows + top - v) ** 2) / 8)
        patch[:] = (patch + glow + rng.normal(0, 6, patch.shape)).clip(0, 255)
        return picture

    def read(self, point: Array, rng: np.random.Generator | None = None) -> Array | None:
        # Without `rng`, the site is only being checked.
        if (exact := super().read(point)) is None or rng is None:
            return exact
        pixel = self.detector(self.render(point, rng))
        return None if pixel is None else np.array(pixel)


def frame_of(flight: oac.Flight, site: list[RenderedCamera], index: int) -> Image.Image:
    """The room, with each camera's ray, beside what the cameras see."""
    viewer = oac.Camera.looking_at(
        (-0.5, -9, 6.5), (1.5, 0.6, 1), field_of_view_deg=63, size=(600, 450)
    )
    view, position = np.full((450, 600, 3), 24, np.uint8), flight.positions[index]
    for line in FLOOR:
        draw_line(view, viewer, line, (60, 60, 60))
    draw_line(view, viewer, [ROUTE.start, *ROUTE.waypoints], (110, 110, 110))
    draw_line(
        view, viewer, flight.positions[[*range(0, index, 10), index, index]], (240, 228, 66), 2
    )
    pictures, rng = [], np.random.default_rng(index)
    for camera, colour in zip(site, COLOURS, strict=True):
        draw_line(view, viewer, [camera.position, (*camera.position[:2], 0)], (90, 90, 90))
        draw_line(view, viewer, [camera.position, position], colour)
        cv2.circle(
            view, viewer.project(camera.position).astype(int).tolist(), 6, colour, -1, cv2.LINE_AA
        )
        picture = cv2.cvtColor(grey := camera.render(position, rng), cv2.COLOR_GRAY2RGB)
        if pixel := Detector("light")(grey):
            cv2.circle(picture, np.array(pixel, int).tolist(), 42, colour, 3, cv2.LINE_AA)
        cv2.rectangle(picture, (0, 0), np.subtract(camera.size, 1).tolist(), colour, 6)
        pictures.append(cv2.resize(picture, (266, 150), interpolation=cv2.INTER_AREA))
    draw_uav(view, viewer, position, (255, 255, 255))
    caption = (
        f"Simulated: three webcams, 100 ms late, summed in the air. {flight.times_s[index]:4.1f} s"
    )
    cv2.putText(
        view, caption, (12, 436), cv2.FONT_HERSHEY_SIMPLEX, 0.48, (200,) * 3, 1, cv2.LINE_AA
    )
    return Image.fromarray(np.hstack([view, np.vstack(pictures)]))


def fly(route: oac.Mission = ROUTE) -> tuple[list[RenderedCamera], oac.Flight]:
    site = [RenderedCamera.looking_at(corner, (1.5, 1, 1.2), size=(640, 360)) for corner in CORNERS]
    world = oac.Conditions(vehicle="copter", sensor_rate_hz=RATE_HZ, latency_s=0.1)
    return site, oac.fly(route, site=site, conditions=world, seed=1, flowgraph=False)


def animate(site: list[RenderedCamera], flight: oac.Flight, path: str) -> None:
    """At twice the real speed."""
    frames = [frame_of(flight, site, index) for index in range(0, flight.rounds, 20)]
    palette = frames[-1].quantize(32, Image.Quantize.FASTOCTREE)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    first.save(path, save_all=True, append_images=rest, duration=100, loop=0)


if __name__ == "__main__":
    cameras, flown = fly()
    print(f"{flown}, and at most {flown.off_route_m:.2f} m off its route")
    animate(cameras, flown, "three_webcams.gif")
