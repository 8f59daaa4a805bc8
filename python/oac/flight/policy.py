# SPDX-License-Identifier: GPL-3.0-or-later
"""The fence and the quorum of a flight: the same in simulation, in rehearsal and on a vehicle."""

import numpy as np

from .guidance import Guidance
from .missions.mission import Box, Mission, checked_box
from .safety.geofence import require_inside


def fence_of(mission: Mission, guidance: Guidance) -> Box | None:
    """What both the mission's fence and the controller's allow. The route must be in it."""
    fences = [fence for fence in (mission.fence, guidance.fence) if fence]
    for fence in fences:
        require_inside(fence, mission.waypoints)
    if not fences:
        return None
    sides = np.array(fences)
    return checked_box(np.array([sides[..., 0].max(axis=0), sides[..., 1].min(axis=0)]).T)


def quorum_of(
    mission: Mission, guidance: Guidance, num_sensors: int, given: int | None = None
) -> int | None:
    """How many sensors must answer for the UAV to move, or None if the flight sets no number.

    Unless the user gives one, a flight inside a fence needs more than half of all its sensors.
    The sensors of a site need no number, since the UAV can tell whether they observe every axis.
    """
    if given is not None:
        return given
    if guidance.fusion:
        return guidance.quorum
    return guidance.quorum or (num_sensors // 2 + 1 if fence_of(mission, guidance) else None)
