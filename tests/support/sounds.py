# SPDX-License-Identifier: GPL-3.0-or-later
"""Rooms full of voters, and sounds that are no vote: noise, speech and music from simple models."""

import numpy as np
from gnuradio import oac
from scipy import signal

RATE = 16_000


def as_heard(voter, response, *, ppm, gain_db, seconds, random):
    """A loop from a random moment on, on a clock that is off, through a room's impulse response."""
    length = round(seconds * RATE) + len(response) - 1
    fine = signal.resample(voter, 4 * len(voter))
    at = (random.uniform(0, len(fine)) + 4 * (1 + ppm * 1e-6) * np.arange(length)) % len(fine)
    played = np.interp(at, np.arange(len(fine) + 1), np.append(fine, fine[0]))
    heard = signal.oaconvolve(played, response, "valid")
    return heard / heard.std() * 0.01 * 10 ** (gain_db / 20)


def classroom(ballots, responses, random, *, groups=32, spread_db=6, snr_db=10, seconds=3):
    """Each voter has a place of its own. The clocks are up to 100 ppm from the listener's."""
    places = random.permutation(len(responses))
    total = sum(
        as_heard(
            oac.cast(ballot, groups=groups, sensor_id=seat, sample_rate=RATE, rng=random),
            responses[place],
            ppm=random.uniform(-100, 100),
            gain_db=random.uniform(-spread_db, spread_db),
            seconds=seconds,
            random=random,
        )
        for seat, (ballot, place) in enumerate(zip(ballots, places, strict=False), 1)
    )
    return total + random.normal(0, total.std() * 10 ** (-snr_db / 20), len(total))


def echoing_rooms(count, random, rt60_s=0.5):
    """Responses with no direct path, so that every tone has a Rayleigh fade."""
    times = np.arange(round(0.6 * rt60_s * RATE)) / RATE
    return random.normal(size=(count, len(times))) * 10 ** (-3 * times / rt60_s)


def noise(seconds, random):
    """Stretches of white, pink and brown noise, with knocks and the harmonics of the mains."""
    parts = []
    for _ in range(seconds // 5):
        spectrum = np.fft.rfft(random.normal(size=5 * RATE))
        part = np.fft.irfft(
            spectrum / np.arange(1, len(spectrum) + 1) ** random.choice([0, 0.5, 1])
        )
        part /= part.std()
        part[random.integers(len(part), size=5)] += 30
        mains_hz = random.choice([50, 60]) + random.normal(0, 0.01)
        parts.append(part + random.choice([0, 3]) * _harmonics(np.full(len(part), mains_hz), 0.5))
    return _at_level(np.concatenate(parts))


def speech(seconds, random):
    """Syllables: a gliding pitch or a hiss, through three formants."""
    parts = []
    while sum(map(len, parts)) < seconds * RATE:
        length = round(random.uniform(0.08, 0.5) * RATE)
        pitch = random.uniform(90, 260) * np.linspace(1, random.uniform(0.85, 1.15), length)
        sound = _harmonics(pitch, 1) if random.random() < 0.75 else random.normal(size=length)
        formants = random.uniform((300, 900, 2200), (850, 2300, 3600))
        voiced = sum(signal.lfilter(*signal.iirpeak(hz, 8, RATE), sound) for hz in formants)
        parts += [voiced * np.hanning(length), np.zeros(round(random.exponential(0.08) * RATE))]
    return _at_level(np.concatenate(parts)[: seconds * RATE])


def music(seconds, random):
    """Chords of up to six notes, held as on an organ or dying away, and whistled tones."""
    parts = []
    while sum(map(len, parts)) < seconds * RATE:
        length = round(random.choice([0.25, 0.5, 1, 2, 4]) * RATE)
        slope, concert_hz = random.choice([0.5, 1, 2, 20]), random.uniform(436, 444)
        lowest = 12 if slope == 20 else -33
        notes = concert_hz * 2 ** (random.integers(lowest, lowest + 36, random.integers(1, 7)) / 12)
        chord = sum(_harmonics(np.full(length, hz), slope) for hz in notes)
        parts.append(chord * np.exp(-random.choice([0, 2]) * np.arange(length) / RATE))
    return _at_level(np.concatenate(parts)[: seconds * RATE])


def _harmonics(pitch_hz, slope):
    """Harmonic n has the amplitude n^-slope."""
    orders = np.arange(1, int(0.48 * RATE / pitch_hz.max()) + 1)
    period = np.fft.irfft(np.append(0, 1j * orders ** -float(slope)), 2**14) * 2**13
    return period[(np.cumsum(pitch_hz / RATE) % 1 * 2**14).astype(int)]


def _at_level(sound):
    return 0.05 * sound / sound.std()
