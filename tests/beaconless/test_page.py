# SPDX-License-Identifier: GPL-3.0-or-later
"""The page for phones, in a real browser. Its buttons are pressed, and its sound is recorded."""

import base64
import json
import os
import re
import shutil
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
from gnuradio import oac

from support import commands

pytestmark = pytest.mark.slow
RATE = 22_050
VOTERS = """
<script>
(async () => {
  for (const [seat, labels] of %s) {
    playing = undefined;
    context = new OfflineAudioContext(1, 7 * %d, %d);
    byId("seat").value = seat;
    document.querySelectorAll("fieldset").forEach((row, question) =>
      [...row.children].find(button => button.textContent === labels[question]).click());
    const sound = (await context.startRendering()).getChannelData(0);
    const bytes = new Uint8Array(sound.buffer);
    console.log(`heard ${btoa(Array.from(bytes, byte => String.fromCharCode(byte)).join(""))}`);
  }
})().catch(error => console.log(`failed ${error}`));
</script>
"""


def played(flags, voters):
    """The sound of each (seat, answers), from 1 s on, which spans the loop's joint."""
    browser = shutil.which("chromium") or pytest.skip("Chromium is not installed")
    assert commands.run(f"cast --out vote.html {flags}").returncode == 0
    page = Path("vote.html").resolve()
    assert "http" not in page.read_text()
    page.write_text(page.read_text() + VOTERS % (json.dumps(voters), RATE, RATE))
    options = [
        *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
        *("--disable-background-networking", "--disable-component-update"),
        *("--host-resolver-rules=MAP * ~NOTFOUND", "--remote-debugging-port=0"),
        *("--enable-logging=stderr", f"--user-data-dir={page.parent / 'profile'}"),
        *["--no-sandbox"] * (os.geteuid() == 0),
    ]
    command, sounds = [browser, *options, page.as_uri()], []
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as run:
        try:
            while len(sounds) < len(voters):
                line = run.stderr.readline()
                assert line and '"failed' not in line and "Uncaught" not in line, line
                if heard := re.search(r'"heard (\S+)"', line):
                    sounds.append(np.frombuffer(base64.b64decode(heard[1]), np.float32)[RATE:])
        finally:
            os.killpg(run.pid, signal.SIGKILL)
    return sounds


def test_three_phones_with_seats_are_counted_and_play_what_cast_plays():
    answers = [["Yes", "No"], ["Yes", "Abstain"], ["No", "No"]]
    phones = played("--votes 2 --groups 30", list(zip((1, 17, 30), answers, strict=True)))
    for count in oac.listen(sum(phones), num_votes=2, groups=30, sample_rate=RATE):
        assert (count.seats, count.ayes, count.noes) == ([1, 17, 30], [2, 0], [1, 2])
    ours = oac.cast([1, 0], groups=30, sensor_id=17, sample_rate=RATE)
    theirs = phones[1][: len(ours)]
    assert abs(np.fft.rfft(theirs)) == pytest.approx(abs(np.fft.rfft(ours)), abs=0.5)
    assert abs(theirs).max() <= 2.001 * theirs.std()  # 3 dB for the sequence, and 3 for a sine


def test_phones_without_seats_add_up_and_loop_without_a_click():
    answers = [["Yes", "No", "No"], ["Yes", "No", "No"], ["No", "No", "Yes"]]
    sound = sum(played("", [(1, each) for each in answers]))
    for count in oac.listen(sound, sample_rate=RATE):
        assert count.margin == pytest.approx([1 / 3, -1, -1 / 3], abs=0.15)
    power = abs(np.fft.rfft(sound * np.blackman(len(sound)))) ** 2
    assert power[np.fft.rfftfreq(len(sound), 1 / RATE) > 8000].sum() < 1e-8 * power.sum()
