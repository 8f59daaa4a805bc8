# SPDX-License-Identifier: GPL-3.0-or-later
"""Wrong types, masked arrays and settings that are too large, for the waveform and the channel."""

import inspect

import numpy as np
import pytest
from gnuradio import oac

from support import commands

SCHEME, OFDM, VOTES = oac.ComplementaryScheme(), oac.Ofdm(), np.ones((2, 3))
GRID = SCHEME.encode(VOTES, rng=0)
SAMPLES = OFDM.modulate(GRID)
UPLINK = oac.Uplink(SCHEME, num_sensors=2)
GOOD_CALLS = [
    *((kind, {}) for kind in (oac.GoldenbaumScheme, oac.FskScheme, oac.CoherentScheme, oac.Ofdm)),
    (oac.ComplementaryScheme, {"m": 3, "permutation": [1, 2, 3]}),
    (oac.complementary_sequence, {"votes": [1, 0], "phases": [0, 1]}),
    (oac.Channel, {"timing_offset": [0, 1], "carrier_offset": [0, 1], "power_error_db": [0, 1]}),
    (oac.Channel().apply, {"bursts": SAMPLES, "ofdm": OFDM}),
    (oac.rapp_amplifier, {"samples": SAMPLES, "saturation": 1}),
    (oac.decide, {"scheme": SCHEME, "grid": GRID, "noise_power": [1, 1]}),
    (oac.Ofdm.for_scheme, {"scheme": SCHEME}),
    (OFDM.modulate, {"grid": GRID}),
    (OFDM.demodulate, {"samples": SAMPLES}),
    (OFDM.noise_floor, {"samples": SAMPLES}),
    (SCHEME.encode, {"votes": VOTES}),
    (SCHEME.encode_values, {"values": VOTES}),
    (SCHEME.detect, {"grid": GRID}),
    (oac.Uplink, {"scheme": SCHEME}),
    (UPLINK.vote, {"votes": VOTES}),
    (UPLINK.add, {"values": VOTES}),
    (oac.vote_encoder, {"scheme": SCHEME}),
    (oac.mv_detector, {"scheme": SCHEME}),
    (oac.ofdm_mapper, {"ofdm": OFDM}),
    (oac.ofdm_demapper, {"ofdm": OFDM}),
    (
        oac.multiple_access_channel,
        {"scheme": SCHEME, "ofdm": OFDM, "num_sensors": 2, "outages": [(1, 2)]},
    ),
]


def masked(values):
    array = np.ma.array(values, mask=False)
    array.mask.flat[0] = True
    return array


@pytest.mark.parametrize(("call", "good"), GOOD_CALLS, ids=lambda c: getattr(c, "__qualname__", ""))
def test_any_argument_of_a_wrong_type_or_with_a_mask_raises_value_error(call, good):
    call(**good)
    for name in inspect.signature(call).parameters:
        wrong = [object(), {"a": 1}, [[object()]], np.full((2, 2, 2, 2, 5), 0.5j), np.ma.masked]
        if isinstance(good.get(name), list | np.ndarray):
            wrong[3:4] = [masked(good[name]), list(masked(np.atleast_2d(good[name])))]
        for value in wrong:
            with pytest.raises(ValueError, match=r"must|masked"):
                call(**{**good, name: value})


def test_a_masked_array_with_nothing_masked_is_a_plain_one():
    assert np.array_equal(SCHEME.encode(np.ma.array(VOTES), rng=0), GRID)


LONG, WIDE = oac.ComplementaryScheme(repeats=1024), oac.Ofdm(64, 65_536, 16_384)


@pytest.mark.parametrize(
    "make",
    [
        lambda: oac.multiple_access_channel(LONG, WIDE, 1),
        lambda: oac.ofdm_demapper(WIDE, num_symbols=1024),
        lambda: oac.Uplink(LONG, ofdm=WIDE, channel=oac.Channel(timing_offset=1)),
        lambda: oac.mv_detector(oac.ComplementaryScheme(24, 12, repeats=1024), num_antennas=16),
        lambda: oac.Uplink(
            oac.FskScheme(1, 8192),
            num_sensors=10_000,
            channel=oac.Channel(coherence="static", num_antennas=2),
        ),
        lambda: oac.ComplementaryScheme(2**22, 12, repeats=1024).encode(np.ones(2**22, np.int8)),
        lambda: oac.Ofdm(1, 65_536, 0).modulate(np.broadcast_to(np.complex64(0), (2**26, 1))),
    ],
)
def test_what_cannot_fit_in_memory_is_refused_at_once(make):
    with pytest.raises(ValueError, match="more than"):
        make()


def test_a_flight_whose_round_cannot_fit_gets_one_line():
    ended = commands.run("fly --repeats 1024 --fft-len 65536")
    assert ended.returncode == 2
    assert "Lower repeats or fft_len" in ended.stderr
    assert len(ended.stderr.splitlines()) == 1


@pytest.mark.parametrize("call", [oac.run, oac.read_mission, oac.read_votes])
@pytest.mark.parametrize("wrong", [None, 0])
def test_a_path_or_a_flowgraph_of_the_wrong_type_raises_value_error(call, wrong):
    with pytest.raises(ValueError, match="must be"):
        call(wrong)
