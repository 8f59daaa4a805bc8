# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio empties its buffers on unlock() and on a restart. No round may be misread for it."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, oac
from gnuradio.oac import _native

from support import commands, graphs

SCHEME = oac.ComplementaryScheme(6, 3, repeats=3)
OFDM = oac.Ofdm.for_scheme(SCHEME)
SENSORS = 7
# A round's second symbol repeats its first, and no two rounds are alike in it. So a round that is
# made of two, in any way, reads as one that was never sent, or with an uneven margin.
ROUNDS = np.array([[n >> 2 & 1, n >> 1 & 1, n & 1] * 2 for n in range(7)], np.int8) * 2 - 1
BALLOTS = ROUNDS.repeat(SENSORS, axis=0)
SAMPLES = OFDM.modulate(SCHEME.encode(ROUNDS, rng=0)).ravel()


class Receiver:
    """An open chain from `first` on, which keeps each round's margins."""

    def __init__(self, *first, sync_tag=None):
        self.graph, self.sink, detector = (
            gr.top_block(),
            blocks.vector_sink_f(6),
            oac.mv_detector(SCHEME),
        )
        symbols = SCHEME.num_symbols if sync_tag else None
        demapper = oac.ofdm_demapper(OFDM, sync_tag=sync_tag, num_symbols=symbols)
        self.first, self.demapper = first, demapper
        self.graph.connect(*first, demapper, detector, blocks.null_sink(6))
        self.graph.connect((detector, 1), self.sink)
        self.failures = []

    def wait_for_rounds_or_a_failure(self):
        def arrived():
            self.failures += _native.take_failures()
            return self.failures or self.sink.nitems_read(0) >= 20

        commands.wait_until(arrived)

    def interrupted(self, interrupt, times=1):
        self.graph.start()
        for _ in range(times):
            self.wait_for_rounds_or_a_failure()
            interrupt(self.graph)
        self.wait_for_rounds_or_a_failure()
        self.graph.stop()
        self.graph.wait()
        self.failures += _native.take_failures()
        return self

    def misread(self):
        margins = np.reshape(self.sink.data(), (-1, 2, 3))
        uneven = np.abs(margins).min(axis=2) < 0.999 * np.abs(margins).max(axis=2)
        return np.sum(
            uneven.any(axis=1) | (np.sign(margins[:, 0]) != np.sign(margins[:, 1])).any(axis=1)
        )


def relock(graph):
    graph.lock()
    graph.unlock()


def restart(graph):
    graph.stop()
    graph.wait()
    graph.start()


def from_ballots(*between):
    air = oac.multiple_access_channel(SCHEME, OFDM, SENSORS, snr_db=np.inf, channel="flat", seed=1)
    chain = (oac.vote_encoder(SCHEME, seed=1), oac.ofdm_mapper(OFDM), air)
    return Receiver(graphs.source(BALLOTS, repeat=True), *between, *chain)


def from_samples(*between, sync_tag=None):
    tags = [(at, "start", pmt.PMT_T) for at in range(0, len(SAMPLES), len(SAMPLES) // len(ROUNDS))]
    return Receiver(graphs.source(SAMPLES, tags, repeat=True), *between, sync_tag=sync_tag)


CHAINS = {
    "ballots": from_ballots,
    "throttled ballots": lambda: from_ballots(blocks.throttle(6, 1e5)),
    "samples": from_samples,
    "samples through stock blocks": lambda: from_samples(
        blocks.stream_to_vector(8, 1), blocks.multiply_const_cc(2)
    ),
}


@pytest.mark.parametrize("trials", [2, pytest.param(40, marks=pytest.mark.slow)])
@pytest.mark.parametrize("chain", CHAINS)
def test_after_unlock_the_chain_goes_on_with_whole_rounds(chain, trials):
    for trial in range(trials):
        receiver = CHAINS[chain]().interrupted(relock, times=1 + trial % 3)
        assert (receiver.failures, receiver.misread()) == ([], 0)


@pytest.mark.parametrize("trials", [2, pytest.param(40, marks=pytest.mark.slow)])
@pytest.mark.parametrize("chain", ["ballots", "samples"])
def test_a_restart_goes_on_with_whole_rounds_or_ends_with_the_cause(chain, trials):
    for _ in range(trials):
        receiver = CHAINS[chain]().interrupted(restart)
        assert receiver.misread() == 0
        assert all("the restart cut the stream" in cause for cause in receiver.failures)


def test_a_block_whose_loss_cannot_be_counted_is_named_and_a_sync_tag_mends_it():
    # What unlock() finds under way is up to the scheduler. A run with no failure must read right.
    runs = [from_samples(blocks.copy(8)).interrupted(relock) for _ in range(5)]
    assert all(run.failures or run.misread() == 0 for run in runs)
    (cause,) = next(run.failures for run in runs if run.failures)
    assert "unlock() dropped an unknown part of the stream at copy" in cause
    for interrupt in (relock, restart):
        receiver = from_samples(blocks.copy(8), sync_tag="start").interrupted(interrupt)
        assert (receiver.failures, receiver.misread()) == ([], 0)


def test_a_source_that_is_swapped_in_starts_a_new_round():
    receiver = from_samples()

    def swap(graph):
        graph.lock()
        graph.disconnect(receiver.first[0], receiver.demapper)
        graph.connect(graphs.source(SAMPLES, repeat=True), receiver.demapper)
        graph.unlock()

    receiver.interrupted(swap)
    assert (receiver.failures, receiver.misread()) == ([], 0)


def test_a_stream_that_ended_in_the_middle_of_a_round_can_be_played_again():
    source = graphs.source(SAMPLES[:-33])
    receiver = Receiver(source)
    for _ in range(2):
        oac.run(receiver.graph)
        source.rewind()
    read = np.reshape(receiver.sink.data(), (-1, 6))
    np.testing.assert_allclose(read, np.tile(ROUNDS[:-1], (2, 1)), atol=1e-5)
