# SPDX-License-Identifier: GPL-3.0-or-later
"""The listener is right whenever it says so. Each expected value is counted from the ballots."""

import os
from pathlib import Path

import numpy as np
import pytest
from gnuradio import oac
from scipy import signal
from scipy.io import wavfile

from support import sounds
from support.sounds import RATE

BALLOTS = np.array([[1, -1, 1], [1, -1, 1], [1, 1, -1], [-1, -1, -1], [-1, 1, 1]])
# 100 and 600 give the figures of docs/vote.md.
NUM_BALLOTS = int(os.getenv("OAC_BALLOTS", "6"))
SECONDS_OF_SOUND = int(os.getenv("OAC_SECONDS_OF_SOUND", "40"))


def mixed(ballots, gains=None, *, seed=0, **settings):
    random = np.random.default_rng(seed)
    settings = {"sample_rate": None if "medium" in settings else RATE} | settings
    voters = [oac.cast(b, sensor_id=n, rng=random, **settings) for n, b in enumerate(ballots, 1)]
    gains = np.ones(len(voters)) if gains is None else gains
    return sum(gain * voter for gain, voter in zip(gains, voters, strict=True))


def hear(sound, **settings):
    return oac.listen(sound, sample_rate=RATE, **settings)


def on_carriers(ballots, offsets_hz, *, image=0, rate=2e6, seed=0, **settings):
    """Each radio leaks its carrier and has an IQ image, and the receiver has a DC offset."""
    random, total = np.random.default_rng(seed), 0.05
    for seat, (ballot, hz) in enumerate(zip(ballots, offsets_hz, strict=True), 1):
        sent = oac.cast(
            ballot, medium="radio", sensor_id=seat, sample_rate=rate, rng=random, **settings
        )
        sent = np.roll(sent + image * sent.conj() + 0.01, random.integers(len(sent)))
        total = total + 0.2 * sent * np.exp(2j * np.pi * hz / rate * np.arange(len(sent)))
    return total + 0.03 * random.standard_normal(2 * len(total)).view(complex)


def test_without_groups_the_margin_is_the_mean_weighed_by_loudness():
    values, gains = np.array([[1, -1, 0.5], [-1, -1, 0.2], [0, 1, -0.9]]), np.array([2, 1, 1])
    count = hear(mixed(values, gains))[-1]
    assert count.margin == pytest.approx(gains**2 @ values / (gains**2).sum(), abs=0.06)
    assert count.level_db == pytest.approx(10 * np.log10(0.05**2 * 6), abs=0.5)


@pytest.mark.parametrize("seed", range(3))
def test_without_groups_equal_voters_give_their_majority_and_an_abstention_a_tie(seed):
    assert {tuple(c.votes) for c in hear(mixed(BALLOTS, seed=seed))} == {(1, -1, 1)}
    assert {tuple(c.votes) for c in hear(mixed([[0, 1, -1]], seed=seed))} == {(0, 1, -1)}


@pytest.mark.parametrize(("num_votes", "groups"), [(3, 32), (1, 5), (1, 128), (5, 8)])
def test_seats_give_an_exact_count_whatever_the_levels(num_votes, groups):
    ballots = np.random.default_rng(1).integers(-1, 2, (5, num_votes))
    gains = 10 ** (np.array([0, -12, -3, -9, -6]) / 20)
    count = hear(mixed(ballots, gains, groups=groups), num_votes=num_votes, groups=groups)[-1]
    assert count.seats == [1, 2, 3, 4, 5]
    assert count.ayes == (ballots > 0).sum(axis=0).tolist()
    assert count.noes == (ballots < 0).sum(axis=0).tolist()
    assert count.votes == np.sign(ballots.sum(axis=0)).tolist()


def test_seats_sum_real_values():
    values = np.array([[0.5, -0.25], [0.1, -0.7], [1, 0.3]])
    count = hear(mixed(values, [1, 0.5, 2], groups=4), num_votes=2, groups=4)[-1]
    assert count.margin == pytest.approx(values.sum(axis=0), abs=0.02)


def classes(responses, choices, seed):
    random, valid, exact = np.random.default_rng(seed), 0, 0
    for _ in range(NUM_BALLOTS):
        ballots = random.choice(choices, (21, 3))
        count = hear(sounds.classroom(ballots, responses, random), groups=32)[-1]
        assert not count.valid or count.votes == np.sign(ballots.sum(axis=0)).tolist()
        valid += count.valid
        exact += count.ayes == (ballots > 0).sum(axis=0).tolist() and len(count.seats) == 21
    print(f"{valid} valid and {exact} exact of {NUM_BALLOTS}, none wrong")
    return valid / NUM_BALLOTS


@pytest.mark.slow
def test_21_seats_in_a_measured_office_give_no_wrong_majority(outside):
    assert classes(np.load(outside / "sound/office_16kHz.npy"), [1, -1], seed=1) >= 0.95


@pytest.mark.slow
def test_21_seats_with_abstentions_and_no_direct_path_give_no_wrong_majority():
    assert classes(sounds.echoing_rooms(21, np.random.default_rng(2)), [1, 0, -1], seed=2) >= 0.6


@pytest.mark.slow
@pytest.mark.parametrize("source", [sounds.noise, sounds.speech, sounds.music])
def test_other_sounds_are_never_a_vote(source):
    sound = source(SECONDS_OF_SOUND, np.random.default_rng(3))
    for groups in (1, 32):
        counts = hear(sound, groups=groups)
        assert len(counts) > 3 * SECONDS_OF_SOUND
        assert {count.fault for count in counts} <= {"nobody", "something else"}


@pytest.mark.slow
@pytest.mark.parametrize("source", [sounds.speech, sounds.music])
def test_a_vote_under_other_sounds_is_right_or_invalid(source):
    vote = np.tile(mixed(BALLOTS, groups=32), 4)
    counts = hear(0.5 * vote + source(16, np.random.default_rng(4)), groups=32)
    valid = [count.votes for count in counts if count.valid]
    assert len(valid) > len(counts) / 2
    assert valid == [[1, -1, 1]] * len(valid)


def test_a_whistle_is_something_else_and_silence_is_nobody():
    time_s = np.arange(3 * RATE) / RATE
    voter = oac.cast([1, 1, 1], groups=32, sensor_id=1, sample_rate=RATE)
    one_of_its_tones_hz = abs(np.fft.rfft(voter)).argmax() / 4
    whistle = 0.2 * np.sin(2 * np.pi * one_of_its_tones_hz * time_s)
    assert hear(whistle, groups=32)[-1].fault == "something else"
    hiss = np.random.default_rng(5).normal(0, 0.01, len(time_s))
    for quiet in (hiss, 0 * hiss, np.nan * hiss):
        assert hear(quiet, groups=32)[-1].fault == "nobody"


def test_listening_again_and_again_keeps_no_buffers():
    def buffers():
        hear(np.zeros(RATE))
        return Path("/proc/self/maps").read_text().count(" rw-s ")

    first, *_, last = (buffers() for _ in range(5))
    assert last <= first


def test_clipping_is_named():
    assert hear(np.clip(8 * mixed(BALLOTS), -1, 1))[-1].fault == "clipping"
    assert hear(8 * mixed(BALLOTS))[-1].valid


def test_a_distorting_speaker_fills_no_other_seat():
    voter = mixed([[1, -1, 1]], groups=32)
    count = hear(np.tanh(6 * voter) / 6, groups=32)[-1]
    assert (count.seats, count.ayes) == ([1], [1, 0, 1])


def test_a_voter_who_starts_or_changes_never_shows_as_another():
    before, after = (mixed([b], groups=32) for b in ([1, 1, -1], [1, -1, 1]))
    counts = hear(np.concatenate([0 * before[:30_001], before, after[777:]]), groups=32)
    valid = [count for count in counts if count.valid]
    assert {tuple(count.seats) for count in valid} == {(1,)}
    assert {tuple(count.votes) for count in valid} == {(1, 1, -1), (1, -1, 1)}
    changed_s = (30_001 + len(before)) / RATE
    assert next(c.time_s for c in valid if c.votes == [1, -1, 1]) - changed_s < 2


def test_two_ballots_in_one_seat_leave_a_close_vote_open():
    second = oac.cast([-1, -1, 1], groups=8, sensor_id=1, sample_rate=RATE)
    assert hear(mixed([[1, 1, 1], [1, 1, 1]], groups=8) + second, groups=8)[-1].fault == "too close"


@pytest.mark.parametrize(
    ("cast", "listening"),
    [
        ((3, 32), (2, 32)),
        ((2, 32), (3, 32)),
        ((3, 16), (3, 32)),
        ((3, 1), (3, 32)),
        ((3, 32), (3, 1)),
        ((2, 1), (3, 1)),
    ],
)
def test_voters_with_other_settings_give_no_valid_count(cast, listening):
    sound = mixed(BALLOTS[:, : cast[0]], groups=cast[1])
    assert not any(c.valid for c in hear(sound, num_votes=listening[0], groups=listening[1]))


@pytest.mark.parametrize(("cast", "listening"), [(2, 1), (3, 1), (3, 2), (4, 1), (5, 1)])
def test_no_mixture_of_longer_ballots_passes_for_a_shorter_one(cast, listening):
    for ballots in np.random.default_rng(0).choice([-1, 1], (5, 4, cast)):
        assert not any(c.valid for c in hear(mixed(ballots), num_votes=listening))


@pytest.mark.parametrize("groups", [1, 8])
def test_recordings_at_any_rate_mono_or_stereo_read_alike(groups):
    sound, counts = mixed(BALLOTS, groups=groups), []
    for rate, channels in ((48_000, [1]), (44_100, [1]), (44_100, [0, 1]), (48_000, [1, -1])):
        samples = signal.resample(sound, 4 * rate)[:, None] * channels
        wavfile.write("room.wav", rate, np.round(samples * 32767).astype(np.int16))
        counts.append(oac.listen("room.wav", groups=groups)[-1])
    for count in counts:
        assert count.votes == [1, -1, 1]
        assert count.margin == pytest.approx(counts[0].margin, abs=0.03)


@pytest.mark.parametrize(
    "offsets_hz", [(0,) * 5, (46e3, -46e3, 1e3, 9e3, -20e3), (92e3, 84e3, -92e3, -91e3, 0)]
)
def test_radio_voters_need_no_common_carrier(offsets_hz):
    for count in oac.listen(on_carriers(BALLOTS, offsets_hz, image=0.03)):
        assert count.votes == [1, -1, 1]
        assert count.margin == pytest.approx(BALLOTS.mean(axis=0), abs=0.07)


def test_an_iq_image_fills_no_other_seat():
    samples = on_carriers([[1], [-1]], (30e3, -40e3), image=0.04, rate=2.4e6, groups=4)
    count = oac.listen(samples, num_votes=1, groups=4, sample_rate=2.4e6)[-1]
    assert (count.seats, count.ayes, count.noes) == ([1, 2], [1], [1])


def test_a_stray_carrier_is_no_voter_and_cannot_turn_a_vote():
    voter = on_carriers([[1, 1, 1]], [0])
    carrier = np.exp(2j * np.pi * 0.25 * np.arange(len(voter)))
    assert oac.listen(0.1 * carrier)[-1].fault == "something else"
    assert oac.listen(voter + 0.02 * carrier)[-1].votes == [1, 1, 1]
    assert oac.listen(voter + 0.2 * carrier)[-1].votes in ([1, 1, 1], [0, 0, 0])


@pytest.mark.slow
def test_other_radios_captures_are_never_a_vote(outside):
    from gnuradio.oac.files.iq.opening import open_iq_file

    for path in sorted((outside / "iq").iterdir()):
        assert oac.listen(path) == []
        # They are shorter than a count, so each is also looped, which makes a comb of lines.
        looped = np.resize(np.concatenate([*open_iq_file(path).pieces()]), 800_000)
        assert [count.valid for count in oac.listen(looped)] == [False, False]
