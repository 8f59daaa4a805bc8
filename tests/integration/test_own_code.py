# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's own scheme, and subclasses of the built-in schemes and of Channel."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import oac
from gnuradio.oac.waveform.scheme import traits_of
from gnuradio.oac.waveform.validity import decide

from support import graphs, plain
from support.schemes import TwoTones

VOTES = np.random.default_rng(0).choice(np.int8([-1, 1]), (300, 3))


class Contrary(oac.ComplementaryScheme):
    def encode(self, votes, *, rng=None):
        return super().encode(-np.asarray(votes), rng=rng)


class Misreading(oac.FskScheme):
    def detect(self, grid, **known):
        decision = super().detect(grid, **known)
        return replace(decision, votes=-decision.votes, margin=-decision.margin)


class Mirror(oac.Channel):
    """Swaps the two tones of each of FskScheme(3, 1)'s votes."""

    def apply(self, bursts, ofdm, **options):
        grid = ofdm.demodulate(super().apply(bursts, ofdm, **options))
        return ofdm.modulate(grid[..., [1, 0, 3, 2, 5, 4]])


REVERSING = {
    "encode": (Contrary(), "phase"),
    "detect": (Misreading(), "phase"),
    "apply": (oac.FskScheme(3, 1), Mirror("phase")),
}


@pytest.mark.parametrize("override", REVERSING)
def test_an_override_that_reverses_every_vote_does_so_everywhere(override):
    scheme, channel = REVERSING[override]
    uplink = oac.Uplink(scheme, num_sensors=1, snr_db=40, channel=channel)
    assert np.array_equal(uplink.vote(VOTES[:, None], rng=0).votes, -VOTES)
    assert np.array_equal(uplink.add(VOTES[:, None], rng=0).votes, -VOTES)
    point = oac.Experiment(uplink, plus=0.5)
    assert next(oac.measure_error_rates([point], trials=200, seed=0)).cer == 1
    chain = graphs.link_chain(scheme, 1, snr_db=40, channel=channel)
    assert np.array_equal(graphs.through(VOTES, *chain)[0], -VOTES)
    mission = oac.Mission([(5, 5, 5)], start=(0, 0, 0))
    flight = oac.fly(mission, uplink=replace(uplink, num_sensors=3), max_time_s=0.3, seed=0)
    assert (flight.positions[-1] < -0.4).all()


def test_only_overrides_cost_a_subclass_its_theory():
    class Renamed(oac.ComplementaryScheme):
        pass

    assert [traits_of(s).has_theory for s in (Renamed(), Contrary(), Misreading())] == [1, 0, 0]
    for scheme, channel in ((Contrary(), "selective"), (oac.FskScheme(3, 1), Mirror())):
        assert oac.Experiment(oac.Uplink(scheme, channel=channel), plus=0.6).theory() is None


def test_static_fading_stays_static_under_an_override():
    channel = Mirror("flat", coherence="static")
    chain = graphs.link_chain(oac.FskScheme(3, 1), 1, snr_db=np.inf, channel=channel)[:-1]
    grids, _ = graphs.through(VOTES[:5], *chain, out="c8")
    assert np.ptp(np.sum(np.abs(grids) ** 2, axis=1)) < 1e-4


@pytest.mark.slow
def test_the_released_example_scheme_holds_still_in_an_outage():
    mission = oac.Mission([(3, 2, 2)], start=(0, 0, 0))
    flight = oac.fly(mission, uplink=oac.Uplink(TwoTones()), outages_s=[(0.5, 2.5)], seed=1)
    assert np.ptp(flight.positions[55:250], axis=0).max() == 0
    assert flight.completed
    assert np.linalg.norm(flight.positions[-1] - (3, 2, 2)) < 1


def test_a_scheme_whose_noes_are_silence_is_not_rejected_for_them():
    class OnOff(TwoTones):
        def encode(self, votes, *, rng=None):
            return np.sqrt(2) * super().encode(np.maximum(votes, 0), rng=rng)

    noise = plain.noise(np.random.default_rng(0), (8, 6))
    assert decide(OnOff(), noise, noise_power=1).valid
    assert not decide(TwoTones(), noise, noise_power=1).valid


def test_a_warning_says_how_far_a_schemes_power_is_from_what_the_snr_assumes():
    class Loud(TwoTones):
        def encode(self, votes, *, rng=None):
            return 10 * super().encode(votes, rng=rng)

    with pytest.warns(UserWarning, match=r"Loud sends a mean power of 100 .* \+20\.0 dB"):
        oac.Uplink(Loud())
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for fair in (TwoTones(), Contrary(4), Misreading(3, votes_per_symbol=2)):
            oac.Uplink(fair)


class Counting(TwoTones):
    def __init__(self):
        self.calls = []

    def encode(self, votes, *, rng=None):
        self.calls.append(len(votes))
        return super().encode(votes, rng=rng)

    def detect(self, grid, **known):
        self.calls.append(len(grid))
        return super().detect(grid, **known)


class Thrifty(TwoTones):
    """Draws phases only for the tones that it lights, so a ballot's depend on those before it."""

    def encode(self, votes, *, rng=None):
        grid = np.abs(super().encode(votes)).round(3).astype(complex)
        grid[grid != 0] *= np.exp(2j * np.pi * rng.random(np.count_nonzero(grid)))
        return grid


def test_the_engine_and_the_encoder_block_call_a_scheme_in_batches():
    engine, block = Counting(), Counting()
    point = oac.Experiment(oac.Uplink(engine), plus=0.6, zero=0.1)
    rate = next(oac.measure_error_rates([point], trials=2000, seed=0, workers=1))
    assert len(engine.calls) < 200
    graphs.through(VOTES, oac.vote_encoder(block), out="c8")
    assert len(block.calls) < 10
    same = oac.Experiment(oac.Uplink(oac.FskScheme(3, 1, repeats=8)), plus=0.6, zero=0.1)
    assert plain.within_chance(rate.errors, rate.decisions, same.theory())


@pytest.mark.parametrize("values", [False, True])
@pytest.mark.parametrize("kind", [TwoTones, Thrifty])
def test_a_seed_gives_one_result_for_any_chunk_size(kind, values):
    def sent(max_items):
        encoder = oac.vote_encoder(kind(), seed=1, values=values)
        ballots = np.float32(0.7 * VOTES[:150]) if values else VOTES[:150]
        return graphs.through(ballots, encoder, out="c8", max_items=max_items)[0]

    assert len(np.unique(sent(None))) > 2000
    assert all(np.array_equal(sent(max_items), sent(None)) for max_items in (5, 300))
