# SPDX-License-Identifier: GPL-3.0-or-later
"""The UAV's whole end of the link, between a radio's source and its sink."""

import os
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pmt
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Randomness
from ..files.iq.recording import Recorder
from ..files.text import FilePath
from ..flight.guidance import Command, Guidance, whole_or_fields
from ..flight.missions.mission import Mission
from ..flight.pilot import Pilot, as_mission
from ..flight.policy import quorum_of
from ..link.leader import Leader, Outcome, UavStatus
from ..link.phy.beacon import Query
from ..link.phy.rounds import Round
from ..link.settings import Link, checked_link, describe, frame_of
from ..runtime.census import Census
from ..runtime.controller import ControllerAdapter
from ..runtime.messages import COMMAND, command_to_pmt
from ..runtime.node_block import Node, NodeLogic
from ..runtime.outlet import Outlet

ROUND = pmt.intern("round")
RoundHandler = Callable[[Round, Command | None], None]


class _Logic(NodeLogic):
    def __init__(
        self, link: Link, controller: ControllerAdapter | None, on_round: RoundHandler | None
    ) -> None:
        self._controller, self._on_round = controller, on_round
        self.recorder: Recorder | None = None
        self.census: Census | None = None
        self._idle: str | None = None
        self._round_len = frame_of(link).window_start + frame_of(link).window_len

    def trouble(self) -> str | None:
        return self._idle and f"has no use for its rounds: {self._idle}."

    def farewell(self, outlet: Outlet) -> None:
        if self._controller and not (command := self._controller.standstill()).done:
            outlet.publish(COMMAND, command_to_pmt(command))

    def ask(self) -> Query:
        asker = self.census or self._controller
        return asker.query() if asker else Query()

    def publish(self, outcome: Outcome) -> None:
        assert self.outlet and self.port
        result, query, hold, start = outcome
        self._idle = hold or result.fault
        hold = self.census.hear(outcome) if self.census else hold
        command = self._controller.steer(result, query, hold) if self._controller else None
        if command and self.outlet.is_heard(COMMAND):
            self.outlet.publish(COMMAND, command_to_pmt(command))
        if self._on_round:
            self._on_round(result, command)
        if self.outlet.is_heard(ROUND):
            self.outlet.publish(ROUND, pmt.to_pmt(vars(result)))
        if self.recorder and start is not None:
            notes = {key: getattr(result, key) for key in ("round", "valid", "votes", "margin")}
            self.recorder.annotate(start, self._round_len, f"round {result.round}", notes)
        if command and command.done:
            self.port.finish()


class uav_node(Node):
    """Send the beacons, align the sensors' power, read the majorities, and steer by them.

    The receiver must hear the node's own beacons. This has not run on a radio or a vehicle yet.

    In: received samples. On a timed link, a USRP's `rx_time` tags give the time.
    In, `mission`: a list of x, y, z that replaces the waypoints.
    In, `vehicle`: from `mavlink_sink`. The mission pauses while the autopilot does not obey.
    Out: samples to transmit. On a timed link, bursts have `tx_sob`, `tx_time` and `tx_eob` tags.
    Out, `round`: a dictionary with the fields of `Round`.
    Out, `command`: as from `uav_controller`, each round. The node ends with its mission.

    Args:
        waypoints: None to read plain votes and fly nothing.
        num_sensors: the ids from 0 up to this are polled, one a round.
        quorum: the UAV holds still while fewer sensors vote. By default most of those that it has
            found, or none without the failsafe. Inside a fence, most of all `num_sensors`.
            Cameras and anchors need none.
        failsafe: a round in which nobody answered is invalid. False is the paper's bare detector.
        record: the name of a SigMF recording of the input. It must not exist yet.
        frequency_hz: only noted in the recording.
        continuous: put out a sample for each that comes in, with zeros between bursts, as a file
            or a ZeroMQ sink needs. By default only on a held link, unless a USRP or IIO sink
            follows.
        on_round: called with each `Round` and its command or None, in the block's thread.
        seed: makes the signs of a link without a key repeatable.
        guidance: a `Guidance`, or else give its `fields`. The period is always the link's.
    """

    def __init__(
        self,
        link: Link,
        waypoints: Mission | ArrayLike | None = None,
        *,
        num_sensors: int = 50,
        quorum: int | None = None,
        failsafe: bool = True,
        record: FilePath | None = None,
        frequency_hz: float | None = None,
        continuous: bool | None = None,
        on_round: RoundHandler | None = None,
        seed: Randomness = None,
        guidance: Guidance | None = None,
        **fields: Any,
    ) -> None:
        if on_round is not None and not callable(on_round):
            raise ValueError(f"on_round must be a function, not {on_round!r}")
        if record is not None and not isinstance(record, str | os.PathLike):
            raise ValueError(f"record must be a file's name, not {record!r}")
        if frequency_hz is not None:
            checks.positive("frequency_hz", frequency_hz)
        failsafe = checks.flag("failsafe", failsafe)
        settings = replace(whole_or_fields(guidance, fields), period_s=checked_link(link).period_s)
        controller, site_quorum = None, settings.quorum if quorum is None else quorum
        if waypoints is not None:
            if link.scheme.num_votes != 3:
                raise ValueError(
                    f"waypoints need a scheme with num_votes 3, not {link.scheme.num_votes}"
                )
            mission = as_mission(waypoints)
            quorum = quorum_of(mission, settings, checks.sensor_count(num_sensors), quorum)
            # The polls count the sensors, so the controller need not count them by their energy.
            controller = ControllerAdapter(Pilot(mission, replace(settings, quorum=0)))
        logic = _Logic(link, controller, on_round)
        logic.role = self._leader = Leader(
            link, num_sensors, logic.ask, logic.publish, failsafe=failsafe, quorum=quorum, seed=seed
        )
        if controller and not settings.fusion and settings.control != "margin":
            logic.census = Census(controller, self._leader, site_quorum)
        super().__init__("uav_node", link, logic, continuous)
        self._controller = controller
        self._add_ports(
            "round",
            "command",
            mission=controller.take_mission if controller else lambda message: None,
            vehicle=controller.take_vehicle if controller else lambda message: None,
        )
        if record:
            notes = {"link": describe(link), "failsafe": failsafe}
            logic.recorder = Recorder(record, link.sample_rate, frequency_hz, notes)
            self._record(logic.recorder)

    def set_waypoints(self, waypoints: ArrayLike) -> None:
        """Fly to these from now on, also while the flowgraph runs."""
        if not self._controller:
            raise ValueError("this node was made without waypoints, and flies nothing")
        self._controller.set_waypoints(waypoints)

    def set_vehicle(
        self, paused: str | None, velocity: ArrayLike | None = None, elapsed_s: float | None = None
    ) -> None:
        """Say why the vehicle does not obey, or None if it does, and the velocity it reports.

        `elapsed_s` is how long the last round really took, if that was not its period.
        """
        if self._controller:
            self._controller.set_vehicle(paused, velocity, elapsed_s)

    def status(self) -> UavStatus:
        """The link's health: its counts, and each sensor's state, as `gr_oac uav` shows them."""
        return self._leader.snapshot()
