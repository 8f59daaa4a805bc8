# SPDX-License-Identifier: GPL-3.0-or-later
"""A textbook filter that is handed every range, to compare the sum over the air with."""

import numpy as np
from gnuradio import oac


def central_track(anchors, ranges, start, models, *, time_s, change_hz, deviation_m):
    """An interacting multiple-model EKF. Each model's velocity is a Gauss-Markov process.

    Args:
        anchors: positions by id.
        ranges: rows of time, id and range.
        models: rows of the velocity's deviation and the prior.

    Returns:
        A row each 10 ms: the time, and the position from the ranges until then.
    """
    speeds, prior = np.array(models, float).T
    weights = prior = prior / prior.sum()
    x = np.tile([*start, 0, 0, 0], (len(prior), 1)).astype(float)
    p = np.array([np.diag([0.5**2] * 3 + [min(speed, 1) ** 2] * 3) for speed in speeds])
    step_s, waiting, track = 0.01, list(ranges)[::-1], []
    kept, change = np.exp(-step_s / time_s), change_hz * step_s
    f = np.kron([[1, step_s], [0, kept]], np.eye(3))
    q = np.array([np.diag([0] * 3 + [speed**2 * (1 - kept**2)] * 3) for speed in speeds])
    switch = (1 - change) * np.eye(len(prior)) + change * prior
    for now_s in np.arange(ranges[0][0], ranges[-1][0] + step_s, step_s):
        joint = weights[:, None] * switch
        weights = joint.sum(axis=0)
        mixed = (joint / weights).T @ x
        apart = x[:, None] - mixed
        p = np.einsum(
            "ij,ijab->jab", joint / weights, p[:, None] + apart[..., None] * apart[:, :, None]
        )
        x, p = mixed @ f.T, f @ p @ f.T + q
        while waiting and waiting[-1][0] <= now_s + 1e-6:
            then_s, number, range_m = waiting.pop()
            away = x[:, :3] - (now_s - then_s) * x[:, 3:] - anchors[number]
            distances = np.linalg.norm(away, axis=1)
            h = np.hstack([away, (then_s - now_s) * away]) / distances[:, None]
            cross = np.einsum("mab,mb->ma", p, h)
            s, y = (h * cross).sum(axis=1) + deviation_m**2, range_m - distances
            if (y**2 / s).min() < 4**2:
                x += cross * (y / s)[:, None]
                p -= cross[:, :, None] * cross[:, None] / s[:, None, None]
                weights = weights * np.exp(-(y**2) / s / 2) / np.sqrt(s)
                weights /= weights.sum()
        track.append([now_s, *weights @ x[:, :3]])
    return np.array(track)


def rms(errors):
    return np.sqrt(np.nanmean((errors**2).sum(axis=1)))


def over_central(site, ranges, truth, seed=0):
    """The RMS errors of both filters, over the rounds that have a position."""
    track, tuning = oac.locate(site, ranges, rng=seed), oac.Tuning()
    central = central_track(
        {number: np.array(anchor.position) for number, anchor in site.items()},
        ranges,
        truth(track.times_s[:1])[0],
        [row[1:] for row in tuning.site_manoeuvres],
        time_s=tuning.manoeuvre_time_s,
        change_hz=tuning.site_model_change_hz,
        deviation_m=0.1,
    )[: len(track.times_s), 1:]
    assert track.located_rounds > len(track.times_s) - 150
    true = truth(track.times_s) + 0 * track.positions
    return rms(track.positions - true), rms(central - true)


def real_ranges_over_central(folder, seed=0):
    ranges, true = (
        np.loadtxt(folder / name, delimiter=",", skiprows=1) for name in ("ranges.csv", "truth.csv")
    )

    def truth(times_s):
        return np.array([np.interp(times_s, true[:, 0], axis) for axis in true.T[1:]]).T

    return over_central(oac.read_site(folder / "anchors.csv"), ranges, truth, seed)
