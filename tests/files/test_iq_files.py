# SPDX-License-Identifier: GPL-3.0-or-later
"""Other tools' recordings."""

import json
import shutil
import struct
import tarfile
from pathlib import Path

import numpy as np
import pytest
import sigmf
from gnuradio import oac
from gnuradio.oac import cli
from gnuradio.oac.files.iq.opening import open_iq_file
from gnuradio.oac.files.iq.tuning import resampled
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import wavfile
from scipy.signal import resample, resample_poly

from support.samples import CASES

PARTS = np.fromfile(CASES / "iq_good.sigmf-data", "<i2")
SAMPLES = (PARTS / 32768).astype(np.float32).view(np.complex64)


def samples_in(path, *options):
    return np.concatenate([*open_iq_file(path, *options).pieces()])


def described(name, datatype="ci16_le", captures=(), **more):
    description = {"datatype": datatype, "sample_rate": 1e6, "version": "1.0.0"} | more
    metadata = {
        "annotations": [],
        "captures": [{f"core:{key}": value for key, value in c.items()} for c in captures],
        "global": {f"core:{key}": value for key, value in description.items()},
    }
    Path(f"{name}.sigmf-meta").write_text(json.dumps(metadata))
    return f"{name}.sigmf-meta"


def assert_is_the_round(rounds):
    (clean,), (found,) = oac.decode(CASES / "iq_good.sigmf-meta"), rounds
    assert (found.round, found.valid, found.votes) == (11, True, [-1, -1, -1])
    assert found.margin == pytest.approx(clean.margin, rel=0.1)


@pytest.mark.parametrize(
    "name",
    [
        "iq_good.sigmf-meta",
        "iq_2Msps.sigmf-meta",
        "iq_5kHz_off.ci16",
        "iq_archive.sigmf",
        "iq_dataset.sigmf-meta",
        "iq.wav",
    ],
)
def test_each_kind_of_recording_decodes_to_the_same_round(name):
    assert_is_the_round(oac.decode(CASES / name))


@pytest.mark.parametrize(
    ("rate", "tuned_off_hz", "error_hz"), [(2.4e6, 600e3, -43e3), (2.048e6, 0, 9e3), (8e5, 0, 0)]
)
def test_a_second_receiver_has_its_own_rate_carrier_and_dc(rate, tuned_off_hz, error_hz):
    samples = resample(SAMPLES, round(len(SAMPLES) * rate / 1e6))
    turns = np.exp(2j * np.pi * (tuned_off_hz + error_hz) / rate * np.arange(len(samples)))
    (samples * turns + 0.1).astype(np.complex64).tofile("second.cf32")
    assert_is_the_round(oac.decode("second.cf32", file_rate=rate, offset_hz=tuned_off_hz))


def test_a_recording_without_rounds_names_the_flags_that_may_help(capsys):
    shutil.copy(CASES / "iq_2Msps.sigmf-data", "fast.ci16")
    for more, status in ([], 1), (["--file-rate", "2e6"], 0):
        flags = cli.parse(["decode", "fast.ci16", *more])
        assert flags.run(flags) == status
    assert "--file-rate" in capsys.readouterr().err


@pytest.mark.parametrize(("up", "down"), [(1, 2), (5, 12), (125, 256), (3, 2), (1, 20)])
def test_resampling_in_pieces_matches_scipy_on_the_whole(up, down):
    noise = np.random.default_rng(0).normal(size=300_002).astype(np.float32).view(np.complex64)
    pieces = np.split(noise, [1, 70_000, 70_003])
    whole = resample_poly(noise, up, down)
    np.testing.assert_allclose(np.concatenate([*resampled(pieces, up / down)]), whole, atol=1e-4)


@pytest.mark.parametrize("order", ["le", "be"])
@pytest.mark.parametrize("kind", ["f32", "f64", "i32", "i16", "i8", "u32", "u16", "u8"])
def test_every_complex_datatype_reads_as_in_the_sigmf_library(kind, order):
    bits = int(kind[1:])
    half = 1 if kind[0] == "f" else 2 ** (bits - 1)
    values = np.array([0.5, -0.25, -1, 0.75]) * half + half * (kind[0] == "u")
    values.astype(f"{'<' if order == 'le' else '>'}{kind[0]}{bits // 8}").tofile("a.sigmf-data")
    meta = described("a", f"c{kind}" + f"_{order}" * (bits > 8))
    np.testing.assert_allclose(samples_in(meta), [0.5 - 0.25j, -1 + 0.75j], atol=0.01)
    library = sigmf.sigmffile.fromfile(meta).read_samples()
    np.testing.assert_allclose(samples_in(meta), library, atol=0.01)


def test_headers_and_a_trailer_are_no_samples():
    data = PARTS.tobytes()
    Path("other.dat").write_bytes(b"HEAD!" + data[:400] + b"AGAIN!!" + data[400:] + b"THE END")
    captures = [
        {"sample_start": 0, "header_bytes": 5},
        {"sample_start": 50},
        {"sample_start": 100, "header_bytes": 7},
    ]
    meta = described("a", captures=captures, dataset="other.dat", trailing_bytes=7)
    np.testing.assert_array_equal(samples_in(meta), SAMPLES)


@pytest.mark.parametrize("num_annotations", [0, 50_000])
def test_gaps_are_found_behind_any_number_of_annotations(num_annotations):
    metadata = {
        "global": {"core:datatype": "ci16_le"},
        "annotations": [{"core:sample_start": 0}] * num_annotations,
        "captures": [{"core:sample_start": 0}, {"core:sample_start": 70, "core:global_index": 99}],
    }
    Path("a.sigmf-meta").write_text(json.dumps(metadata))
    PARTS.tofile("a.sigmf-data")
    assert open_iq_file("a").gaps == [70]


@pytest.mark.parametrize("compression", [None, "gz", "xz", "zip"])
def test_the_sigmf_librarys_archives_open(compression):
    recording = sigmf.sigmffile.fromfile(str(CASES / "iq_good.sigmf-meta"))
    archive = recording.archive("packed", compression=compression)
    np.testing.assert_array_equal(samples_in(archive), SAMPLES)


def test_an_archive_that_is_cut_short_gives_the_samples_that_it_has():
    Path("cut.sigmf").write_bytes((CASES / "iq_archive.sigmf").read_bytes()[:30_001])
    found = samples_in("cut.sigmf")
    assert len(found) > 6000
    np.testing.assert_array_equal(found, SAMPLES[: len(found)])


@pytest.mark.parametrize(
    "parts",
    [PARTS, PARTS.astype("i4") << 16, SAMPLES.view("f4"), (PARTS // 256 + 128).astype("u1")],
)
def test_a_wav_file_holds_i_and_q_in_its_two_channels(parts):
    wavfile.write("a.wav", 2_000_000, parts.reshape(-1, 2))
    with open("a.wav", "ab") as file:
        file.write(b"LIST\4\0\0\0INFO")
    assert open_iq_file("a.wav").sample_rate == 2e6
    np.testing.assert_allclose(samples_in("a.wav"), SAMPLES, atol=1 / 128)


def test_a_wav_file_whose_recorder_crashed_opens():
    data = (CASES / "iq.wav").read_bytes()
    Path("a.wav").write_bytes(data[:40] + bytes(4) + data[44:-1])
    np.testing.assert_array_equal(samples_in("a.wav"), SAMPLES[:-1])


def test_a_blue_file_opens_through_the_sigmf_library():
    header = struct.pack(
        "<4s4s4s5i2di2s", b"BLUE", b"EEEI", b"EEEI", *[0] * 5, 512, 52e3, 1000, b"CI"
    )
    adjunct = struct.pack("<2di", 0, 1e-6, 1)
    keywords = struct.pack("<i", 8) + b"VER=1.1\0"
    data = (header.ljust(160, b"\0") + keywords).ljust(256, b"\0") + adjunct.ljust(256, b"\0")
    Path("a.cdif").write_bytes(data + PARTS.tobytes())
    assert_is_the_round(oac.decode("a.cdif"))


def test_a_raw_files_name_may_give_its_format_and_rate():
    for name in ("a_2.4Msps.fc32", "gqrx_20240102_030405_915000000_2400000_fc.raw"):
        SAMPLES.tofile(name)
        assert open_iq_file(name).sample_rate == 2.4e6
        np.testing.assert_array_equal(samples_in(name), SAMPLES)


def test_what_cannot_be_read_names_its_format_and_a_way_out():
    wavfile.write("audio.wav", 48_000, PARTS)
    wavfile.write("slow.wav", 48_000, PARTS.reshape(-1, 2))
    for name in ("capture.bin", "real.sigmf-data", "text.sigmf", "a.cdif"):
        PARTS[1:].tofile(name)
    with tarfile.open("two.sigmf", "w") as archive:
        for name in ("iq_good", "iq_2Msps"):
            archive.add(CASES / f"{name}.sigmf-meta", f"{name}.sigmf-meta")
    causes = {
        "audio.wav": "WAV file of 1 x 16 bits",
        "slow.wav": "--file-rate",
        "capture.bin": "--format",
        described("real", "ri16_le", num_channels=2): "ri16_le.*real.sigmf-data --format ci16",
        described("bare", metadata_only=True): "without its samples",
        "text.sigmf": "not a SigMF archive",
        "two.sigmf": "2 recordings",
        "a.cdif": "BLUE",
    }
    for name, cause in causes.items():
        with pytest.raises(ValueError, match=f"^{name}.*{cause}"):
            oac.decode(name)


@given(st.sampled_from(["iq.wav", "iq_archive.sigmf", "iq_dataset.sigmf-meta"]), st.data())
def test_a_damaged_recording_gives_samples_or_one_line(name, data):
    shutil.copy(CASES / "iq.wav", ".")
    content = (CASES / name).read_bytes()
    at = data.draw(st.integers(0, 44 if name == "iq.wav" else min(len(content), 1800)))
    scrap = data.draw(st.binary(max_size=3) | st.sampled_from([b"-", b"9e99", b"[", b'"']))
    Path(name).write_bytes(content[:at] + scrap + content[at + len(scrap) :])
    try:
        assert all(piece.dtype == np.complex64 for piece in open_iq_file(name).pieces())
    except ValueError as error:
        assert "\n" not in str(error)
        assert str(error).startswith("iq") or "cannot be read" in str(error)


def wav(samples, bits=16, size=None, trailer=b""):
    parts = (samples.view(np.float32).astype(float) * 2**31).astype("<i4")
    data = parts.view(np.uint8).reshape(-1, 4)[:, 4 - bits // 8 :].tobytes()
    layout = struct.pack("<HHIIHH", 1, 2, 10**6, 10**6 * bits // 4, bits // 4, bits)
    chunks = b"fmt \x10\0\0\0" + layout + b"data" + struct.pack("<I", size or len(data)) + data
    Path("made.wav").write_bytes(b"RIFF\0\0\0\0WAVE" + chunks + trailer)
    return "made.wav"


@pytest.mark.parametrize(
    "options", [{"bits": 24}, {"size": 4000}, {"trailer": b"LIST\x04\0\0\0INFO"}], ids=str
)
def test_a_wav_file_of_24_bits_or_with_a_short_size_gives_all_its_samples(options):
    np.testing.assert_array_equal(samples_in(wav(SAMPLES, **options)), SAMPLES)


def test_a_recording_with_q_before_i_decodes_with_a_warning(caplog):
    assert_is_the_round(oac.decode(wav((1j * SAMPLES.conj()).astype(np.complex64))))
    assert "I and Q are swapped" in caplog.text


@pytest.mark.parametrize(
    ("name", "rate", "doubtful"),
    [
        ("rx-915MHz-2_4MSps.complex", 2.4e6, False),
        ("RTL-SDR-20260102_101500-433_92MHz-250KSps-1MHz.complex16s", 250e3, False),
        ("rx_2p4Msps.cu8", 2.4e6, False),
        ("g001_433.92M_250k.cu8", 250e3, False),
        ("ieee802154_10Msps.cf32", 10e6, False),
        ("run_2_4Msps.cf32", 4e6, True),
    ],
)
def test_a_name_states_the_rate_as_its_recorder_writes_it(name, rate, doubtful, caplog):
    Path(name).touch()
    assert (open_iq_file(name).sample_rate, bool(caplog.text)) == (rate, doubtful)
