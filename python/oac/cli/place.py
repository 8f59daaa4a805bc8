# SPDX-License-Identifier: GPL-3.0-or-later
"""Place a camera in a site, from its picture of 4x4 ArUco markers at measured spots."""

from collections import Counter
from pathlib import Path

from ..files.text import read_text
from ..flags import Flag, Group
from ..sensing.calibrations import OWN_MARK, read_calibration, write_cameras
from ..sensing.camera import Camera
from ..sensing.placing import place
from ..sensing.site import Site
from ..sensing.tables import read_spots
from ._output import JSON, check_outputs, report
from ._settings import Settings

FLAGS = [
    Group(
        "options",
        Flag("CALIBRATION", "the camera's lens, from Caliscope, anipose, OpenCV, ROS or Kalibr"),
        Flag("SPOTS", "a table marker,x,y,z of each marker's id and its centre in the room"),
        Flag("PICTURE", "a picture or video from the camera, or its number or device"),
        Flag("--site FILE", "the .toml file to add the camera to", "site.toml"),
        Flag("--id N", "the camera's sensor id. It picks from a calibration of several", 1),
        JSON,
    )
]


def run(settings: Settings) -> int:
    from ..devices.cameras.capture import Capture
    from ..devices.cameras.detectors import Markers, centre_of

    check_outputs(settings, "site", inputs=[settings.calibration, settings.spots, settings.picture])
    cameras, spots = _placed_so_far(settings.site), read_spots(settings.spots)
    lenses = read_calibration(settings.calibration).cameras
    if len(lenses) > 1 and settings.id not in lenses:
        ids = ", ".join(map(str, lenses))
        raise ValueError(f"{settings.calibration}: has no camera {settings.id}, only {ids}")
    lens = lenses.get(settings.id, next(iter(lenses.values())))

    found = Markers()(Capture(settings.picture, lens.size).picture())
    counts = Counter(number for number, _ in found)
    pixels = {number: centre_of(corners) for number, corners in found if counts[number] == 1}
    try:
        camera, misses_m, deviation_m = place(lens, spots, pixels)
    except ValueError as error:
        raise ValueError(f"{settings.picture}: {error}") from None
    verb = "replaced" if settings.id in cameras else "added"
    cameras[settings.id] = camera
    Site(cameras)  # It refuses a bad id, and one picture given for two cameras.
    write_cameras(settings.site, cameras)

    x, y, z = camera.position
    facts = {"id": settings.id, "position": camera.position, "deviation_m": deviation_m}
    lines = [
        f"Camera {settings.id}:  at {x:.2f}, {y:.2f}, {z:.2f} m, good to about {deviation_m:.2f} m",
        f"Markers:   {', '.join(map(str, misses_m))}, missed by at most "
        f"{1e3 * max(misses_m.values()):.0f} mm",
        f"Site:      {verb} in {settings.site}",
    ]
    return report(settings, facts | {"misses_m": misses_m}, lines)


def _placed_so_far(path: str) -> dict[int, Camera]:
    if Path(path).suffix.lower() != ".toml":
        raise ValueError(f"{path}: a site of cameras must have a name that ends in .toml")
    if not Path(path).exists():
        return {}
    if not read_text(path).startswith(OWN_MARK):
        raise ValueError(f"{path}: was made by another tool, and is kept. Give another --site.")
    return read_calibration(path).cameras
