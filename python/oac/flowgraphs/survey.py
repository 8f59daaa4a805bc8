# SPDX-License-Identifier: GPL-3.0-or-later
"""A survey of real sensors, whose radio is served in the background."""

import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

from ..checks import Randomness
from ..devices.radios.opening import Radio
from ..link.settings import Link
from ..link.surveys import RadioSurvey
from ..runtime.node_block import Node, NodeLogic
from .station import Station


@contextmanager
def survey_on(
    open_radio: Callable[[], Radio], link: Link, highest_id: int, columns: int, seed: Randomness
) -> Iterator[RadioSurvey]:
    def wait(is_done: Callable[[], bool]) -> None:
        def look(pause_s: float) -> bool:
            if not (done := is_done()):
                time.sleep(min(pause_s, link.period_s))
            return done

        if not station.wait(look):
            raise RuntimeError("the virtual air has ended")

    survey, logic = RadioSurvey(link, highest_id, columns, wait, seed), NodeLogic()
    logic.role = survey.leader
    with closing(Station(open_radio(), Node("survey", link, logic, None))) as station:
        yield survey
