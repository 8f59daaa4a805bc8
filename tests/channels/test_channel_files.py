# SPDX-License-Identifier: GPL-3.0-or-later
"""Measured responses and delay profiles from other tools."""

from pathlib import Path

import numpy as np
import pytest
from gnuradio import oac
from gnuradio.oac import cli
from scipy.io import savemat

from support.samples import CASES, saved

OFDM = oac.Ofdm(64)
# (snapshots, antennas, subcarriers), whose gain tells the snapshot and the antenna.
GAINS = np.arange(1, 13).reshape(3, 4, 1)
MEASURED = (GAINS * np.exp(0.1j * np.arange(64))).astype(np.complex64)


def drawn(measured, num_antennas=1):
    return measured.responses(OFDM, 1e6, num_antennas)


@pytest.mark.parametrize("name", ["responses.mat", "responses.npz"])
def test_a_file_of_one_complex_array_is_read(name):
    expected = oac.MeasuredResponses(np.load(CASES / "responses.npz")["h"])
    np.testing.assert_array_equal(drawn(oac.MeasuredResponses.read(CASES / name)), drawn(expected))


def test_antennas_are_not_taken_for_subcarriers():
    path = CASES / "csi_antennas_last.npy"
    with pytest.raises(ValueError, match=r"\(8, 56, 3\).*snapshots,subcarriers,antennas"):
        oac.Channel(path)
    named = oac.MeasuredResponses.read(path, axes="snapshots,subcarriers,antennas")
    expected = oac.MeasuredResponses(np.load(path).swapaxes(1, 2))
    np.testing.assert_array_equal(drawn(named), drawn(expected))


@pytest.mark.parametrize(
    ("name", "flag", "value"),
    [
        ("csi_antennas_last.npy", "--channel-axes", "snapshots,subcarriers,antennas"),
        ("normalised_delays.csv", "--delay-spread", "100"),
    ],
)
def test_the_flag_that_a_message_names_makes_the_file_work(name, flag, value):
    def run(*more):
        line = ["cer", "--plus", "0.6", "--trials", "50", "--channel", str(CASES / name), *more]
        flags = cli.parse(line)
        return flags.run(flags)

    with pytest.raises(ValueError, match=f"{flag} {value}"):
        run()
    assert run(flag, value, "--keep-gains") == 0


@pytest.mark.parametrize("axes", [3, "snapshots,subcarriers", "time,antennas,subcarriers"])
def test_axes_that_do_not_fit_the_array_are_refused(axes):
    with pytest.raises(ValueError, match=r"ax[ei]s must"):
        oac.MeasuredResponses(MEASURED, axes=axes)


def test_relative_gains_are_kept_only_on_request():
    np.testing.assert_allclose(abs(drawn(oac.MeasuredResponses(MEASURED))), 1, rtol=1e-5)
    kept = drawn(oac.MeasuredResponses(MEASURED, keep_gains=True))
    expected = GAINS.ravel() / np.sqrt(np.mean(GAINS**2))
    np.testing.assert_allclose(abs(kept[:, 0, 9]), expected, rtol=1e-5)


def test_a_receivers_antennas_come_from_one_snapshot():
    measured = oac.MeasuredResponses(
        MEASURED.T, axes=("subcarriers", "antennas", "snapshots"), keep_gains=True
    )
    gains = abs(drawn(measured, 3))[..., 0]
    np.testing.assert_allclose(gains / gains[0, 0], GAINS[:, :3, 0], rtol=1e-5)
    assert drawn(measured, 5).shape == (12, 1, 64)


class Trap:
    def __reduce__(self):
        return Path("sprung").touch, ()


@pytest.mark.parametrize(
    "save", [np.savez_compressed, lambda path, **arrays: savemat(path, arrays)]
)
def test_one_of_several_arrays_is_chosen_by_name(save):
    save("a.npz", before=MEASURED, after=MEASURED[:1], frequencies=np.arange(64.0))
    with pytest.raises(ValueError, match=r"'before', 'after'\. Choose one with --channel-array"):
        oac.MeasuredResponses.read("a.npz")
    assert len(drawn(oac.MeasuredResponses.read("a.npz", name="after"))) == 4


def test_nothing_is_unpickled():
    np.savez("a.npz", notes=np.array([Trap()]), h=MEASURED)
    np.save("a.npy", np.array([Trap()]))
    assert len(drawn(oac.MeasuredResponses.read("a.npz"))) == 12
    with pytest.raises(ValueError, match="no complex array"):
        oac.MeasuredResponses.read("a.npy")
    assert not Path("sprung").exists()


def test_a_file_that_cannot_be_read_says_why():
    savemat("struct.mat", {"csi": {"h": MEASURED}})
    Path("new.mat").write_bytes(b"MATLAB 7.3 MAT-file")
    # An unknown code for the type of the numbers, at which SciPy reads outside its table.
    data = bytearray((CASES / "responses.mat").read_bytes())
    data[176] = 77
    Path("damaged.mat").write_bytes(data)
    Path("cut.npz").write_bytes((CASES / "responses.npz").read_bytes()[:2000])
    with open("huge.npy", "wb") as file:
        header = {"descr": "<c8", "fortran_order": False, "shape": (10**6, 10**6)}
        np.lib.format.write_array_header_1_0(file, header)
    causes = {
        "struct.mat": "'csi'.*structure",
        "new.mat": "-v7",
        "damaged.mat": "not a MATLAB",
        "cut.npz": "not a .npz",
        "huge.npy": "limit",
    }
    for name, cause in causes.items():
        with pytest.raises(ValueError, match=f"^{name}: .*{cause}"):
            oac.MeasuredResponses.read(name)


def test_normalised_delays_need_a_delay_spread():
    path = CASES / "normalised_delays.csv"
    with pytest.raises(ValueError, match=r"delay spread.*--delay-spread"):
        oac.DelayProfile.read(path)
    profile = oac.DelayProfile.read(path, delay_spread_ns=100)
    assert profile == oac.DelayProfile([0, 50, 400], [-3, 0, -9])
    with pytest.raises(ValueError, match="have a unit"):
        oac.DelayProfile.read(saved("delay_ns,power_db\n0,0\n"), delay_spread_ns=100)


@pytest.mark.parametrize(
    "text",
    [
        "Excess tap delay [ns],Relative power [dB]\n0,0\n30,-1\n",
        "# power_db delay_us\n0 0\n-1 0.03\n",
        "# two paths\n0 0\n30 -1\n",
        "0 ns,0 dB\n30 ns,-1 dB\n",
    ],
)
def test_a_profile_may_give_its_units_anywhere(text):
    assert oac.DelayProfile.read(saved(text)) == oac.DelayProfile([0, 30], [0, -1])


@pytest.mark.parametrize("filler", [0, 30, 0.7])
@pytest.mark.parametrize("order", [np.fft.ifftshift, lambda whole, axes: whole])
def test_guard_bands_and_the_carrier_are_no_part_of_the_channel(filler, order, caplog):
    used = np.random.default_rng(1).normal(size=(40, 52, 2)).view(complex)[..., 0]
    whole = np.full((40, 64), filler, complex)
    whole[:, 6:32], whole[:, 33:59] = used[:, :26], used[:, 26:]
    np.save("csi.npy", order(whole, axes=1))
    expected = drawn(oac.MeasuredResponses(used))
    np.testing.assert_array_equal(drawn(oac.MeasuredResponses.read("csi.npy")), expected)
    assert "12 of 64 subcarriers" in caplog.text
