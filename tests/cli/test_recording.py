# SPDX-License-Identifier: GPL-3.0-or-later
import csv
import json
import shutil
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import sigmf
from gnuradio import oac

from support import ROOT, commands


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    """A recording of a short rehearsal in which the UAV loses a block, and what it saw live."""
    path = tmp_path_factory.mktemp("recording") / "flight"
    line = f"rehearse --to 9,9,9 --sensors 2 --max-time 0.5 --drop 0.304 --seed 1 --record {path}"
    commands.result(f"{line} --repeats 4", status=1)
    return path, json.loads(path.with_suffix(".sigmf-meta").read_text())


def votes_by_round(rounds):
    return {r["round"]: r["votes"] for r in rounds if r["valid"]}


def seen_live(metadata):
    return {a["oac:round"]: a["oac:votes"] for a in metadata["annotations"] if a["oac:valid"]}


def test_a_recording_is_sigmf_and_decodes_to_the_votes_seen_live(recorded):
    path, metadata = recorded
    sigmf.sigmffile.fromfile(str(path)).validate()
    rounds = commands.result(f"decode {path}.sigmf-meta")["rounds"]
    assert len(seen_live(metadata)) > 35
    assert votes_by_round(rounds) == seen_live(metadata)
    assert [r["round"] for r in rounds] == list(range(1, len(rounds) + 1))
    assert len(rounds) == len(metadata["annotations"]) + 1


def test_a_recording_validates_against_the_published_schema(recorded, outside):
    jsonschema.validate(recorded[1], json.loads((outside / "sigmf/sigmf-schema.json").read_text()))


def centred(parts):
    return (parts.view(np.complex64) - parts.view(np.complex64).mean()).view("<f4")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("extension", "convert"),
    [
        ("cf32", lambda parts: parts),
        ("ci16", lambda parts: (32767 * parts).round().astype("<i2")),
        # Eight bits need the gain that lifts the noise to their steps, and the own beacon clips.
        ("cu8", lambda parts: (127.5 + 4000 * centred(parts)).clip(0, 255).round().astype("u1")),
    ],
)
def test_raw_samples_decode_with_the_links_flags(recorded, extension, convert):
    path, metadata = recorded
    convert(np.fromfile(f"{path}.sigmf-data", "<f4")).tofile(f"raw.{extension}")
    rounds = commands.result(f"decode raw.{extension} --repeats 4")["rounds"]
    decoded, live = votes_by_round(rounds), seen_live(metadata)
    # Eight bits double the noise, so a round may become invalid. None may change.
    assert decoded.items() <= live.items()
    assert len(decoded) >= (0.9 if extension == "cu8" else 1) * len(live)
    if extension == "cf32":
        assert "repeats 4, and this node 8" in commands.run(f"decode raw.{extension}").stderr


def test_a_recording_that_is_cut_short_still_opens(recorded):
    path, metadata = recorded
    Path("cut.sigmf-meta").write_text(path.with_suffix(".sigmf-meta").read_text()[:-300])
    Path("cut.sigmf-data").write_bytes(
        path.with_suffix(".sigmf-data").read_bytes()[: 8 * 205_000 + 3]
    )
    votes = votes_by_round(map(vars, oac.decode("cut")))
    assert votes == {number: v for number, v in seen_live(metadata).items() if number <= 20}


def test_a_recording_is_never_replaced(recorded):
    with pytest.raises(ValueError, match="exists already"):
        oac.uav_node(oac.Link(), record=recorded[0])


@pytest.mark.parametrize("name", ["format_1", "format_2"])
def test_a_recording_of_each_format_opens(name):
    """Stored as it was written. It must keep opening, whatever the beacon or the link become."""
    for file in (ROOT / "tests/stored").glob(f"{name}.*"):
        shutil.copy(file, ".")
    metadata = json.loads(Path(f"{name}.sigmf-meta").read_text())
    assert seen_live(metadata)
    assert votes_by_round(map(vars, oac.decode(name))) == seen_live(metadata)


@pytest.mark.slow
def test_decode_saves_a_table_and_a_plot_and_spares_its_input():
    stored = ROOT / "tests/stored/format_2.sigmf-meta"
    rounds = commands.result(f"decode {stored} --csv rounds.csv --plot rounds.png")["rounds"]
    with open("rounds.csv") as table:
        rows = list(csv.DictReader(table))
    live = json.loads(stored.read_text())["annotations"]
    assert [float(row["time_s"]) for row in rows] == [a["core:sample_start"] / 1e6 for a in live]
    assert [float(row["margin_3"]) for row in rows] == [a["oac:margin"][2] for a in live]
    assert (rows[0]["fault"], rows[-1]["sensors_voting"], len(rounds)) == ("no answer", "1", 8)
    assert Path("rounds.png").read_bytes().startswith(b"\x89PNG")
    shutil.copy(stored.with_suffix(".sigmf-data"), "raw.cf32")
    assert "in use" in commands.run("decode raw.cf32 --csv raw.cf32").stderr


@pytest.mark.slow
def test_a_recording_of_a_link_with_a_key_lacks_the_key_and_needs_it():
    commands.result("link lab.json --repeats 4 --network 9 --sensors 1 --new-key lab.key")
    commands.result("link --new-key other.key")
    line = "rehearse --link lab.json --key lab.key --to 9,-9,9 --max-time 0.2 --record heard"
    assert commands.result(line, status=1)["majority_error_rate"] == 0
    assert Path("lab.key").read_text()[:12] not in Path("heard.sigmf-meta").read_text()
    assert commands.result("decode heard --key lab.key")["rounds"][-1]["votes"] == [-1, 1, -1]
    assert "Give it --key" in commands.run("decode heard").stderr
    assert "another key" in commands.run("decode heard --key other.key").stderr


def test_a_recording_that_is_not_iq_is_refused(outside):
    with pytest.raises(ValueError, match="ri16_le"):
        oac.decode(outside / "sigmf/sigmf_logo.sigmf-meta")
