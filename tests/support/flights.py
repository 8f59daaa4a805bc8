# SPDX-License-Identifier: GPL-3.0-or-later
"""Flights under track control, with no flowgraph."""

from gnuradio import oac

from .sites import INDOORS as INDOORS

SHORT = oac.Mission([(0, 0, 1), (1.5, 1, 1.5)])
FENCE = ((-1, 4), (-1, 3), (0, 3))
PRECISE = {"sensors": 5, "noise_variance": 0.02**2}


def fly(mission, *, sensors=50, guidance=(), options=(), **world):
    return oac.fly(
        mission,
        uplink=oac.Uplink(oac.ComplementaryScheme(), num_sensors=sensors),
        guidance=oac.Guidance(control="track", **dict(guidance)),
        conditions=oac.Conditions(**{"vehicle": "copter", **world}),
        **{"seed": 1, "flowgraph": False, **dict(options)},
    )
