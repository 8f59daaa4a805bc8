# SPDX-License-Identifier: GPL-3.0-or-later
"""Sweeps, in Python and in `cer`: their points, their files, and every way that they end."""

import argparse
import csv
import os
import signal
import subprocess
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from gnuradio import oac
from gnuradio.oac import cli
from gnuradio.oac.cli._values import many, number, whole

from support import ROOT, commands

OWN = f"{ROOT}/examples/own_scheme.py:TwoTones"
QUICK = {"plus": 0.7, "trials": 200, "channel": "flat"}
# The first point ends at once, and the second never meets its goal.
ENDLESS = "cer --plus 0.6,1 --sensors 51 --errors 50 --max-trials 1e15 --seed 1 --csv points.csv"


def rows(path):
    with open(path) as table:
        return list(csv.DictReader(table))


def run(line):
    """In this process, which saves starting Python."""
    flags = cli.parse(line.split())
    return flags.run(flags)


def stop_at(place):
    def progress(index, share):
        if index == place:
            raise KeyboardInterrupt

    return progress


def test_a_point_is_the_same_alone_among_others_and_as_an_experiment():
    all_four = oac.sweep(snr_db=[-10, 0], sensors=np.array([5, 9]), seed=3, **QUICK)
    assert oac.sweep(snr_db=0, sensors=9, seed=3, **QUICK).points == all_four.points[3:]
    uplink = oac.Uplink(oac.ComplementaryScheme(6, 6), num_sensors=9, snr_db=0, channel="flat")
    (rate,) = oac.measure_error_rates([oac.Experiment(uplink, plus=0.7)], trials=200, seed=3)
    assert all_four["errors"][3] == rate.errors
    assert all_four["snr_db"].tolist() == [-10, 0, -10, 0]
    assert len(repr(all_four).splitlines()) == 5


def test_a_point_records_the_settings_that_repeat_it():
    (point,) = oac.sweep(scheme="fsk", antennas=2, power_error_db=3, repeats=2, **QUICK)
    derived = {"errors", "decisions", "ties", "cer", "low", "high", "theory", "error_goal"}
    derived |= {"subcarriers", "symbols", "digest", "version", "ayes", "noes", "polled"}
    assert oac.sweep(**{k: v for k, v in point.items() if k not in derived}).points == [point]


def test_a_setting_that_a_scheme_lacks_is_run_once():
    result = oac.sweep(scheme=["fsk", "coherent"], phase_error_deg=[0, 150], seed=1, **QUICK)
    assert [point["phase_error_deg"] for point in result] == [None, 0, 150]
    assert result["cer"][1] < result["cer"][0] < result["cer"][2]


@pytest.mark.parametrize("measure", [QUICK, {"measure": "mse", "trials": 50}], ids=["cer", "mse"])
def test_a_resumed_sweep_gives_what_one_run_would_have(measure):
    options = {"snr_db": [-10, 0, np.inf], "csv": "a.csv", **measure}
    with pytest.raises(KeyboardInterrupt):
        oac.sweep(progress=stop_at(2), **options)
    assert len(rows("a.csv")) == 2
    ran = set()
    resumed = oac.sweep(resume=True, progress=lambda index, _: ran.add(index), **options)
    assert ran == {2}
    assert oac.sweep(**options | {"csv": "b.csv", "seed": resumed["seed"][0]}) == resumed
    assert Path("a.csv").read_text() == Path("b.csv").read_text()


def test_a_resume_that_finds_no_file_says_so_and_runs_every_point(caplog):
    assert len(oac.sweep(snr_db=[0, 5], csv="typo.csv", resume=True, **QUICK).points) == 2
    assert "typo.csv holds no points to resume" in caplog.text


def test_an_interrupted_sweep_never_replaces_more_with_less():
    Path("a.csv").write_text("last week's results\n")
    options = {"snr_db": [-10, 0, 10], "csv": "a.csv", "seed": 1, **QUICK}
    for place in (2, 1, 0):
        with pytest.raises(KeyboardInterrupt):
            oac.sweep(progress=stop_at(place), **options)
    assert Path("a.csv").read_text() == "last week's results\n"
    assert (len(rows("a.partial.csv")), len(rows("a.partial-2.csv"))) == (2, 1)
    oac.sweep(resume=True, progress=stop_at(1), **options)
    assert len(rows("a.csv")) == 3
    assert sorted(os.listdir()) == ["a.csv", "a.partial-2.csv"]


def test_a_sweep_resumes_from_what_a_spreadsheet_saved_and_may_grow():
    first = oac.sweep(snr_db=[0, 0.5], csv="a.csv", **QUICK)
    version = first.points[0]["version"]
    text = Path("a.csv").read_text().replace(version, "@").replace("True", "TRUE")
    text = text.replace(".0,", ",").replace(",", ";").replace(".", ",").replace("@", version)
    Path("a.csv").write_text(text, encoding="utf-8-sig", newline="\r\n")
    grown = oac.sweep(snr_db=[0, 0.5, 1], csv="a.csv", resume=True, progress=stop_at(0), **QUICK)
    assert grown.points[:2] == first.points


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"sensors": 20}, "sensors is 50, not 20"),
        ({"seed": 2}, "seed is 1, not 2"),
        ({"trials": 300}, "trials is 200, not 300"),
        ({"snr_db": 0}, "snr_db is 5.0, not 0.0"),
    ],
)
def test_a_resume_with_other_settings_is_refused(change, cause):
    options = {"snr_db": [0, 5], "csv": "a.csv", "seed": 1, **QUICK}
    oac.sweep(**options)
    before = Path("a.csv").read_text()
    with pytest.raises(ValueError, match=cause):
        oac.sweep(resume=True, **options | change)
    assert Path("a.csv").read_text() == before


def test_a_resume_sees_that_a_scheme_or_its_file_has_changed():
    options = {"csv": "a.csv", "resume": True, **QUICK}
    oac.sweep(scheme=oac.ComplementaryScheme(scaling=1), **options)
    oac.sweep(scheme=oac.ComplementaryScheme(scaling=1), progress=stop_at(0), **options)
    with pytest.raises(ValueError, match="has changed"):
        oac.sweep(scheme=oac.ComplementaryScheme(scaling=2), **options)
    source, line = Path(OWN.split(":")[0]).read_text(), "cer --trials 5 --csv b.csv --resume"
    Path("mine.py").write_text(source)
    assert commands.run(f"{line} --scheme mine.py:TwoTones").returncode == 0
    Path("mine.py").write_text(source.replace("ayes - noes", "noes - ayes"))
    assert "has changed" in commands.run(f"{line} --scheme mine.py:TwoTones").stderr


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"snr_db": range(5, 0)}, "empty"),
        ({"snr_db": range(10**12)}, "limit of 100,000"),
        ({"snr_db": range(400), "sensors": range(1, 400)}, "limit of 100,000"),
        ({"snr": 3}, "snr is not a setting"),
        ({"measure": "mse", "plus": 0.5}, "not a setting of the measure mse"),
        ({"scheme": OWN}, "scheme must be one of"),
        ({"scheme": [oac.FskScheme(3, 1), oac.FskScheme(3, 2)]}, "label them"),
        ({"resume": True}, "csv"),
        ({"csv": 3}, "csv"),
        ({"progress": 3}, "progress"),
        ({"scheduler": 3}, "scheduler"),
        ({"shortcut": "no"}, "shortcut"),
        ({"sensors": object()}, "num_sensors"),
        ({"snr_db": np.ma.masked_equal([0, 1], 1)}, "mask"),
    ],
)
def test_bad_settings_are_refused_before_anything_runs(settings, cause):
    with pytest.raises(ValueError, match=cause):
        oac.sweep(**settings)


def test_ranges_hold_their_end_and_the_decimals_that_a_user_would_type():
    assert many(number)("0:0.4:0.1,-7") == [0, 0.1, 0.2, 0.3, 0.4, -7]
    assert many(whole)("1e2:350:100") == [100, 200, 300]
    for text, cause in {
        "0:1:0": "empty",
        "5:0:1": "backwards",
        "0:5:-1": "backwards",
        "0:5:20": "the order is START:STOP:STEP",
        "0:1:1e-5": "100,000",
        "0:1:1e-999999999": "range",
        "0:inf:1": "not a range",
        "0:1": "not a range",
        "1,,2": "not a number",
    }.items():
        with pytest.raises(argparse.ArgumentTypeError, match=cause):
            many(number)(text)


def test_a_room_and_kept_gains_are_channels_with_their_own_labels():
    line = "cer --plus 0.8 --trials 2000 --seed 1 --csv a.csv"
    run(f"{line} --room 2,2,2 --room 30,30,3 --k-factor -200,20")
    points = rows("a.csv")
    assert points[3]["channel"] == "rician in a 30 x 30 x 3 m room"
    assert [point["k_factor_db"] for point in points] == ["-200.0", "20.0"] * 2
    # Near sensors outshout far ones, and more so in a large room and in deep fades.
    assert float(points[1]["cer"]) < min(float(points[0]["cer"]), float(points[3]["cer"]))
    np.save("h.npy", np.outer([1, 10], np.ones(64, complex)))
    run(f"{line} --channel h.npy --keep-gains")
    with pytest.raises(ValueError, match="channel is h.npy --keep-gains, not h.npy"):
        run(f"{line} --channel h.npy --resume")
    np.save("h.npy", np.outer([1, 9], np.ones(64, complex)))
    with pytest.raises(ValueError, match="has changed"):
        run(f"{line} --channel h.npy --keep-gains --resume")


def test_repeated_flags_and_ranges_all_run(capsys):
    assert run("cer --snr 20 --snr -10:0:10 --plus 0.7 --channel flat --trials 9 --csv a.csv") == 0
    assert [row["snr_db"] for row in rows("a.csv")] == ["20.0", "-10.0", "0.0"]
    assert "snr_db" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (None, "cannot be read"),
        ("def f(:", "does not load: SyntaxError"),
        ("\nimport absent_module", "line 2: does not load: ModuleNotFoundError"),
        ("raise SystemExit", "does not load"),
        ("class Mine: pass", "no complete oac.Scheme called Mine"),
        ("class Mine(Base):\n def __init__(self, x): pass", "cannot be made"),
        ("class Mine(Base):\n def __init__(self): 1 / 0", "cannot be made"),
        ("class Mine(Base):\n def detect(self, grid, **_): return 1 / 0", "ZeroDivisionError"),
    ],
)
def test_a_scheme_file_that_does_not_load_is_named(source, cause, tmp_path):
    if source:
        base = f"from runpy import run_path; Base = run_path('{OWN[:-9]}')['TwoTones']\n"
        Path("mine.py").write_text(base * ("Base" in source) + source)
    for command in ("cer", "fly", "figures"):
        with pytest.raises(ValueError, match=cause):
            run(f"{command} --scheme {tmp_path}/mine.py:Mine")


@pytest.mark.slow
def test_a_scheme_from_a_file_flies_and_joins_the_figures():
    assert run(f"fly --to 0,0,1 --seed 1 --scheme {OWN}") == 0
    assert run(f"figures --quick --only leakage --format pdf,svg --out . --scheme {OWN}") == 0
    assert "TwoTones (16 subcarriers a vote)" in {row["curve"] for row in rows("leakage.csv")}
    assert Path("leakage.pdf").read_bytes().startswith(b"%PDF")
    assert "<svg" in Path("leakage.svg").read_text()


@pytest.mark.slow
def test_a_plot_has_a_labelled_curve_for_each_scheme_and_keeps_text_as_text():
    schemes = {"fsk": "fsk", "_=$\\odd{$": oac.FskScheme(6, 2)}
    result = oac.sweep(scheme=schemes, snr_db=[0, -10, 10], seed=1, **QUICK)
    figure = result.plot("a.pdf")
    assert figure.axes[0].get_xlabel() == "SNR of one sensor (dB)"
    assert len(figure.legends[0].get_texts()) == 2
    drawn = figure.axes[0].lines[0].get_xydata().tolist()
    assert drawn == sorted([p["snr_db"], p["cer"]] for p in result.points[:3])
    assert b"/Type3" not in Path("a.pdf").read_bytes()
    assert figure._repr_png_().startswith(b"\x89PNG")


def full_pipe():
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    with suppress(BlockingIOError):
        while True:
            os.write(writer, b"x" * 4096)
    os.set_blocking(writer, True)
    return [writer, reader]


def closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    return [writer]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ending", "output"),
    [
        (signal.SIGINT, lambda: [os.open("printed", os.O_WRONLY | os.O_CREAT)]),
        (signal.SIGTERM, full_pipe),
        (signal.SIGHUP, closed_pipe),
        (signal.SIGINT, lambda: [os.open("/dev/full", os.O_WRONLY)]),
        (signal.SIGKILL, closed_pipe),
    ],
    ids=["int", "term-blocked", "hup-closed", "int-full", "kill"],
)
def test_finished_points_are_kept_whatever_the_ending(ending, output):
    ends = output()
    command = commands.GR_OAC + ENDLESS.split()
    with subprocess.Popen(command, stdout=ends[0], stderr=subprocess.PIPE, text=True) as process:
        try:
            commands.wait_until(Path("points.csv").exists)
            process.send_signal(ending)
            assert process.wait(20) == (-ending if ending == signal.SIGKILL else 1)
            assert "Traceback" not in process.stderr.read()
        finally:
            process.kill()
            for end in ends:
                os.close(end)
    assert [row["plus"] for row in rows("points.csv")] == ["0.6"]
    assert not Path("printed").exists() or "0.6" in Path("printed").read_text()


@pytest.mark.slow
def test_files_are_saved_although_the_report_cannot_be_printed():
    with open("/dev/full", "w") as full:
        for line in ("cer --trials 9 --csv a.csv --plot a.svg", "figures --quick --only pmepr"):
            ended = commands.run(f"{line} --json", stdout=full)
            assert (ended.returncode, ended.stderr.count("\n")) == (1, 1), ended.stderr
    assert len(rows("a.csv")) == 5
    assert Path("a.svg").read_text().rstrip().endswith("</svg>")
    assert sorted(os.listdir("figures")) == ["pmepr.csv", "pmepr.png"]


def test_an_interrupted_sweep_keeps_off_a_new_file_that_another_has_finished():
    def other_finishes_meanwhile(index, share):
        if index == 1:
            oac.sweep(snr_db=[1, 2, 3], csv="new.csv", **QUICK)
        stop_at(2)(index, share)

    options = {"snr_db": [7, 8, 9], "csv": "new.csv", **QUICK}
    with pytest.raises(KeyboardInterrupt):
        oac.sweep(progress=other_finishes_meanwhile, **options)
    assert [float(row["snr_db"]) for row in rows("new.csv")] == [1, 2, 3]
    assert [float(row["snr_db"]) for row in rows("new.partial.csv")] == [7, 8]
    assert len(oac.sweep(resume=True, **options)) == 3


def test_two_interrupted_sweeps_on_one_name_both_keep_their_points():
    def both_stop(index, share):
        if index == 0:
            with pytest.raises(KeyboardInterrupt):
                oac.sweep(snr_db=[1, 2], csv="old.csv", progress=stop_at(1), **QUICK)
        stop_at(1)(index, share)

    Path("old.csv").write_text("kept")
    with pytest.raises(KeyboardInterrupt):
        oac.sweep(snr_db=[7, 8], csv="old.csv", progress=both_stop, **QUICK)
    assert Path("old.csv").read_text() == "kept"
    assert [rows(f"old.partial{n}.csv")[0]["snr_db"] for n in ("", "-2")] == ["1.0", "7.0"]


def test_a_channel_whose_name_is_no_utf8_is_saved_drawn_and_resumed():
    name = os.fsdecode(b"b\xfcro.csv")
    Path(name).write_text("0,0\n100,-3\n")
    line = f"cer --plus 0.7 --trials 50 --channel {name},flat --csv out.csv"
    assert run(f"{line} --plot out.svg") == 0
    saved = rows("out.csv")
    assert [row["channel"] for row in saved] == [r"b\udcfcro.csv", "flat"]
    assert run(f"{line} --resume") == 0
    assert rows("out.csv") == saved


def test_a_point_of_an_earlier_release_is_kept_with_its_version():
    (point,) = oac.sweep(csv="a.csv", **QUICK)
    Path("a.csv").write_text(Path("a.csv").read_text().replace(point["version"], "0.9.9"))
    resumed = oac.sweep(csv="a.csv", resume=True, snr_db=[10, 0], **QUICK)
    assert resumed["version"].tolist() == ["0.9.9", point["version"]]
