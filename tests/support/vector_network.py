# SPDX-License-Identifier: GPL-3.0-or-later
"""A coordinator's and its responders' logic in the virtual air, in one process.

This prints the figures of docs/reference/vectors.md:

PYTHONPATH=tests .venv/bin/python -m support.vector_network
"""

import time
import tracemalloc
from collections import defaultdict

import numpy as np
from gnuradio import oac
from gnuradio.oac.link.leader import Leader
from gnuradio.oac.link.vectors.coordinating import Coordinating
from gnuradio.oac.link.vectors.jobs import Terms
from gnuradio.oac.link.vectors.responding import Responding

from support.network import Network

# Three responders leave 808 slots to share, in a period of 11 ms.
_SCHEME = oac.FskScheme(880, 1, votes_per_symbol=88)
SMALL = {"scheme": _SCHEME, "ofdm": oac.Ofdm(176, 256, 32, dc_gap=2)}


class VectorNetwork(Network):
    """Attributes:
    vectors: by id, what a responder answers as soon as it is asked. Without one it is slow.
    messages: by id, the requests and broadcasts that it got.
    each_period: called with the number of each period of a job, before it is sent.
    """

    def __init__(self, link, count, *, seed=0, terms=None, **faults):
        super().__init__(link, count, lambda place, query: None, seed=seed, **faults)
        self.coordinating = Coordinating(link, count, Terms(**terms or {}), seed)
        self.uav = self.coordinating.leader
        self.uav.on_tick = self._on_tick
        self.vectors, self.messages = {}, defaultdict(list)
        self.responders = {
            n: Responding(link, n, self.messages[n].append, seed) for n in range(1, count + 1)
        }
        self.sensors = [responder.follower for responder in self.responders.values()]
        self.each_period, self._period = lambda period: None, 0
        self._answered = {}

    def until(self, condition):
        while not condition():
            assert self.coordinating.air_time_s < 30
            list(self.step())

    def aligned(self):
        self.until(lambda: len(self.coordinating.present) == len(self.sensors) - len(self.deaf))
        return self

    def idle(self, seconds):
        end_s = self.coordinating.air_time_s + seconds
        self.until(lambda: self.coordinating.air_time_s >= end_s)

    def gather(self, kind, vectors, **options):
        """`vectors` is by id, or a row for each."""
        self.vectors = vectors if isinstance(vectors, dict) else dict(enumerate(vectors, 1))
        like = options.pop("like") if "like" in options else next(iter(self.vectors.values()))
        return self._finish(self.coordinating.gather(kind, like, **options))

    def deliver(self, data, **options):
        return self._finish(self.coordinating.deliver(data, **options))

    def broadcasts(self, responder_id):
        return [each for each in self.messages[responder_id] if isinstance(each, oac.Broadcast)]

    def _finish(self, future):
        self._period = 0
        self.until(future.done)
        self.each_period = lambda period: None
        return future.result()

    def _on_tick(self, port, position):
        self._period += 1
        self.each_period(self._period)
        self._answer()
        Leader.on_tick(self.uav, port, position)

    def _answer(self):
        for n, responder in self.responders.items():
            request = responder.request
            if request and n in self.vectors and self._answered.get(n) != request:
                self._answered[n] = request
                responder.answer(request, self.vectors[n])
            responder.prepare()


def _measure_signs(link, length, repeats):
    network = VectorNetwork(link, 5).aligned()
    network.idle(1)
    votes = np.random.default_rng(1).choice(np.array([-1, 1], np.int8), (5, length))
    lead = votes.sum(axis=0)
    for count in repeats:
        tally = network.gather("majority", votes, repeats=count)
        wrong = tally.values != np.sign(lead)
        by_lead = ", ".join(f"{wrong[abs(lead) == n].mean():.1%}" for n in (5, 3, 1))
        total = network.gather("sum", votes * np.float32(0.5), repeats=count).values
        print(
            f"{link.timing}, {length:,} entries, {count} repeats: {tally.air_time_s} s, "
            f"wrong {wrong.mean():.1%} (5:0, 4:1, 3:2 {by_lead}). Sum of +-0.5: "
            f"slope {2 * total @ lead / (1.0 * lead @ lead):.3f}, "
            f"RMS error {np.std(total - lead / 2):.2f}"
        )
    before_s = network.coordinating.air_time_s
    network.deliver(tally.values)
    print(f"their broadcast: {network.coordinating.air_time_s - before_s:.3f} s", flush=True)


def _measure_growth(length):
    network = VectorNetwork(oac.vector_link(), 5).aligned()
    vector = np.random.default_rng(1).uniform(-1, 1, length).astype(np.float32)
    start_s = time.process_time()
    tally = network.gather("sum", [vector] * 5)
    cpu_s = time.process_time() - start_s
    network.idle(0.1)
    tracemalloc.start()
    network.gather("sum", [vector] * 5)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    print(
        f"{length:,} entries: {tally.air_time_s} s of air, {cpu_s:.2f} s of CPU, and at most "
        f"{peak / 1e6:.1f} MB for all six nodes and the air"
    )


if __name__ == "__main__":
    _measure_signs(oac.vector_link(), 29_034, (1, 2, 5, 8))
    _measure_signs(oac.vector_link(timing="held"), 2000, (1,))
    _measure_growth(110_000)
    _measure_growth(1_100_000)
