# SPDX-License-Identifier: GPL-3.0-or-later
"""A simulated flight, with the loop closed through a running flowgraph."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from gnuradio import gr
from numpy.typing import ArrayLike

from .. import checks, interrupts
from ..blocks.uav_controller import uav_controller
from ..channels.uplink import Uplink
from ..checks import Randomness
from ..files.text import FilePath
from ..flight.guidance import Guidance, arrival_rounds_for
from ..flight.log import Flight, FlightLog, time_allowed_s
from ..flight.missions.mission import PAPER_ROUTE, Mission
from ..flight.pilot import Pilot
from ..flight.policy import quorum_of
from ..runtime.running import run
from ..runtime.world_block import WorldSource
from ..sensing.site import Sensors
from ..sim.conditions import Conditions, check_site, guidance_for
from ..sim.direct import DirectAir, Feedback, fly_directly, mean_offset, true_majority, usual_uplink
from ..sim.outages import Outages
from ..sim.vehicles import Vehicle
from ..sim.world import Scene, World
from ..waveform.complementary import ComplementaryScheme
from ..waveform.scheme import traits_of
from .uplink_chain import UplinkConfig, connect_uplink

FEEDBACKS = ("oac", "ideal-mv", "continuous")
_Settings = TypeVar("_Settings")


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
    site: Sensors | FilePath | None = None,
    failsafe: bool = True,
    quorum: int | None = None,
    outages_s: Sequence[tuple[float, float]] = (),
    interference: ArrayLike | None = None,
    max_time_s: float | None = None,
    vehicle: Vehicle | str | None = None,
    seed: Randomness = None,
    progress: Callable[[float, int], None] | None = None,
    flowgraph: bool = True,
) -> Flight:
    """Fly a mission on the votes of simulated sensors. Every default is the paper's.

    Args:
        uplink: the scheme, of 3 votes, and its sensors and channel.
        feedback: "oac" sends the votes over the air. "ideal-mv" (the true majority) and
            "continuous" (the mean offset) cross a perfect link.
        site: cameras, anchors and position sensors, as a list or as `read_site` gives them. They
            set the uplink's `num_sensors`, and are flown under track control. The uplink is then
            by default a `Link`'s, with 8 repeats at 20 dB.
        failsafe: hold still when nobody answers. False takes noise for votes, as the paper does.
        quorum: hold still while fewer sensors answer. By default more than half of them inside a
            fence, and otherwise that of `guidance`. 0 turns the check off.
        outages_s: (start, end) times between which no sensor is heard.
        interference: samples that are added at the receiver, over and over.
        max_time_s: give up after this long. By default, several times what the mission needs.
        vehicle: the name of a simulated one, as in `Conditions`, or your own, such as an
            `Autopilot`. It needs `position` and `move(velocity, period_s)`.
        progress: called now and then with the flight time and the index of the waypoint.
        flowgraph: False calls the kernels directly, which is several times faster for a study of
            many flights. The statistics are the same, but a seed gives another flight.
    """
    checks.instance("mission", mission, Mission)
    conditions = _given("conditions", conditions, Conditions())
    conditions = conditions if site is None else replace(conditions, site=site)
    uplink = _uplink_for(conditions, uplink)
    usual = Guidance(arrival_rounds=arrival_rounds_for(uplink.scheme))
    guidance = guidance_for(conditions, _given("guidance", guidance, usual))
    guidance = _with_quorum(guidance, mission, uplink, quorum)
    if isinstance(vehicle, str):
        conditions, vehicle = replace(conditions, vehicle=vehicle), None
    if vehicle is not None and not hasattr(vehicle, "move"):
        raise ValueError(f"vehicle must have a position and a method move, and {vehicle!r} has not")
    if progress is not None and not callable(progress):
        raise ValueError(f"progress must be a function, not {progress!r}")
    _check_choices(uplink, feedback, guidance)
    direct = feedback != "oac" or not checks.flag("flowgraph", flowgraph)
    if direct and interference is not None:
        raise ValueError("interference needs feedback oac, and a flowgraph")
    if feedback == "oac" and direct and outages_s and not failsafe:
        raise ValueError("an outage without the failsafe needs a flowgraph")

    check_site(conditions, mission)

    random, log = checks.generator(seed), FlightLog(mission, guidance.period_s)
    scene = Scene(
        num_sensors=uplink.num_sensors,
        conditions=conditions,
        outages=Outages(outages_s),
        vehicle=vehicle,
        seed=random,
    )
    world = World(scene, mission.start, log)
    if max_time_s is None:
        world.time_allowed_s = time_allowed_s(mission, guidance) + scene.outages.time_lost_s
    else:
        world.max_time_s = checks.positive("max_time_s", max_time_s, finite=False)
    config = UplinkConfig(
        uplink,
        values=guidance.control == "track",
        failsafe=checks.flag("failsafe", failsafe),
        outages=scene.outages.in_rounds(guidance.period_s),
        num_dead=conditions.num_dead,
        interference=interference,
        seeds=random.integers(2**63, size=2).tolist(),
        gated=conditions.has_site,
    )

    def go_on() -> bool:
        interrupts.check()
        if progress:
            progress(log.time_s, log.waypoint_index)
        return True

    try:
        if direct:
            pilot = Pilot(mission, guidance, continuous=feedback == "continuous")
            world.on_report = pilot.set_vehicle
            fly_directly(world, pilot, _direct_feedback(feedback, config), go_on)
        else:
            run(_flowgraph(world, uav_controller(mission, guidance=guidance), config), go_on=go_on)
    except KeyboardInterrupt:
        raise FlightInterrupted(log.flight("interrupted")) from None
    except RuntimeError as error:
        raise FlightFailed(str(error), log.flight(str(error))) from error
    return log.flight(log.out_of_time())


def _given(name: str, value: _Settings | None, default: _Settings) -> _Settings:
    return default if value is None else checks.instance(name, value, type(default))


def _uplink_for(conditions: Conditions, uplink: Uplink | None) -> Uplink:
    if not conditions.site:
        return _given("uplink", uplink, Uplink(ComplementaryScheme()))
    count = len(conditions.site)
    return replace(_given("uplink", uplink, usual_uplink(count)), num_sensors=count)


def _with_quorum(
    guidance: Guidance, mission: Mission, uplink: Uplink, given: int | None
) -> Guidance:
    """No sensor is polled here, so the controller counts them by the received energy."""
    traits = traits_of(uplink.scheme)
    # A group that is heard counts for all its sensors, so it would hide those that are dead.
    if traits.family == "complementary" and not 1 < traits.groups < uplink.num_sensors:
        quorum = quorum_of(mission, guidance, uplink.num_sensors, given)
        return replace(guidance, quorum=quorum or 0)
    if given or guidance.quorum:
        raise ValueError(
            "a quorum needs the complementary scheme, whose energy counts the sensors, "
            "with one group or one for each sensor"
        )
    return guidance


def _check_choices(uplink: Uplink, feedback: str, guidance: Guidance) -> None:
    checks.choice("feedback", feedback, FEEDBACKS)
    if uplink.scheme.num_votes != 3:
        raise ValueError(f"a flight needs a scheme with num_votes 3, not {uplink.scheme.num_votes}")
    if guidance.fusion and not traits_of(uplink.scheme).sends_values:
        raise ValueError("the sensors of a site need a scheme that sends real values")
    if feedback == "continuous" and guidance.control != "sign":
        raise ValueError(
            f"control {guidance.control} needs votes, which continuous feedback does not have"
        )


def _direct_feedback(feedback: str, config: UplinkConfig) -> Feedback:
    if feedback != "oac":
        return mean_offset if feedback == "continuous" else true_majority
    return DirectAir(config.uplink, config.seeds, failsafe=config.failsafe)


def _flowgraph(world: World, controller: uav_controller, config: UplinkConfig) -> Any:
    graph, source = (
        gr.top_block("flight"),
        WorldSource(world, values=config.values, gated=config.gated),
    )
    world.on_report = controller.set_vehicle
    connect_uplink(graph, source, controller, config)
    graph.msg_connect(controller, "command", source, "command")
    return graph
