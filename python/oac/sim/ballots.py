# SPDX-License-Identifier: GPL-3.0-or-later
"""Measuring a link without a flight: random ballots through the virtual air."""

import itertools
import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from .. import checks
from ..channels.room import Room
from ..checks import FloatArray, Randomness
from ..link.follower import Answer, Follower
from ..link.leader import Leader, Outcome, UavStatus
from ..link.phy.beacon import Query
from ..link.settings import Link, period_len
from .medium import Impairments, Medium
from .network import Network
from .turnout import Turnout

CIRCLING_M_S = 2.0
# The count starts once all sensors vote, or else after so many polls of each.
_MAX_SWEEPS_TO_START = 20


@dataclass(frozen=True)
class LinkMeasurement:
    """Attributes:
    startup_rounds: that passed before the count began.
    cause: why the last round was invalid, if it was.
    status: the leader's, at the end.
    """

    startup_rounds: int
    rounds: int
    valid_rounds: int
    turnout: Turnout
    power_spread_db: float | None
    cause: str | None
    status: UavStatus


def measure_link(
    link: Link,
    num_sensors: int,
    impairments: Impairments,
    num_rounds: int,
    *,
    num_dead: int = 0,
    quorum: int | None = None,
    speed_m_s: float = CIRCLING_M_S,
    carrier_correction: bool = True,
    power_control: bool = True,
    seed: Randomness = None,
    on_round: Callable[[int], None] = lambda rounds: None,
) -> LinkMeasurement:
    """Each sensor votes +1 or -1 at random on each question. In a room the leader flies circles.

    Args:
        on_round: is given the number of rounds that have been counted.
    """
    checks.integer("the rounds", num_rounds)
    checks.number("the speed", speed_m_s, 0, 100)
    random, turnout, outcomes = checks.generator(seed), Turnout(), deque[Outcome]()
    medium, own_seed = Medium(link, num_sensors, impairments, random), checks.native_seed(random)
    alive = range(num_sensors - checks.integer("the dead sensors", num_dead, 0, num_sensors))

    @lru_cache(maxsize=16)
    def ballots(number: int) -> FloatArray:
        shape = (len(alive), link.scheme.num_votes)
        return np.random.default_rng([own_seed, 0, number]).choice([-1.0, 1.0], shape)

    def note(place: int, answer: Answer) -> None:
        if answer.values is not None:
            turnout.sent(answer.round, place, answer.values)

    def follower(place: int) -> Follower:
        return Follower(
            link,
            place + 1,
            lambda query: ballots(query.id)[place],
            on_sent=partial(note, place),
            carrier_correction=carrier_correction,
            power_control=power_control,
            seed=own_seed,
        )

    queries = (Query(id=number % 2**32) for number in itertools.count())
    leader = Leader(
        link, num_sensors, queries.__next__, outcomes.append, quorum=quorum, seed=own_seed
    )
    network = Network(link, medium, leader, [follower(place) for place in alive], random)
    startup = rounds = valid = 0
    while rounds < num_rounds:
        if not outcomes:
            network.step()
            continue
        result, query, hold, _ = outcomes.popleft()
        if isinstance(room := impairments.channel, Room):
            position = _on_the_circle(room, speed_m_s * medium.time_s)
            medium.fades.fly_to(position, period_len(link) * bool(startup + rounds))
        is_up = result.sensors_voting == len(alive) and not hold
        if rounds or is_up or startup >= _MAX_SWEEPS_TO_START * (num_sensors + 1):
            rounds, valid = rounds + 1, valid + result.valid
            on_round(rounds)
            votes = result.votes if result.valid else None
            turnout.close(result.round, votes, dict(enumerate(ballots(query.id))))
        else:
            startup += 1
    spread_db = medium.power_spread_db(alive)
    cause = hold or result.fault
    return LinkMeasurement(startup, rounds, valid, turnout, spread_db, cause, leader.snapshot())


def _on_the_circle(room: Room, flown_m: float) -> FloatArray:
    """Around the room's middle, 0.7 of the way to the nearer walls."""
    radius_m = 0.35 * min(room.size[:2])
    angle = flown_m / radius_m
    return np.array(room.size) / 2 + radius_m * np.array([math.cos(angle), math.sin(angle), 0])
