# SPDX-License-Identifier: GPL-3.0-or-later
"""Routes drawn on a map: KML and KMZ from Google Earth, DJI's waylines, and GPX."""

import io
import re
import zipfile
from collections.abc import Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element

from ...files.tables import cells
from ...files.tables.table import too_many
from ...files.text import FilePath, parse_xml
from ...limits import MAX_FILE_BYTES, MAX_WAYPOINTS
from .geodesy import CEILING_M, Heights, east_north
from .mission import Mission


class _Route(NamedTuple):
    points: list[list[str]]  # latitude, longitude and perhaps a height, as written
    heights: str  # above "home", "sea" or "terrain", or "none" if they have no meaning
    holds_s: Sequence[float] = ()
    speeds: Sequence[float | None] = ()


def kml_within(data: bytes) -> bytes | None:
    """The document in a KMZ file, or None if this is none."""
    if not data.startswith(b"PK"):
        return None
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            # DJI's .kml is only the template from which its .wpml was planned.
            kinds, names = (".wpml", ".kml"), archive.namelist()
            name = next(name for kind in kinds for name in names if name.lower().endswith(kind))
            return archive.open(name).read(MAX_FILE_BYTES)
    except Exception:  # A damaged archive raises many kinds. It is then reported as an archive.
        return None


def parse_map(text: str, path: FilePath, heights: Heights) -> Mission:
    """Home lies below the first point."""
    if text.count("<") > 20 * MAX_WAYPOINTS:
        raise too_many(path, MAX_WAYPOINTS, "waypoints")
    root, warnings = parse_xml(text, path), list[str]()
    if root.tag not in ("kml", "gpx"):
        raise ValueError(f"{path}: XML of the kind {cells.shown(root.tag)}, not KML or GPX")
    if "www.dji.com/wpmz" in text[:4096] or "www.uav.com/wpmz" in text[:4096]:
        routes = _dji_routes(root, path, warnings)
    else:
        routes = [r for r in (_kml_routes if root.tag == "kml" else _gpx_routes)(root) if r.points]
    if not routes:
        raise ValueError(f"{path}: a {root.tag.upper()} file that holds no path and no points")
    if len(routes) > 1:
        warnings.append(f"it holds {len(routes)} routes, and only the first is flown")
    points, reference, holds_s, speeds = routes[0]
    if len(points) > MAX_WAYPOINTS:
        raise too_many(path, MAX_WAYPOINTS, "waypoints")
    wheres = [f"{path}, point {number}" for number in range(1, len(points) + 1)]
    values = [_numbers(point, where) for point, where in zip(points, wheres, strict=True)]
    given = [point[2] if len(point) > 2 and reference != "none" else None for point in values]

    if reference == "terrain":
        warnings.append("heights above terrain are read as above home")
    low = all(z is None or 0 < z <= CEILING_M for z in given)
    if root.tag == "gpx" and heights.home_altitude_m is None and low and any(given):
        reference = "home"
        warnings.append("its elevations are read as above home, for want of --home-altitude")
    zs = heights.above_home(given, path, above_sea=reference == "sea")
    places = [(point[0], point[1]) for point in values]
    ground = east_north(places, places[0], wheres, heights.yaw_deg)
    waypoints = [(*place, z) for place, z in zip(ground, zs, strict=True)]
    return Mission(waypoints, holds_s=holds_s, speeds=speeds, warnings=warnings)


def _kml_routes(root: Element) -> list[_Route]:
    """Its paths. Without any, its pins in their order, or else the outlines of its polygons."""
    paths = [_kml_route([shape]) for shape in root.iter() if shape.tag in ("LineString", "Track")]
    pins = list(root.iter("Point"))
    outlines = [_kml_route([shape]) for shape in root.iter("Polygon")]
    return paths or ([_kml_route(pins)] if pins else outlines)


def _kml_route(shapes: list[Element]) -> _Route:
    tuples = []
    for shape in shapes:
        listed = re.sub(r" ?, ?", ",", " ".join(shape.findtext(".//coordinates", "").split()))
        tuples += [point.split(",") for point in listed.split(maxsplit=MAX_WAYPOINTS)]
        tuples += [(coord.text or "").split() for coord in shape.iter("coord")]
    modes = {shape.findtext("altitudeMode", "").strip() for shape in shapes}
    # Google Earth clamps a path to the ground unless told otherwise, and then writes heights of 0.
    grounded = all(len(point) < 3 or cells.number_with(point[2], ".") == 0 for point in tuples)
    if "absolute" in modes:
        reference = "sea"
    elif grounded or "clampToGround" in modes:
        reference = "none"
    else:
        reference = "terrain" if "relativeToGround" in modes else "home"
    return _Route([[*point[1::-1], *point[2:]] for point in tuples], reference)


def _dji_routes(root: Element, path: FilePath, warnings: list[str]) -> list[_Route]:
    """A folder for each wayline. A waypoint's speed is that of the leg from it."""

    def amount(element: Element, tag: str) -> float:
        found = (cells.number_with(inner.text or "", ".") for inner in element.iter(tag))
        return sum(value for value in found if value and 0 < value < 1e9)

    routes = []
    for folder in root.iter("Folder"):
        marks = [mark for mark in folder.iter("Placemark") if mark.findtext("executeHeight")]
        points = [
            [*"".join(mark.findtext(".//coordinates", "").split()).split(",")[1::-1], height]
            for mark in marks
            if (height := mark.findtext("executeHeight"))
        ]
        mode = folder.findtext("executeHeightMode", "").strip()
        reference = {"relativeToStartPoint": "home", "realTimeFollowSurface": "terrain"}.get(mode)
        if mode == "WGS84":
            warnings.append("DJI's heights are above the ellipsoid, and so must --home-altitude be")
        speeds = [None, *(amount(mark, "waypointSpeed") or None for mark in marks[:-1])]
        holds_s = [amount(mark, "hoverTime") for mark in marks]
        routes += [_Route(points, reference or "sea", holds_s, speeds)] if points else []
    if not routes:
        raise ValueError(f"{path}: a template of DJI's WPML with no waylines. Export the KMZ.")
    if (ending := root.findtext(".//finishAction", "noAction").strip()) != "noAction":
        warnings.append(f"its final action, {cells.shown(ending)}, is not flown")
    return routes


def _gpx_routes(root: Element) -> list[_Route]:
    """Its routes, or else its tracks, or else its waypoints in their order."""
    for group, tag in (("rte", "rtept"), ("trk", "trkpt"), ("gpx", "wpt")):
        if root.find(f".//{tag}") is not None:
            return [_Route(list(map(_gpx_point, r.iter(tag))), "sea") for r in root.iter(group)]
    return []


def _gpx_point(point: Element) -> list[str]:
    elevation = point.findtext("ele", "").strip()
    return [point.get("lat", ""), point.get("lon", ""), *filter(None, [elevation])]


def _numbers(point: list[str], where: str) -> list[float]:
    if len(point) not in (2, 3):
        raise ValueError(f"{where}: has {len(point)} numbers, not a longitude, latitude and height")
    try:
        return [cells.finite_number(cell, ".") for cell in point]
    except ValueError as error:
        raise ValueError(f"{where}: {error}") from None
