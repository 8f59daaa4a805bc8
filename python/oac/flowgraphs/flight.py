# SPDX-License-Identifier: GPL-3.0-or-later
"""A simulated flight, with the loop closed through a running flowgraph."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from gnuradio import gr
from numpy.typing import ArrayLike

from .. import checks, interrupts
from ..blocks.multiple_access_channel import multiple_access_channel
from ..blocks.mv_detector import mv_detector
from ..blocks.ofdm_demapper import ofdm_demapper
from ..blocks.ofdm_mapper import ofdm_mapper
from ..blocks.sensor_field import WorldSource
from ..blocks.uav_controller import uav_controller
from ..blocks.vote_encoder import vote_encoder
from ..channels.uplink import Uplink
from ..checks import Randomness
from ..flight.guidance import Guidance, arrival_rounds_for
from ..flight.log import Flight, FlightLog, out_of_time, time_allowed_s
from ..flight.mission import PAPER_ROUTE, Mission
from ..flight.pilot import Pilot
from ..sim.conditions import Conditions
from ..sim.direct import fly_directly, mean_offset, true_majority
from ..sim.outages import Outages
from ..sim.vehicles import Vehicle
from ..sim.world import Scene, World
from ..waveform.complementary import ComplementaryScheme
from ..waveform.ofdm import has_unused_bins
from .running import run

FEEDBACKS = ("oac", "ideal-mv", "continuous")


class FlightInterrupted(KeyboardInterrupt):
    """Ctrl-C, with the flight up to that moment."""

    def __init__(self, flight: Flight) -> None:
        super().__init__()
        self.flight = flight


class FlightFailed(RuntimeError):
    """A block or the vehicle failed, with the flight up to that moment."""

    def __init__(self, cause: str, flight: Flight) -> None:
        super().__init__(cause)
        self.flight = flight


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

    outages, random = Outages(outages_s), checks.generator(seed)
    if max_time_s is None:
        max_time_s = time_allowed_s(mission, guidance) + outages.time_lost_s
    scene = Scene(
        num_sensors=uplink.num_sensors,
        conditions=conditions,
        outages=outages,
        vehicle=vehicle,
        seed=random,
    )
    log = FlightLog(mission, guidance.period_s)
    world = World(
        scene, mission.start, log, checks.positive("max_time_s", max_time_s, finite=False)
    )

    def go_on() -> bool:
        interrupts.check()
        if progress:
            progress(log.time_s, log.waypoint_index)
        return True

    try:
        if feedback == "oac":
            controller = uav_controller(mission, guidance=guidance)
            faults = {
                "outages": outages.in_rounds(guidance.period_s),
                "num_dead": conditions.num_dead,
            }
            seeds = random.integers(2**63, size=2).tolist()
            graph = _wire(
                WorldSource(world), controller, uplink, faults, failsafe, interference, seeds
            )
            run(graph, go_on=go_on)
        else:
            continuous = feedback == "continuous"
            pilot = Pilot(mission, guidance, continuous=continuous)
            fly_directly(world, pilot, mean_offset if continuous else true_majority, go_on)
    except KeyboardInterrupt:
        raise FlightInterrupted(log.flight("interrupted")) from None
    except RuntimeError as error:
        raise FlightFailed(str(error), log.flight(str(error))) from error
    flight = log.flight()
    return (
        flight
        if flight.done or flight.stopped_by
        else replace(flight, stopped_by=out_of_time(flight))
    )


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
