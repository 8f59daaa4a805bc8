# SPDX-License-Identifier: GPL-3.0-or-later
"""The two commands on files, through a real sound server, and through the radios' real drivers."""

import json
import os
import shutil
import zlib
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
from gnuradio import oac
from gnuradio.oac import cli
from scipy.io import wavfile

from support import commands
from support.bench import FALLS_SILENT, FREQUENCY_HZ, Program, bench_for

BALLOTS = ["1,-1,1", "1,-1,1", "1,1,-1", "-1,-1,-1", "-1,1,1"]


def cast(line):
    assert cli.main(["cast", f"--seed={zlib.crc32(line.encode())}", *line.split()]) == 0


def rounds_of(listener):
    return [json.loads(line.lstrip(",")) for line in listener.lines[1:] if '"round"' in line]


def test_wav_files_of_three_seats_mix_into_their_count():
    for seat, ballot in enumerate(("yes,no,abstain", "1,-1,-1", "-1,1,-1"), 1):
        cast(f"--ballot {ballot} --groups 4 --id {seat} --out {seat}.wav")
    wavfile.write("room.wav", 48_000, sum(wavfile.read(f"{seat}.wav")[1] for seat in (1, 2, 3)))
    rounds = commands.result("listen room.wav --votes 3 --groups 4")["rounds"]
    assert {(r["valid"], *r["votes"]) for r in rounds} == {(True, 1, -1, -1)}
    assert rounds[-1]["margin"] == pytest.approx([1, -1, -2], abs=0.02)
    said = commands.run("listen room.wav --groups 4").stdout
    assert "Seats heard: 3 (1-3)" in said
    assert "Question 3: NO   0 to 2" in said


@pytest.mark.parametrize("name", ["voter.cf32", "voter.ci16", "voter.ci8"])
def test_a_radios_file_reads_back(name):
    cast(f"--ballot -1,0.5 --out {name}")
    assert oac.listen(name, num_votes=2)[-1].margin == pytest.approx([-1, 0.5], abs=0.02)


def test_the_level_check_says_how_far_to_turn_a_voter():
    voter = oac.cast([1, 1, 1], sample_rate=16_000, rng=1)
    wavfile.write("turns.wav", 16_000, np.concatenate([voter, voter, 2 * voter, 2 * voter]))
    lines = commands.run("listen turns.wav --level-check").stdout.splitlines()
    assert "matches the first voter" in lines[0]
    assert "turn this voter down by 6 dB" in lines[-1]


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("cast --ballot 1,1 --device no-such-card", 2, "no sound output named 'no-such-card'"),
        ("listen --device no-such-card", 2, "no sound input named 'no-such-card'"),
        ("cast --ballot 1,1 --groups 4 --id 5 --out x.wav", 2, "id 5 has no seat among 4 groups"),
        ("listen phone.wav", 2, "8,000 samples a second are too few"),
        ("listen text.wav", 2, "no sound file that can be read"),
        ("listen hiss.wav", 1, "no valid count: nobody"),
    ],
)
@pytest.mark.slow
def test_trouble_gets_one_line(line, status, cause):
    wavfile.write("phone.wav", 8000, np.zeros(32_000, np.int16))
    wavfile.write("hiss.wav", 16_000, np.random.default_rng(0).normal(0, 0.1, 48_000))
    Path("text.wav").write_text("not a sound")
    ended = commands.run(line)
    assert (ended.returncode, ended.stderr.count("\n")) == (status, 1), ended.stderr
    assert cause in ended.stderr
    assert status == 1 or not ended.stdout
    assert not Path("x.wav").exists()


@pytest.fixture
def on_a_sound_server(tmp_path_factory):
    """Starts commands whose ALSA device `pulse` is a null sink, of a server with its own socket."""
    if not shutil.which("pulseaudio"):
        pytest.skip("PulseAudio is not installed")
    home = tmp_path_factory.mktemp("pa")
    socket = home / "socket"
    environment = os.environ | dict.fromkeys(("HOME", "XDG_RUNTIME_DIR"), str(home))
    environment |= {"PULSE_SERVER": f"unix:{socket}", "PULSE_SOURCE": "room.monitor"}
    modules = [
        "module-null-sink sink_name=room rate=48000 channels=1 norewinds=1",
        f"module-native-protocol-unix socket={socket} auth-anonymous=1",
    ]
    with ExitStack() as stack:

        def start(*command):
            program = Program(command, env=environment)
            stack.callback(program.kill)
            return program

        options = ["-n", "--exit-idle-time=-1", "--use-pid-file=no", "--disable-shm"]
        start("pulseaudio", *options, *(f"--load={each}" for each in modules)).wait_for(
            socket.exists
        )
        yield lambda line: start(*commands.GR_OAC, *line.split(), "--device", "pulse")


@pytest.mark.slow
@pytest.mark.parametrize("groups", [1, 8])
def test_five_processes_mixed_by_pulseaudio_are_tallied_and_a_change_shows(
    on_a_sound_server, groups
):
    voters = [
        on_a_sound_server(f"cast --ballot {ballot} --groups {groups} --id {seat}")
        for seat, ballot in enumerate(BALLOTS, 1)
    ]
    for voter in voters:
        voter.wait_for(lambda voter=voter: "casting" in voter.errors)
    listener = on_a_sound_server(f"listen --groups {groups} --json")

    def shows(margins):
        expected = pytest.approx(np.divide(margins, 5 if groups == 1 else 1), abs=0.1)
        listener.wait_for(lambda: [r["margin"] for r in rounds_of(listener)[-1:]] == [expected])
        return rounds_of(listener)[-1]

    assert shows([1, -1, 1])["votes"] == [1, -1, 1]
    voters[0].feed("nonsense")
    voters[0].feed("no yes yes")
    voters[0].wait_for(lambda: "casting -1,1,1" in voters[0].errors)
    changed_s = rounds_of(listener)[-1]["time_s"]
    shows([-1, 1, 1])
    shown_s = next(r["time_s"] for r in rounds_of(listener) if r["votes"] == [-1, 1, 1])
    print(f"the change showed after {shown_s - changed_s:.1f} s of sound")
    assert "The ballot stays as it was" in voters[0].errors
    assert [program.interrupt() for program in (listener, *voters)] == [0] * 6
    assert json.loads("".join(listener.lines))["rounds"] == rounds_of(listener)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("driver", "sender", "receiver"),
    [("usrp", "usrp", "usrp"), ("pluto", "pluto", "pluto"), ("usrp", "hackrf", "rtlsdr")],
)
def test_three_voters_46_khz_off_are_tallied_through_the_drivers(driver, sender, receiver):
    with bench_for(driver, num_radios=4, sample_rate=2e6, slowdown=4) as bench:

        def start(command, radio, name, only):
            device = bench.device(radio)
            if name != driver:
                device = f"{device.removeprefix('type=soapy,')},only={only}"
            flags = ["--radio", name, "--device", device, "--frequency", FREQUENCY_HZ]
            return bench.start(*commands.GR_OAC, *command.split(), *flags)

        for radio, offset_hz in zip(bench.radios, (0, 46_000, -46_000, 7000), strict=True):
            radio.offset_hz = offset_hz
        voters = [start(f"cast --ballot {BALLOTS[n]}", n, sender, "tx") for n in (1, 2, 3)]
        listener = start("listen --json", 0, receiver, "rx")
        expected = [pytest.approx([1 / 3, -1 / 3, -1 / 3], abs=0.05)] * 3
        listener.wait_for(lambda: [r["margin"] for r in rounds_of(listener)[-3:]] == expected)
        assert rounds_of(listener)[-1]["votes"] == [1, -1, -1]
        assert not bench.radios[0].bursts
        assert not any(radio.received for radio in bench.radios[1:])
        assert [voter.interrupt() for voter in voters] == [0] * 3
        bench.radios[0].fault = FALLS_SILENT
        assert listener.wait() == 1
        assert "the device has stopped" in listener.errors
        if sender != driver:
            wrong_way = start("cast --ballot 1", 0, receiver, "rx")
            assert wrong_way.wait() == 2
            assert "no rtlsdr that can transmit" in wrong_way.errors
