# SPDX-License-Identifier: GPL-3.0-or-later
"""Draw the pictures of overview.md into images/, from the module's own scheme and frame.

Run it as: .venv/bin/python docs/draw.py
"""

from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import oac
from gnuradio.oac.files.drawing import COLOURS, new_figure, save_figure
from gnuradio.oac.link.phy import sounding
from gnuradio.oac.link.phy.frames import BEACON_LEN
from gnuradio.oac.link.settings import frame_of

AYE, NO, GREEN = COLOURS[:3]
BALLOTS = np.array([[1, -1, 1], [1, -1, 0], [1, 1, 1], [-1, -1, 0], [1, 0, -1]])


def votes_to_sum() -> Any:
    scheme = oac.ComplementaryScheme(num_votes=3, m=3)
    powers = np.abs(scheme.encode(BALLOTS, rng=1)[:, 0]) ** 2
    total = powers.sum(axis=0)
    ayes_halves = np.abs(scheme.encode(np.eye(3), rng=1)[:, 0]) > 0.5
    figure = new_figure(10, 3.7)
    sent, added, read = figure.subfigures(1, 3, width_ratios=(1.15, 0.9, 1.35))
    sent.suptitle("1. Three votes choose a sensor's subcarriers", size="medium")
    added.suptitle("2. The air adds the powers", size="medium")
    read.suptitle("3. Each question compares two halves", size="medium")
    for axes, ballot, power in zip(sent.subplots(5, sharex=True), BALLOTS, powers, strict=True):
        _spectrum(axes, power, "0.45", 8)
        axes.set_ylabel(" ".join(map(_signed, ballot)), rotation=0, ha="right", family="monospace")
    axes.set_xlabel("subcarrier")
    axes = added.subplots()
    _spectrum(axes, total, "0.25", 12)
    axes.set(xlabel="subcarrier", ylabel="mean received power")
    for index, axes in enumerate(read.subplots(3, sharex=True)):
        half = ayes_halves[index]
        _spectrum(axes, total, [AYE if aye else NO for aye in half], 12)
        for place in range(8):
            axes.axvspan(place - 0.5, place + 0.5, fc=AYE if half[place] else NO, alpha=0.13)
        plus, minus = total[half].sum(), total[~half].sum()
        sums = f"({plus:.0f} \N{MINUS SIGN} {minus:.0f}) / 8 = {_signed(round((plus - minus) / 8))}"
        axes.text(1.04, 0.5, f"Question {index + 1}\n{sums}", transform=axes.transAxes, va="center")
    axes.set_xlabel("blue counts for, orange against")
    return figure


def _signed(number: int) -> str:
    return f"{number:+d}".replace("+0", " 0").replace("-", "\N{MINUS SIGN}")


def _spectrum(axes: Any, power: Any, colour: Any, top: float) -> None:
    axes.bar(range(8), power, color=colour)
    axes.set(xlim=(-0.5, 7.5), ylim=(0, top + 0.5), xticks=range(8), yticks=(0, top))
    axes.spines[["top", "right"]].set_visible(False)


def block_diagram() -> Any:
    figure = new_figure(10, 3.1)
    axes = figure.add_subplot(xlim=(-0.6, 3.75), ylim=(-0.6, 1.6))
    axes.axis("off")
    chain = [
        (0, 1, "Sensors' readings\nsensor_field", AYE, "votes"),
        (1.1, 1, "Votes to subcarriers\nvote_encoder", AYE, "subcarriers"),
        (2.2, 1, "Inverse FFT, prefix\nofdm_mapper", AYE, "K bursts"),
        (3.2, 0.5, "Fading, sum, noise\nmultiple_access_channel", GREEN, "one burst"),
        (2.2, 0, "FFT, noise floor\nofdm_demapper", NO, "subcarriers"),
        (1.1, 0, "Compare energies\nmv_detector", NO, "margins"),
        (0, 0, "Control law\nuav_controller", NO, "the UAV moves,\nand asks again"),
    ]
    boxes = [
        axes.text(x, y, text, ha="center", va="center", bbox={"fc": "w", "ec": colour, "pad": 7})
        for x, y, text, colour, _ in chain
    ]
    for index, (x, y, *_, carried) in enumerate(chain):
        after = (index + 1) % len(chain)
        to_x, to_y = chain[after][:2]
        ends = {"patchA": boxes[index].get_bbox_patch(), "patchB": boxes[after].get_bbox_patch()}
        axes.annotate("", (to_x, to_y), (x, y), arrowprops={"arrowstyle": "-|>", **ends})
        place = ((x + to_x) / 2, (y + to_y) / 2 + 0.07)
        if y != to_y:
            place = (0.27, 0.42) if x == to_x else (2.85, 0.9 if y == 1 else 0.05)
        axes.text(*place, carried, ha="center", size="small", style="italic")
    axes.text(1.1, 1.38, "Each of K sensors", ha="center", color=AYE, weight="bold")
    axes.text(1.1, -0.45, "The UAV", ha="center", color=NO, weight="bold")
    return figure


def timeline() -> Any:
    link = oac.Link()
    frame, symbol_len = frame_of(link), link.ofdm.symbol_len
    ms = 1000 / link.sample_rate
    votes = (frame.answer_start, link.scheme.num_symbols * symbol_len)
    end = frame.window_start + frame.window_len
    chirp = (end - sounding.SYMBOLS * symbol_len, sounding.SYMBOLS * symbol_len)
    spans = [
        (3, (0, BEACON_LEN), NO, "beacon: query, poll, correction"),
        (3, (link.period_s * link.sample_rate, BEACON_LEN), NO, "next beacon"),
        (3, (frame.window_start, frame.window_len), "0.55", "listens"),
        *((row, votes, AYE, "answer") for row in range(3)),
        (1, chirp, GREEN, ""),
    ]
    figure = new_figure(10, 2.7)
    axes = figure.add_subplot(xlabel="time (ms)", xlim=(-0.1, 12.7), ylim=(-0.6, 3.6))
    for row, (start, length), colour, label in spans:
        axes.barh(row, length * ms, 0.7, start * ms, color=colour)
        axes.text((start + length / 2) * ms, row, label, ha="center", va="center", c="w", size=8)
    axes.text(end * ms + 0.1, 1, "sounding, because it was polled", va="center", size=9)
    gap = (BEACON_LEN * ms, (BEACON_LEN + frame.turnaround) * ms)
    axes.annotate("", (gap[0], 1), (gap[1], 1), arrowprops={"arrowstyle": "<->"})
    axes.text(np.mean(gap), 1.15, "turnaround", ha="center", size=9)
    axes.set_yticks(range(4), ["Sensor 3", "Sensor 2", "Sensor 1", "UAV"])
    axes.spines[["top", "right"]].set_visible(False)
    return figure


if __name__ == "__main__":
    for picture in (votes_to_sum, block_diagram, timeline):
        save_figure(picture(), Path(__file__).parent / "images" / f"{picture.__name__}.png")
