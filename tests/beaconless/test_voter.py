# SPDX-License-Identifier: GPL-3.0-or-later
"""What a voter sends."""

import numpy as np
import pytest
from gnuradio import oac
from scipy import signal


def spectrum(samples, rate):
    return np.fft.fftfreq(len(samples), 1 / rate), abs(np.fft.fft(samples)) ** 2


@pytest.mark.parametrize("groups", [1, 32])
@pytest.mark.parametrize("rate", [16_000, 44_100])
def test_sound_is_quiet_stays_in_a_small_speakers_band_and_loops_without_a_click(groups, rate):
    sound = oac.cast([1, 0, -0.5], groups=groups, sensor_id=1, sample_rate=rate, rng=1)
    assert 20 * np.log10(sound.std()) == pytest.approx(-26, abs=0.1)
    assert abs(sound).max() < 0.15
    # A click is broad, so it would show outside the band in a window that is centred on the joint.
    joint = np.concatenate([sound[-2048:], sound[:2048]]) * signal.get_window("blackman", 4096)
    hz, power = spectrum(joint, rate)
    assert power[(abs(hz) < 1000) | (abs(hz) > 7000)].sum() < 1e-8 * power.sum()


@pytest.mark.parametrize("ballot", [[1, -1], [0, 1], [0, 0], [0.3, -0.8]])
def test_a_seats_loop_is_a_complementary_sequence_with_its_3_db(ballot):
    sound = oac.cast(ballot, groups=4, sensor_id=3, rng=2)
    radio = oac.cast(ballot, medium="radio", groups=2, sensor_id=2, rng=2)
    for envelope in (abs(signal.hilbert(sound)) ** 2, abs(radio) ** 2):
        assert envelope.max() <= 2.001 * envelope.mean()


def test_a_radios_loop_never_clips_and_leaves_the_carrier_and_the_band_edges_free():
    samples = oac.cast([0, 0, 0], medium="radio", rng=3)
    assert abs(samples).max() < 0.71
    hz, power = spectrum(samples, 2e6)
    assert power[(abs(hz) < 80e3) | (abs(hz) > 720e3)].sum() < 1e-8 * power.sum()


@pytest.mark.parametrize(
    ("ballot", "settings", "cause"),
    [
        ([1, 1, 1], {"groups": 8, "sensor_id": 9}, "id 9 has no seat among 8 groups"),
        ([1, 1, 1], {"groups": 8}, "needs an id from 1 to 8"),
        ([1, 1, 1], {"groups": 33, "sensor_id": 1}, "room for 32 groups with 3 votes"),
        ([1] * 7, {"medium": "radio"}, "from 1 to 6"),
        ([1, 2], {}, "-1 to 1"),
        ([[1, 1]], {}, "a list of values"),
        ([1], {"sample_rate": 8000}, "too few"),
    ],
)
def test_what_cannot_be_sent_is_refused(ballot, settings, cause):
    with pytest.raises(ValueError, match=cause):
        oac.cast(ballot, **settings)
