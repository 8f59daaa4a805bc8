# SPDX-License-Identifier: GPL-3.0-or-later
"""Asking about vectors from an ordinary Python program."""

import logging
import time
from collections.abc import Callable
from concurrent import futures
from typing import Any, TypeVar

import numpy as np

from .. import checks
from ..blocks.coordinator_node import coordinator_node
from ..checks import Randomness
from ..link.leader import UavStatus
from ..link.settings import Link, describe
from ..link.vectors.jobs import Terms
from ..link.vectors.tally import Tally
from .station import Station, radio_for

_Result = TypeVar("_Result")

_log = logging.getLogger(__name__)


class _Default(float):
    """A default that can be told from the same number when a caller gives it."""


_NO_BOUND = _Default(1)


class Coordinator:
    """Asks responders for the majority or the sum of their vectors, and broadcasts to them.

    It opens the radio and sends beacons until it is closed, so use it in a `with` statement. Its
    methods wait for their result. They raise TimeoutError if no quorum answers, and RuntimeError if
    the radio fails. This has not run on a radio yet.

    Args:
        link: with the FSK scheme, such as `vector_link()`.
        num_responders: their ids run from 1 to this.
        radio: "usrp", "pluto", or "virtual" to join `gr_oac air`.
        quorum: the fewest responders that make a result.
        patience_s: how much air time slower responders get, once a quorum is ready.
        timeout_s: how much air time may pass without progress.
        seed: makes the signs of a link without a key repeatable.
        tuning: `device`, `frequency_hz`, gains and antennas, as for `oac.radio`. The virtual air's
            `device` is its HOST:PORT.
    """

    def __init__(
        self,
        link: Link,
        num_responders: int,
        *,
        radio: str,
        quorum: int = Terms.quorum,
        patience_s: float = Terms.patience_s,
        timeout_s: float = Terms.timeout_s,
        seed: Randomness = None,
        **tuning: Any,
    ) -> None:
        self._node = coordinator_node(
            link,
            num_responders,
            quorum=quorum,
            patience_s=patience_s,
            timeout_s=timeout_s,
            seed=seed,
        )
        self._num_responders, self._timeout_s = num_responders, timeout_s
        hello = {"role": "uav", "flight": None, "vector_layout": describe(link)["ofdm"]}
        self._station = Station(radio_for(radio, link, hello, tuning), self._node)

    def __enter__(self) -> "Coordinator":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Stop transmitting, and release the radio."""
        self._station.close()

    @property
    def present(self) -> frozenset[int]:
        """The ids that were heard in one of the last four rounds."""
        return self._node.present()

    @property
    def air_time_s(self) -> float:
        """Since the start, with idle rounds."""
        return self._node.air_time_s()

    def status(self) -> UavStatus:
        """The link's health, as `uav_node` gives it."""
        return self._node.status()

    def wait_for(self, count: int | None = None) -> frozenset[int]:
        """Wait until so many responders are there, by default all, and return their ids."""
        most = self._num_responders
        wanted = most if count is None else checks.integer("count", count, 1, most)
        deadline_s = self.air_time_s + self._timeout_s

        def are_there(pause_s: float) -> bool:
            if len(present := self.present) >= wanted:
                return True
            if self.air_time_s > deadline_s:
                raise TimeoutError(
                    f"{len(present)} of {wanted} responders were there after "
                    f"{self._timeout_s:g} s of air time. See each one's status()."
                )
            time.sleep(pause_s)
            return False

        self._wait(are_there)
        return self.present

    def majority(self, length: Any, *, tag: int = 0, repeats: int = 1) -> Tally:
        """For each entry, the sign that most responders have.

        Args:
            length: of a vector, from 1 to 50,000,000. Or anything with the shapes of an answer: an
                array, or a list or dict of arrays or tensors, such as a model's parameters.
            tag: any number below 2^32 that tells the responders what is meant.
            repeats: each entry is sent at least so often. More take longer, and err less. From as
                many as there are responders on, their cross terms cancel.

        Raises:
            ValueError: a responder's tensors have other shapes. It names the first that differs.
        """
        return self._result(self._node.query("majority", length, tag=tag, repeats=repeats))

    def sum(
        self, length: Any, *, bound: float | None = _NO_BOUND, tag: int = 0, repeats: int = 1
    ) -> Tally:
        """As `majority`, for the sum.

        Args:
            bound: each responder clips its entries to plus or minus this. With None, a scale is
                found for each tensor that clips nothing. That is the default if `length` gives
                shapes. If it is a number, the default is 1.
        """
        given = None if bound is _NO_BOUND and np.iterable(length) else bound
        tally = self._result(self._node.query("sum", length, tag=tag, bound=given, repeats=repeats))
        if tally.clipped and bound is _NO_BOUND and given:
            _log.warning("responders clipped entries to the default bound, 1. Give bound=None.")
        return tally

    def broadcast(self, data: Any, *, tag: int = 0) -> frozenset[int]:
        """Send bytes, a vector or tensors without loss, and return the ids that confirmed it all.

        A vector keeps its dtype, which sets its cost. But one of only -1 and +1 takes 1 bit an
        entry, and one with zeros too takes 2.
        """
        return self._result(self._node.broadcast(data, tag=tag))

    def _result(self, future: futures.Future[_Result]) -> _Result:
        try:
            self._wait(lambda pause_s: bool(futures.wait([future], pause_s).done))
            return future.result()
        finally:
            # After Ctrl-C, the next query must not wait behind this one.
            future.cancel()

    def _wait(self, is_done: Callable[[float], bool]) -> None:
        if not self._station.wait(is_done):
            raise RuntimeError("the coordinator was closed, or the virtual air has ended")
