# SPDX-License-Identifier: GPL-3.0-or-later
"""A simulated flight, with the loop closed through a running flowgraph."""

import math
from collections.abc import Callable, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
from gnuradio import gr
from numpy.typing import ArrayLike

from .. import checks
from ..blocks.multiple_access_channel import multiple_access_channel
from ..blocks.mv_detector import mv_detector
from ..blocks.ofdm_demapper import ofdm_demapper
from ..blocks.ofdm_mapper import ofdm_mapper
from ..blocks.sensor_field import WorldSource
from ..blocks.uav_controller import uav_controller
from ..blocks.vote_encoder import vote_encoder
from ..channels.uplink import Uplink
from ..checks import Randomness
from ..flight.guidance import Guidance
from ..flight.log import Flight, FlightLog, time_allowed_s, time_lost_s
from ..flight.mission import PAPER_ROUTE, Mission
from ..flight.pilot import Pilot
from ..sim.conditions import Conditions
from ..sim.ideal import fly_ideal
from ..sim.world import Sensors, SimulatedVehicle, Vehicle
from ..waveform.complementary import ComplementaryScheme
from ..waveform.ofdm import has_unused_bins
from ..waveform.scheme import Scheme
from .running import run

FEEDBACKS = ("oac", "ideal-mv", "continuous")


class FlightInterrupted(KeyboardInterrupt):
    """Ctrl-C, with the flight up to that moment."""

    def __init__(self, flight: Flight) -> None:
        super().__init__()
        self.flight = flight


def arrival_rounds_for(scheme: Scheme) -> int:
    """With few subcarriers to a vote, wrong votes balance by chance over a short window."""
    return 30 if scheme.num_symbols * scheme.num_subcarriers >= 24 else 90


def fly(
    mission: Mission = PAPER_ROUTE,
    *,
    uplink: Uplink | None = None,
    feedback: str = "oac",
    guidance: Guidance | None = None,
    conditions: Conditions | None = None,
    failsafe: bool = True,
    outages_s: Sequence[tuple[float, float]] = (),
    interference: ArrayLike | None = None,
    max_time_s: float | None = None,
    vehicle: Vehicle | None = None,
    seed: Randomness = None,
    progress: Callable[[float, int], None] | None = None,
) -> Flight:
    """Fly a mission on the votes of simulated sensors. Every default is the paper's.

    Args:
        uplink: the scheme, of 3 votes, and its sensors and channel.
        feedback: "oac" sends the votes through a flowgraph. "ideal-mv" (the true majority) and
            "continuous" (the mean offset) cross a perfect link.
        failsafe: hold still when nobody answers. False gives the paper's bare detector.
        outages_s: (start, end) times between which no sensor is heard.
        interference: samples that are added at the receiver, over and over.
        max_time_s: give up after this long. By default, several times what the mission needs.
        vehicle: flown in place of the simulated one, such as an `Autopilot`.
        progress: called now and then with the flight time and the index of the waypoint.
    """
    if not isinstance(mission, Mission):
        raise ValueError(f"mission must be an oac.Mission, not {mission!r}")
    uplink = uplink or Uplink(ComplementaryScheme())
    guidance = guidance or Guidance(arrival_rounds=arrival_rounds_for(uplink.scheme))
    conditions = conditions or Conditions()
    _check_choices(uplink, feedback, guidance, interference)

    period_s = guidance.period_s
    outages = [_rounds_between(span, period_s) for span in outages_s]
    if max_time_s is None:
        max_time_s = time_allowed_s(mission, guidance) + time_lost_s(outages_s)
    max_rounds = checks.positive("max_time_s", max_time_s, finite=False) / period_s

    seeds = checks.generator(seed).integers(2**63, size=4).tolist()
    vehicle = vehicle or SimulatedVehicle(mission.start, conditions, seeds[0])
    sensors = Sensors(uplink.num_sensors, conditions, seeds[1])
    log = FlightLog(mission, period_s)

    def go_on() -> bool:
        if progress:
            progress(log.rounds * period_s, log.waypoint_index)
        return log.rounds < max_rounds

    try:
        if feedback == "oac":
            world = WorldSource(vehicle, sensors, log)
            world.max_rounds = max_rounds
            controller = uav_controller(mission.waypoints, **asdict(guidance))
            faults = {"outages": outages, "num_dead": conditions.num_dead}
            graph = _wire(world, controller, uplink, faults, failsafe, interference, seeds[2:])
            run(graph, go_on=go_on)
        else:
            continuous = feedback == "continuous"
            fly_ideal(
                Pilot(mission.waypoints, guidance, continuous=continuous),
                vehicle,
                sensors,
                log,
                continuous=continuous,
                link_is_up=lambda now: not any(first <= now < end for first, end in outages),
                go_on=go_on,
            )
    except KeyboardInterrupt:
        raise FlightInterrupted(log.flight()) from None
    return log.flight()


def _check_choices(
    uplink: Uplink, feedback: str, guidance: Guidance, interference: ArrayLike | None
) -> None:
    checks.choice("feedback", feedback, FEEDBACKS)
    if uplink.scheme.num_votes != 3:
        raise ValueError(f"a flight needs a scheme with num_votes 3, not {uplink.scheme.num_votes}")
    if feedback == "continuous" and guidance.control == "margin":
        raise ValueError("control margin needs votes, which continuous feedback does not have")
    if feedback != "oac" and interference is not None:
        raise ValueError(f"interference cannot reach the perfect link of feedback {feedback}")


def _rounds_between(span: tuple[float, float], period_s: float) -> tuple[int, int]:
    start = checks.number("the start of an outage", span[0], 0, 1e9)
    end = min(checks.number("the end of an outage", span[1], start, finite=False), 1e9)
    return math.ceil(start / period_s - 1e-9), math.ceil(end / period_s - 1e-9)


def _wire(
    world: WorldSource,
    controller: uav_controller,
    uplink: Uplink,
    faults: dict[str, Any],
    failsafe: bool,
    interference: ArrayLike | None,
    seeds: list[int],
) -> Any:
    scheme, ofdm = uplink.scheme, uplink.ofdm
    # Without unused subcarriers there is no noise floor to hold an answer against.
    quiet = int(failsafe and has_unused_bins(ofdm))
    air = multiple_access_channel(
        scheme,
        ofdm,
        uplink.num_sensors,
        snr_db=uplink.snr_db,
        channel=uplink.channel,
        seed=seeds[0],
        quiet_symbols=quiet,
        **faults,
    )
    demapper = ofdm_demapper(ofdm, num_symbols=scheme.num_symbols, quiet_symbols=quiet)
    detector = mv_detector(scheme, num_sensors=uplink.num_sensors)

    graph = gr.top_block("flight")
    graph.connect(world, vote_encoder(scheme, seed=seeds[1]), ofdm_mapper(ofdm), air)
    if interference is None:
        graph.connect(air, demapper)
    else:
        from gnuradio import blocks

        samples = np.ravel(checks.complex_array("interference", interference))
        antenna = blocks.add_cc()
        graph.connect(air, antenna, demapper)
        graph.connect(blocks.vector_source_c(samples, repeat=True), (antenna, 1))
    for port in range(1 + quiet):
        graph.connect((demapper, port), (detector, port))
    for port in range(3):
        graph.connect((detector, port), (controller, port))
    graph.msg_connect(controller, "command", world, "command")
    return graph
