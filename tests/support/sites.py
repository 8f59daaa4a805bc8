# SPDX-License-Identifier: GPL-3.0-or-later
"""Rooms of cameras and anchors, and flights in them that also record the estimate's error."""

import csv
from itertools import product

import numpy as np
from gnuradio import oac
from gnuradio.oac.sim.vehicles import SimulatedVehicle

INDOORS = oac.Mission([(0, 0, 1.5), (2, 0, 1.5), (3, 2, 2.5), (0, 2, 1.5), (0, 1, 1.5)])
CORNERS = [(-2.5, -2.5, 3), (5.5, -2.5, 3), (5.5, 4.5, 3), (-2.5, 4.5, 3)]
CAMERAS = [oac.Camera.looking_at(corner, (1.5, 1, 1.2)) for corner in CORNERS]
ANCHORS = [oac.Anchor(corner) for corner in product((-2, 5), (-2, 4), (0.2, 3))]


def write_anchors(path, anchors=ANCHORS):
    rows = (",".join(map(str, (n, *anchor.position))) for n, anchor in enumerate(anchors, 1))
    path.write_text("\n".join(["anchor,x,y,z", *rows]) + "\n")
    return path


class Witness(SimulatedVehicle):
    """Keeps each round's error and claimed deviation, or NaN without a position."""

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.rows = []

    def set_position(self, position, deviation_m):
        self.rows.append([*(position - self.position), *deviation_m] if position else [np.nan] * 6)

    @property
    def located(self):
        return ~np.isnan(np.array(self.rows)[:, 0])

    @property
    def errors_and_deviations(self):
        return np.hsplit(np.array(self.rows)[self.located], 2)

    @property
    def share_within_three_deviations(self):
        errors, deviations = self.errors_and_deviations
        return (np.abs(errors) <= 3 * deviations).all(axis=1).mean()


def fly(site, mission=INDOORS, *, seed=0, start=(0, 0, 0), guidance=(), options=(), **world):
    conditions = oac.Conditions(**{"vehicle": "copter", **world})
    witness = Witness(start, conditions, seed)
    flight = oac.fly(
        mission,
        site=site,
        conditions=conditions,
        guidance=oac.Guidance(**{"hover_s": 5, **dict(guidance)}),
        vehicle=witness,
        seed=seed,
        **{"flowgraph": False, **dict(options)},
    )
    return flight, witness


def hover_m(flight, seconds=5):
    return flight.hover_rms_m(flight.flight_time_s - seconds)


def still_point_errors_m(folder, count):
    """Hold the pixels of points of Caliscope's board for 2 s, and compare with its own result."""
    site = oac.read_site(folder / "camera_array.toml")
    seen, points = (
        list(csv.DictReader((folder / f"{name}_CHARUCO.csv").read_text().splitlines()))
        for name in ("xy", "xyz")
    )
    errors_m = []
    for seed, point in enumerate(points[:: len(points) // count][:count]):
        pixels = [
            (int(row["cam_id"]) + 1, float(row["img_loc_x"]), float(row["img_loc_y"]))
            for row in seen
            if all(row[key] == point[key] for key in ("sync_index", "keypoint_id"))
        ]
        readings = [(frame / 30, *pixel) for frame in range(60) for pixel in pixels]
        published = [float(point[f"{axis}_coord"]) for axis in "xyz"]
        errors_m.append(
            np.linalg.norm(oac.locate(site, readings, rng=seed).positions[-1] - published)
        )
    return np.array(errors_m)
