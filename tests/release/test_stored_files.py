# SPDX-License-Identifier: GPL-3.0-or-later
"""What users stored with a release opens whole."""

import csv
import json
import shutil

import pytest

from support import ROOT, commands
from support.releases import RELEASES

FIRST, SECOND = (release.folder for release in RELEASES[:2])
STORED = SECOND / "stored"


def rows_of(path):
    with open(path) as table:
        return list(csv.DictReader(table))


@pytest.mark.parametrize(
    ("recording", "read_then"),
    [
        (f"{ROOT}/tests/stored/format_1.sigmf-meta", FIRST / "format_1_rounds.json"),
        (f"{STORED}/keyed.sigmf-meta --key {STORED}/lab.key", SECOND / "keyed_rounds.json"),
    ],
    ids=["format 1", "format 2 with a key"],
)
def test_a_recording_decodes_to_the_rounds_that_its_release_read(recording, read_then):
    rounds = commands.result(f"decode {recording}")["rounds"]
    for now, then in zip(rounds, json.loads(read_then.read_text())["rounds"], strict=True):
        assert {key: now[key] for key in then} == {
            key: pytest.approx(value, abs=0.011) for key, value in then.items()
        }


def test_the_link_file_and_the_key_read_the_raw_samples_of_their_link():
    shutil.copy(STORED / "keyed.sigmf-data", "raw.cf32")
    line = f"decode raw.cf32 --link {STORED}/lab.json --key {STORED}/lab.key --csv rounds.csv"
    assert commands.result(line)["rounds"][-1]["votes"] == [-1, 1, -1]
    titles = RELEASES[1].keys["round columns"]
    assert list(rows_of("rounds.csv")[0])[: len(titles)] == titles


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("sweep.csv", "--scheme complementary,fsk --snr 0,10,20 --plus 0.7 --trials 2000"),
        ("sums.csv", "--measure mse --repeats 1,4,8 --trials 500"),
    ],
)
def test_a_sweep_resumes_with_its_points_and_a_fresh_one_repeats_them(name, flags):
    stored = rows_of(shutil.copy(STORED / name, name))
    commands.result(f"cer {flags} --csv {name} --resume")
    commands.result(f"cer {flags} --csv fresh.csv --seed 1")
    for path, titles in ((name, [*stored[0]]), ("fresh.csv", [*stored[0]][:5])):
        rows = [[row[title] for title in titles] for row in rows_of(path)]
        assert len(rows) == 1.5 * len(stored)
        assert all([row[title] for title in titles] in rows for row in stored)
