# SPDX-License-Identifier: GPL-3.0-or-later
"""How a UAV that was given no site finds out that its sensors are cameras or anchors."""

import logging

from ..link.leader import Leader, Outcome
from ..link.phy.beacon import Kind, Query
from ..sensing.query import CENSUS
from .controller import ControllerAdapter

# After so many rounds with sensors on the roster but no use for their answers, three rounds in
# each cycle are a census. The cycle is prime, so that it does not always fall on the same polls.
_PATIENCE, _ROUNDS, _CYCLE = 100, 3, 23

_log = logging.getLogger(__name__)


class Census:
    """Cameras and anchors are silent when asked about a position, and answer only the census.

    Args:
        quorum: the one that a site's sensors need, in place of the leader's.
    """

    def __init__(self, controller: ControllerAdapter, leader: Leader, quorum: int) -> None:
        self._controller, self._leader = controller, leader
        self._quorums = {Kind.READING: leader.quorum, Kind.RESIDUAL: quorum}
        self._idle_rounds = self._answered = 0
        self.is_over = False

    def query(self) -> Query:
        """For the next beacon."""
        waited = self._idle_rounds - _PATIENCE
        is_due = waited >= 0 and waited % _CYCLE < _ROUNDS and not self.is_over
        query = Query(CENSUS, Kind.RESIDUAL) if is_due else self._controller.query()
        self._leader.quorum = self._quorums[Kind(query.kind)]
        return query

    def hear(self, outcome: Outcome) -> str | None:
        """Returns why the controller must not act on this round, if it must not."""
        is_usable = outcome.round.valid and not outcome.hold
        self._idle_rounds += bool(self._leader.status.roster)
        if not (outcome.query.kind == Kind.RESIDUAL and outcome.query.body.startswith(CENSUS)):
            self._answered, self.is_over = 0, self.is_over or is_usable
            return outcome.hold
        self._answered += is_usable
        if self._answered == _ROUNDS and not self.is_over:
            self.is_over = True
            self._controller.take_up_site()
            _log.warning("the sensors are cameras or anchors, and are flown under track control.")
        return outcome.hold or "the UAV is asking what its sensors read"
