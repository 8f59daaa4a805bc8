# SPDX-License-Identifier: GPL-3.0-or-later
"""Several receive antennas, and fading that is given as responses."""

from dataclasses import dataclass

import numpy as np
import pytest
from gnuradio import blocks, gr, oac
from gnuradio.oac.waveform.validity import decide
from scipy import special

from support import graphs, plain
from support.schemes import TwoTones

OFDM = oac.Ofdm()
# 3GPP TR 38.901, table 7.7.2-1, as TS 38.101-4 simplifies it for a delay spread of 30 ns.
TDL_A30 = oac.DelayProfile(
    (0, 10, 15, 20, 25, 50, 65, 75, 105, 135, 150, 290),
    (-15.5, 0, -5.1, -5.1, -9.6, -8.2, -13.1, -11.5, -11, -16.2, -16.6, -26.2),
)
# Four ayes and two noes in FSK with 2 tones a side, at 10 dB: I_p(looks, looks).
FSK, BALLOTS, SHARE = oac.FskScheme(1, 2), np.int8([[1]] * 4 + [[-1]] * 2), 4.1 / 12.2


def error_rate(uplink, trials, **votes):
    return next(oac.measure_error_rates([oac.Experiment(uplink, **votes)], trials=trials, seed=1))


@pytest.mark.parametrize("antennas", [1, 3])
@pytest.mark.parametrize(
    ("shortcut", "faults"), [(True, {}), (False, {}), (False, {"timing_offset": 1})]
)
def test_each_route_of_the_engine_and_of_arrays_matches_the_closed_form(antennas, shortcut, faults):
    uplink = oac.Uplink(FSK, num_sensors=6, channel=oac.Channel(num_antennas=antennas, **faults))
    exact = special.betainc(2 * antennas, 2 * antennas, SHARE)
    counted = error_rate(uplink, 10_000, plus=0, counts=(4, 2), shortcut=shortcut)
    assert plain.within_chance(counted.errors, 10_000, exact)
    decision = uplink.vote(np.tile(BALLOTS, (10_000, 1, 1)), rng=0)
    assert plain.within_chance(np.sum(decision.votes < 0), 10_000, exact)
    assert (decision.margin.mean(), decision.energy.mean()) == pytest.approx((2, 6.1), abs=0.15)


@pytest.mark.parametrize(("antennas", "from_sionna"), [(1, 0.097), (2, 0.057)])
def test_error_rates_match_those_through_sionnas_tdl_a30(antennas, from_sionna):
    """Sionna 2.2's channel gave these, each to within 0.003."""
    channel = oac.Channel(TDL_A30, sample_rate=20e6, num_antennas=antennas)
    uplink = oac.Uplink(oac.ComplementaryScheme(6), channel=channel)
    assert error_rate(uplink, 20_000, plus=0.6, zero=0.1).cer == pytest.approx(
        from_sionna, abs=4e-3
    )


def test_the_blocks_match_the_closed_form_and_need_every_antennas_floor():
    ofdm, graph, sink = oac.Ofdm.for_scheme(FSK), gr.top_block(), blocks.vector_sink_b()
    air = oac.multiple_access_channel(FSK, ofdm, 6, channel=oac.Channel(num_antennas=2), seed=1)
    detector = oac.mv_detector(FSK, num_antennas=2)
    source = graphs.source(np.tile(BALLOTS, (10_000, 1)))
    graph.connect(source, oac.vote_encoder(FSK, seed=2), oac.ofdm_mapper(ofdm), air)
    demappers = [oac.ofdm_demapper(ofdm) for _ in range(2)]
    for antenna, demapper in enumerate(demappers):
        graph.connect((air, antenna), demapper, (detector, antenna))
    graph.connect(detector, sink)
    oac.run(graph)
    assert plain.within_chance(sink.data().count(255), 10_000, special.betainc(4, 4, SHARE))
    graph.connect((demappers[0], 1), (detector, 2))
    with pytest.raises(ValueError, match="every antenna"):
        graph.start()


@pytest.mark.parametrize("scheme", [oac.FskScheme(3, 1, repeats=8), TwoTones()], ids=["fsk", "own"])
def test_energies_are_averaged_over_the_antennas(scheme):
    grid = plain.noise(np.random.default_rng(0), (5, 3, 8, 6))
    power = np.mean(np.abs(grid) ** 2, axis=(1, 2)) / 2
    decision = decide(scheme, grid, num_antennas=3)
    np.testing.assert_allclose(decision.margin, power[:, 1::2] - power[:, ::2], atol=1e-5)
    assert np.array_equal(decision.votes, np.sign(decision.margin))
    grid[1, 2, 0, 0] = np.nan
    assert decide(scheme, grid, num_antennas=3).valid.tolist() == [1, 0, 1, 1, 1]


def gains(channel):
    """(rounds, antennas, subcarriers) of one sensor."""
    bursts = OFDM.modulate(np.ones((4000, 1, 1, 64)))
    return OFDM.demodulate(channel.apply(bursts, OFDM, snr_db=np.inf, rng=1))[:, :, 0]


@pytest.mark.parametrize("fading", ["selective", "flat", "phase", "etu"])
def test_antennas_fade_independently_and_share_the_sensors_faults(fading):
    first, second = gains(oac.Channel(fading, num_antennas=2, power_error_db=[10])).swapaxes(0, 1)
    assert np.mean(np.abs([first, second]) ** 2, axis=(1, 2)) == pytest.approx([10, 10], rel=0.07)
    assert abs(np.mean(first * second.conj())) < 0.6


@dataclass(frozen=True)
class NearOrFar:
    together: bool

    def responses(self, ofdm, sample_rate, num_antennas):
        shape = (2, num_antennas if self.together else 1, ofdm.num_subcarriers)
        return np.broadcast_to(np.array([1.4, 0.2])[:, None, None], shape)


@pytest.mark.parametrize(("together", "agreeing"), [(True, 1), (False, 0.5)])
def test_given_responses_keep_their_gains(together, agreeing):
    level = np.abs(gains(oac.Channel(NearOrFar(together), num_antennas=2)))[..., 0].astype(float)
    assert {*level.round(3).ravel()} == {1.4, 0.2}
    assert np.mean(np.isclose(*level.T, atol=0.01)) == pytest.approx(agreeing, abs=0.04)
