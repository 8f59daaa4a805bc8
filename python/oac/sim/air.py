# SPDX-License-Identifier: GPL-3.0-or-later
"""The virtual air's server. It runs its nodes in lock-step, so a slow machine changes nothing."""

import json
import logging
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import checks
from ..checks import ComplexArray
from ..devices.radios import wire
from ..flight.guidance import Command
from ..flight.log import FlightLog
from ..flight.missions.mission import Mission
from ..flight.question import Question
from ..link.settings import Link, describe, period_len
from .medium import UAV, Block, Medium
from .turnout import Turnout
from .world import Scene, World

_POLL_MS = 100
_REMIND_AFTER_S = 10

_log = logging.getLogger(__name__)


@dataclass
class _Member:
    key: int
    name: str
    wants_positions: bool
    listening: bool = True
    reply: tuple[wire.Header, ComplexArray] | None = field(default=None, repr=False)


class Air:
    """Joins a UAV and the scene's sensors. Time starts when the living ones are all there.

    If the UAV has a mission, the air steps a `World`. Nodes report what they voted and commanded,
    for its log, and sensors are told only where they see the UAV.
    """

    def __init__(
        self,
        address: str,
        link: Link,
        medium: Medium,
        scene: Scene,
    ) -> None:
        self.world: World | None = None
        self.hover_s = 0.0
        self.time_allowed_s = float("inf")
        self.rounds = self.valid_rounds = 0
        self.turnout = Turnout()
        self._link, self._medium, self._num_sensors = link, medium, scene.num_sensors
        self._scene = scene
        self._readings: dict[int, list[tuple[list[float], float]]] = {}  # and their ages
        self._vehicle_line: str | None = None
        self._members: dict[bytes, _Member] = {}
        self._uav_left = self.awaits_node = False
        self._go_on: Callable[[], bool] = lambda: True
        self._socket = wire.open_socket(address, listen=True)
        # Sending to a process that has ended then fails, which tells it from one that is slow.
        self._socket.router_mandatory = True
        self.address: str = self._socket.last_endpoint.decode().removeprefix("tcp://")

    def run(self, num_alive: int, go_on: Callable[[], bool]) -> None:
        """Until the UAV leaves, or `go_on`, which is asked at each step, returns False."""
        self._go_on = go_on
        try:
            while not self._has_uav() or len(self._members) <= num_alive:
                if self._uav_left or not go_on():
                    return
                self._receive()
            while not self._uav_left and not (self.world and self.world.ended) and go_on():
                if self.awaits_node:
                    self._receive()
                else:
                    self._step()
        finally:
            for identity in self._members:
                self._send(identity, {"type": "end"})

    def await_node(self) -> None:
        """Stop the time until a node joins, unless a vehicle flies in real time."""
        self.awaits_node = self._scene.vehicle is None

    def close(self) -> None:
        self._socket.close()

    def power_spread_db(self) -> float | None:
        """The loudest sensor less the faintest, of those that are there."""
        keys = [m.key for m in self._members.values() if m.key != UAV and m.listening]
        return self._medium.power_spread_db(keys)

    def attendance(self) -> tuple[bool, int]:
        """Whether the UAV has joined, and how many sensors have."""
        return self._has_uav(), len(self._members) - self._has_uav()

    def _has_uav(self) -> bool:
        return any(member.key == UAV for member in self._members.values())

    def _step(self) -> None:
        blocks = self._medium.step([m.key for m in self._members.values() if m.listening])
        asked = {identity: m for identity, m in self._members.items() if m.key in blocks}
        for identity, member in asked.items():
            member.reply = None
            self._send_block(identity, member, blocks[member.key])
        remind_at = time.monotonic() + _REMIND_AFTER_S
        while silent := [n for n, m in asked.items() if m.listening and m.reply is None]:
            if self._receive():
                continue
            if not self._go_on():
                break
            slow = [asked[identity].name for identity in silent if self._is_there(identity)]
            if slow and time.monotonic() > remind_at:
                remind_at = math.inf
                _log.warning("the air waits for %s, whose process does not answer.", slow[0])
        # The order of the replies is chance, and the result must not be.
        for member in sorted(asked.values(), key=lambda member: -member.key):
            if member.reply:
                self._take_reply(member, *member.reply)

    def _is_there(self, identity: bytes) -> bool:
        """Whether a member's process still runs, however slowly."""
        member = self._members[identity]
        if member.listening and not self._send(identity, {"type": "ping"}):
            member.listening = False
            self._uav_left |= member.key == UAV
            if member.key != UAV:
                _log.warning(
                    "%s has gone from the air at %.2f s.", member.name, self._medium.time_s
                )
        return member.listening

    def _send_block(self, identity: bytes, member: _Member, block: Block) -> None:
        readings = self._readings.pop(member.key, None) if member.wants_positions else None
        line = json.dumps(readings) if readings else None
        if member.key == UAV:
            line, self._vehicle_line = self._vehicle_line, None
        late = self._medium.radio_of(member.key).late
        header = {"type": "rx", "time": block.time, "line": line, "late": late}
        self._send(identity, header, block.samples)

    def _take_reply(self, member: _Member, header: wire.Header, samples: ComplexArray) -> None:
        try:
            self._medium.transmit(member.key, samples, header.get("tags", []))
            for report in header.get("reports", []):
                self._take_report(member, report)
        except (ValueError, TypeError, KeyError, IndexError, OverflowError) as error:
            _log.warning("the air ignores a damaged message of %s: %s", member.name, error)

    def _take_report(self, member: _Member, report: dict[str, Any]) -> None:
        number, world = report["round"], self.world
        if member.key != UAV:
            votes = np.array(checks.point("votes", report["votes"])) if world else None
            self.turnout.sent(number, member.key, votes)
            return
        self.rounds += 1
        self.valid_rounds += bool(report["valid"])
        living = [m.key for m in self._members.values() if m.key != UAV and m.listening]
        meant = {key: world.answers[key] for key in living} if world else {}
        tally = self.turnout.close(number, report["votes"] if report["valid"] else None, meant)
        if world:
            command = Command(**report["command"])
            checks.point("velocity", command.velocity)
            world.obey(command, tally)
            self.time_allowed_s += command.period_s if world.paused else 0
            self._medium.fades.fly_to(world.vehicle.position, period_len(self._link))
            self._show_sensors(world, command.question)

    def _show_sensors(self, world: World, question: Question) -> None:
        world.ask(question)
        self._readings.clear()
        for place, values, age_s in world.news():
            self._readings.setdefault(place, []).append(([round(v, 4) for v in values], age_s))

    def _pass_on(self, paused: str | None, velocity: Any, elapsed_s: float | None) -> None:
        """The UAV node hears of the air's autopilot all that it would hear of its own."""
        measured = None if velocity is None else np.asarray(velocity).tolist()
        self._vehicle_line = json.dumps([paused, measured, elapsed_s])

    def _receive(self) -> bool:
        """Return whether a message came."""
        if not self._socket.poll(_POLL_MS):
            return False
        identity, *frames = self._socket.recv_multipart()
        header, samples = wire.unpack(frames)
        member = self._members.get(identity)
        if header["type"] == "hello":
            self._admit(identity, header)
        elif member and header["type"] == "tx":
            member.reply = (header, samples)
        elif member and header["type"] == "bye":
            member.reply, member.listening = (header, samples), False
            self._uav_left |= member.key == UAV
        return True

    def _admit(self, identity: bytes, hello: wire.Header) -> None:
        try:
            member = self._member_for(hello)
        except (ValueError, TypeError, KeyError) as error:
            self._send(identity, {"type": "refused", "cause": str(error)})
            return
        self._members = {n: m for n, m in self._members.items() if m.key != member.key}
        self._medium.restart(member.key)
        self._members[identity], self.awaits_node = member, False
        self._send(identity, {"type": "welcome"})

    def _member_for(self, hello: wire.Header) -> _Member:
        link = self._link
        if [hello["sample_rate"], hello["timing"]] != [link.sample_rate, link.timing]:
            raise ValueError(f"it is {link.timing}, at {link.sample_rate:g} samples a second")
        if hello["role"] == "sensor":
            sensor_id = checks.integer("the id", hello["id"], 0, self._num_sensors)
            site = self._scene.conditions.site
            if site and hello["positions"] and site.sensor(sensor_id).reads != hello.get("reads"):
                raise ValueError("it has a --site, so give the sensor the same")
            return _Member(self._place_for(sensor_id), f"sensor {sensor_id}", hello["positions"])
        if self._has_uav():
            raise ValueError("it has a UAV already")
        # The air scales its paths to the link. Beacons tell the other nodes of a difference.
        if hello.get("vector_layout") not in (None, describe(link)["ofdm"]):
            raise ValueError("it has another link. For oac.vector_link(), give the air --vectors.")
        if flight := hello["flight"]:
            mission = Mission(flight["waypoints"], start=flight["start"])
            log = FlightLog(mission, checks.positive("period_s", flight["period_s"]))
            self.world = World(self._scene, mission.start, log)
            if self._scene.vehicle:
                self.world.on_report = self._pass_on
            self._medium.fades.fly_to(self.world.vehicle.position, 0)
            self._show_sensors(self.world, Question(mission.waypoints[0]))
            self.hover_s, self.time_allowed_s = float(flight["hover_s"]), float(flight["allowed_s"])
        return _Member(UAV, "the UAV", False)

    def _place_for(self, sensor_id: int) -> int:
        """Its own, or else the last that is free: as radios do, the air lets two share an id."""
        there = [member for n, member in self._members.items() if self._is_there(n)]
        taken = {member.key for member in there}
        for place in ((sensor_id - 1) % self._num_sensors, *reversed(range(self._num_sensors))):
            if place not in taken:
                return place
        has_twin = any(member.name == f"sensor {sensor_id}" for member in there)
        twin = f", and one of them has the id {sensor_id} too" if has_twin else ""
        raise ValueError(f"it has all of its {self._num_sensors} --sensors already{twin}")

    def _send(self, identity: bytes, header: wire.Header, *samples: ComplexArray) -> bool:
        """Return False if that process has ended."""
        import zmq

        try:
            self._socket.send_multipart([identity, *wire.pack(header, *samples)], zmq.DONTWAIT)
        except zmq.ZMQError as error:
            return error.errno != zmq.EHOSTUNREACH
        return True
