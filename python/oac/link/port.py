# SPDX-License-Identifier: GPL-3.0-or-later
"""What a leader or a follower needs of whatever moves its samples.

The native transceiver is a port, and so is a node's place in the tests' network. A port passes
itself to the node's `on_tick` each period and to `on_beacon` for each beacon that it hears, and
gives `on_window` the samples that `Frame.listening` names.
"""

from typing import Protocol

from ..checks import ComplexArray


class Port(Protocol):
    def send(self, samples: ComplexArray, at: int) -> bool:
        """Transmit a burst when sample `at` is received. False if that is too late."""

    def expect_no_answers(self) -> None:
        """Nobody answers the latest beacon, so the next may follow it closely."""
