# SPDX-License-Identifier: GPL-3.0-or-later
"""What a class does with each example, and must then see. Run it where the example is compiled.

A lesson is a generator: it yields a condition to wait for, and goes on when that holds.
"""

import importlib
import math
import os
import sys

import numpy as np
import pmt
from gnuradio import blocks, oac


def near(position, goal):
    return math.dist(position, goal) < 0.4


def latest(display):
    return [int(vote) for each in display.rounds()[-1:] for vote in each["votes"]]


def count(display):
    return max((each["round"] for each in display.rounds()), default=0)


def margins(display):
    return np.array([each["margin"] for each in display.rounds()])


def renewed(*displays):
    """Wait until all that they show is new."""
    ends = [count(display) + 350 for display in displays]
    return lambda: all(count(d) > end for d, end in zip(displays, ends, strict=True))


def three_sensors(graph):
    display, source = graph.majority, graph.ballot_1
    yield lambda: count(display) > 200 and latest(display) == [1, 1, -1]
    # A busy machine adds a backlog that comes and goes. The one that stays is the flowgraph's.
    backlogs = []
    yield lambda: backlogs.append(source.nitems_written(0) - count(display)) or len(backlogs) > 20
    assert list(display.rounds()[-1]["tally"]) == [1, 1, -3]
    graph.set_vote_1(-1)
    sent = source.nitems_written(0)
    yield lambda: count(display) > sent + 20
    shown_in = next(each["round"] for each in display.rounds() if each["votes"][0] == -1)
    print(f"backlog {min(backlogs)} to {max(backlogs)} rounds; shown {shown_in - sent} rounds on")
    assert min(backlogs) + shown_in - sent < 0.5 * 100


def flight(graph):
    graph.pace.set_sample_rate(1000)
    graph.set_snr_db(15)
    yield lambda: near(graph.sensors.position(), (6, 4, 0))


def steer_in_wind(graph):
    graph.pace.set_sample_rate(1000)
    graph.set_target_x(-2)
    graph.set_wind(1)
    yield lambda: near(graph.sensors.position(), (-2, 3, 6))


def beacons_and_answers(graph):
    graph.set_speed(1)
    yield lambda: latest(graph.majority) == [1, 1, -1]
    graph.set_vote_2(-1)
    yield lambda: latest(graph.majority) == [1, -1, -1] and graph.table.path().exists()
    # Not every poll is answered, so not every round has a sounding.
    yield lambda: names_stand_over_bursts(graph.waterfall, graph.link)


def names_stand_over_bursts(waterfall, link):
    """And the turnaround between the first two is quiet."""
    if list(parts := waterfall._parts_s()) != ["beacon", "answer", "sounding"]:
        return False
    beside_dc = waterfall.spectra_db()[:, 32:56]
    power = np.convolve((10 ** (beside_dc / 10)).mean(axis=1), np.ones(5), "same")
    times = [*parts.values(), (parts["beacon"] + parts["answer"]) / 2]
    *named, quiet = power.take(
        [round(at / link.period_s * len(power)) for at in times], mode="clip"
    )
    return min(named) > 4 * quiet


def copter_in_a_cage(graph):
    graph.pace.set_sample_rate(1000)
    yield lambda: near(graph.sensors.position(), (6, 1, 2))
    assert near(graph.view._snapshot().estimates[-1, 1:], graph.sensors.position())
    graph.set_wind(2)
    yield lambda: graph.view._snapshot().command.done
    assert graph.view._snapshot().command.cause


def sums_and_antennas(graph):
    graph.readings.set_rate(1000)
    graph.set_value(-1)
    yield renewed(graph.one, graph.two)
    assert near(margins(graph.two).mean(axis=0), (-5, -2, 0))
    assert margins(graph.two).var(axis=0).sum() < 0.75 * margins(graph.one).var(axis=0).sum()
    graph.set_carrier_offset(2)
    yield renewed(graph.two)
    assert np.abs(margins(graph.two).mean(axis=0)).sum() < 6.5


def coherent_or_not(graph):
    displays, sums = (graph.display_1, graph.display_2), (5, -1, 1)
    graph.ballots.set_rate(1000)
    yield renewed(*displays)
    assert near(margins(graph.display_2).mean(axis=0), sums)
    assert margins(graph.display_2).std(axis=0).max() < margins(graph.display_1).std(axis=0).min()
    graph.set_timing_offset(16)
    yield renewed(*displays)
    assert math.dist(margins(graph.display_1).mean(axis=0), sums) < 0.6
    assert abs(margins(graph.display_2)[:, 0].mean()) < 2


def flight_in_a_room(graph):
    yield lambda: near(graph.copter.position(), (2, 2, 1.5))


def sum_of_vectors(graph):
    results, angles = blocks.message_debug(), 2 * np.pi * np.arange(128) / 128
    graph.msg_connect(graph.coordinator, "result", results, "store")
    yield lambda: results.num_messages()
    errors = pmt.to_python(pmt.cdr(results.get_message(0)))
    errors = errors - sum(np.sin(k * angles) / k for k in (1, 3, 5))
    print(errors.std())
    assert errors.std() < 0.4  # The sum's own is 0.76.
    # Release 1.0.0 plots the message itself.
    yield lambda: not graph.plot.input_signature().max_streams() or graph.plot.nitems_read(0)


SHOWS = {
    "1_three_sensors": three_sensors,
    "2_flight": flight,
    "3_steer_in_wind": steer_in_wind,
    "10_beacons_and_answers": beacons_and_answers,
    "11_copter_in_a_cage": copter_in_a_cage,
    "12_sums_and_antennas": sums_and_antennas,
    "13_coherent_or_not": coherent_or_not,
    "14_flight_in_a_room": flight_in_a_room,
    "15_sum_of_vectors": sum_of_vectors,
}


def main(example):
    from PyQt5 import Qt

    application, name = Qt.QApplication([]), example.partition("_")[2]
    graph = getattr(importlib.import_module(name), name)()
    graph.show()
    lesson = SHOWS[example](graph)
    awaited = [next(lesson)]

    def go_on():
        application.processEvents()
        if awaited[0]():
            awaited[0] = next(lesson, None)
        return awaited[0] is not None

    oac.run(graph, go_on=go_on)
    if awaited[0]:  # The flowgraph has ended by itself, which may be what the lesson waits for.
        go_on()
    for widget in application.allWidgets():
        getattr(widget, "refresh", lambda: None)()
    sys.stdout.flush()
    os._exit(int(awaited[0] is not None))


if __name__ == "__main__":
    main(sys.argv[1])
