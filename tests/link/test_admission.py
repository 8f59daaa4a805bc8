# SPDX-License-Identifier: GPL-3.0-or-later
"""Networks, versions, settings and keys: which beacons a sensor answers."""

import hashlib
import os
import struct
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from gnuradio import oac
from gnuradio.oac import _native
from gnuradio.oac.link.leader import Leader
from gnuradio.oac.link.mac.keys import Key, write_key
from gnuradio.oac.link.phy.beacon import VERSION_NOTICE, Query
from gnuradio.oac.link.settings import describe, signs_of
from hypothesis import given
from hypothesis import strategies as st

from support import ROOT
from support.network import LINK, Network, beacon, hear, heard, sensor_voting

KEYED = replace(LINK, key=Key(bytes(range(32))))


def eager(link=LINK):
    """A sensor that answers every beacon that it believes."""
    return sensor_voting([1] * link.scheme.num_votes, link, power_control=False)[0]


def now():
    return int(time.time())


@pytest.mark.parametrize(
    ("theirs", "named"),
    [
        (oac.Link(oac.ComplementaryScheme(repeats=4)), "repeats 4, and this node 8"),
        (oac.Link(oac.ComplementaryScheme(3, 5, repeats=8)), "m 5, and this node 6"),
        (oac.Link(oac.FskScheme(repeats=8)), "scheme fsk, and this node complementary"),
        (oac.Link(groups=8), "groups 8, and this node 1"),
        (oac.Link(timing="held"), "timing held, and this node timed"),
        (oac.Link(turnaround_s=0.004), "turnaround 0.004, and this node 0.003"),
        (oac.Link(oac.ComplementaryScheme(repeats=8, phase_order=2)), "give both the same"),
    ],
)
def test_a_sensor_names_the_setting_that_differs(theirs, named, caplog):
    sensor = eager()
    assert not any(hear(sensor, number, theirs) for number in range(5, 30))
    assert named in sensor.status.mismatch
    assert [named in message for message in caplog.messages] == [True]


def test_a_sensor_names_the_version_of_a_released_uav_and_of_a_later_one():
    samples = np.fromfile(ROOT / "tests/stored/format_1.sigmf-data", np.complex64)
    sensor = eager()
    assert not any(map(sensor.answer, _native.Listener(0, 0).feed(samples, False)))
    assert sensor.status.mismatch == "the UAV speaks version 1 of the link, and this node 3"
    samples = np.fromfile(ROOT / "tests/stored/format_2.sigmf-data", np.complex64)
    assert not any(map(sensor.answer, _native.Listener(0, 0).feed(samples, False)))
    assert sensor.status.mismatch == "the UAV speaks version 2 of the link, and this node 3"
    assert hear(sensor, 1, version=4) is None
    assert "version 4" in sensor.status.mismatch


def test_a_uav_that_finds_nobody_tells_released_sensors_its_version():
    uav, listener = Leader(LINK, 5), _native.Listener(0, 0)
    bursts = (np.pad(uav.next_beacon(Query()), 200) for _ in range(100))
    short = [b for burst in bursts for b in listener.feed(burst, False) if len(b.payload) == 24]
    assert [each.payload[0] for each in short] == [3]
    sensor = eager()
    assert (sensor.answer(heard(VERSION_NOTICE)), sensor.status.mismatched) == (None, 0)


def test_two_networks_do_not_obey_each_other():
    ours, theirs = replace(LINK, network=1), replace(LINK, network=2)
    sensor = eager(ours)
    assert hear(sensor, 1, theirs) is None
    assert hear(sensor, 1, ours)
    assert (sensor.status.foreign, sensor.status.mismatched) == (1, 0)
    assert sensor.status.mismatch == "the UAV is on network 2, and this node on 1"


def test_without_a_key_a_sensor_stays_with_its_uav_until_that_falls_silent():
    sensor = eager()
    assert hear(sensor, 500)
    assert hear(sensor, 1, run=8, start=10_000) is None
    assert hear(sensor, 30, run=8, start=300_000)


def test_with_a_key_no_forged_replayed_or_old_beacon_is_answered():
    sensor, start = eager(KEYED), now()
    assert hear(sensor, 9, KEYED, clock_s=start - 100) is None
    assert hear(sensor, 9, KEYED, clock_s=start)
    other = replace(LINK, key=Key(bytes(32)))
    refused = [
        hear(sensor, 10, LINK),
        hear(sensor, 10, other, clock_s=start),
        hear(sensor, 9, KEYED, clock_s=start),
        hear(sensor, 8, KEYED, clock_s=start, start=10**9),
        hear(sensor, 900, KEYED, clock_s=start - 5, run=6, start=10**9),
    ]
    assert refused == [None] * 5
    assert hear(sensor, 1, KEYED, clock_s=start + 1, run=8), "the UAV has restarted"
    assert hear(sensor, 10, KEYED, clock_s=start) is None
    assert (sensor.status.rejected, sensor.status.mismatched) == (7, 0)


@pytest.mark.parametrize("link", [LINK, KEYED])
def test_the_link_goes_on_through_round_2_to_the_32(link):
    network = Network(link, 2, lambda place, query: np.array([1.0, -1, 1]))
    network.uav._sent = 2**32 - 20
    rounds = network.run(30)[15:]
    assert [r.round for r in rounds] == list(range(2**32 - 4, 2**32 + 11))
    assert all(r.valid and r.votes == [1, -1, 1] for r in rounds)
    assert [(s.status.dropped, s.status.rejected) for s in network.sensors] == [(0, 0)] * 2


def test_the_tag_covers_every_bit():
    sensor, payload = eager(KEYED), beacon(1, clock_s=now()).pack(KEYED.key)
    for bit in range(8 * len(payload)):
        damaged = (int.from_bytes(payload, "little") ^ 1 << bit).to_bytes(len(payload), "little")
        assert sensor.answer(heard(damaged)) is None
    assert sensor.answer(heard(payload))


def test_a_sensor_without_the_key_says_so():
    sensor = eager()
    assert hear(sensor, 1, KEYED, clock_s=now()) is None
    assert "--key" in sensor.status.mismatch


@given(st.lists(st.tuples(st.integers(0, 79), st.integers(0, 255)), max_size=12), st.booleans())
def test_any_payload_is_answered_within_full_scale_or_not_at_all(changes, short):
    sensor, _ = sensor_voting([1, 1, 1])
    for number in (1, 2, 3):
        payload = bytearray(beacon(number, poll=1).pack())
        payload[63:66], payload[71] = (1, 0, 1), 0b100
        for place, value in changes:
            payload[place] = value
        payload = bytes(payload[:24] if short else payload)
        answer = sensor.answer(heard(payload))
        assert answer is None or (np.abs(answer.samples).max() < 1 and answer.start > 2560)


def test_signs_are_balanced_and_depend_on_the_key_the_run_and_the_round():
    def signs(link, run):
        return np.array([signs_of(link, run, number) for number in range(1000)], float)

    ours = signs(KEYED, 1)
    assert not ours.sum(axis=1).any()
    others = (signs(LINK, 1), signs(KEYED, 2), np.roll(ours, 1, 0), np.roll(ours, 1, 2))
    for other in (*others, np.eye(8)[:, :1]):
        assert abs(np.mean(ours * other)) < 4.5 / ours.size**0.5


def test_tags_and_signs_are_made_as_documented():
    """Nodes of different releases share the air."""
    payload = beacon(3, clock_s=1).pack(KEYED.key)
    secret = KEYED.key.secret
    assert payload[72:] == hashlib.blake2s(payload[:72], digest_size=8, key=secret).digest()
    stream = hashlib.shake_128(secret + b"signs" + struct.pack("<QI", 7, 3)).digest(4 * 8 * 3)
    for vote, signs in enumerate(signs_of(KEYED, 7, 3).T.tolist()):
        words = struct.unpack("<24I", stream)[vote::3]
        assert signs == [(-1) ** place for place in sorted(range(8), key=words.__getitem__)]


def test_a_seed_repeats_a_run_only_without_a_key():
    runs = [Leader(link, 1, seed=1).run for link in (LINK, LINK, KEYED, KEYED)]
    assert len(set(runs)) == 3


@pytest.mark.parametrize(
    ("link", "steered"), [(LINK, True), (KEYED, False), (replace(KEYED, groups=2), False)]
)
def test_an_outsiders_ballot_steers_only_a_link_without_a_key(link, steered):
    network = Network(link, 5, lambda place, query: -np.ones(3), outsider="ballot")
    acted_on = [o.round.votes for o in network.rounds(40) if o.round.valid and not o.hold]
    assert ([1, 1, 1] in acted_on) == steered
    assert steered or all(votes == [-1, -1, -1] for votes in acted_on)


@pytest.mark.parametrize(
    ("link", "attack", "obeyed"),
    [(LINK, "forge", True), (KEYED, "forge", False), (KEYED, "replay", False)],
)
def test_no_sensor_answers_an_outsiders_beacons_if_there_is_a_key(link, attack, obeyed):
    asked = []
    numbers = iter(range(1, 99))

    def respond(place, query):
        asked.append((place, query.id if not any(query.body) else "forged"))
        return np.ones(3)

    network = Network(link, 2, respond, ask=lambda: Query(id=next(numbers)), outsider=attack)
    network.run(40)
    assert ((0, "forged") in asked) == obeyed
    if not obeyed:
        assert len(set(asked)) == len(asked) > 20
        assert all(sensor.status.rejected >= 7 for sensor in network.sensors)


def test_a_key_file_is_private_and_the_key_shows_nowhere():
    write_key("lab.key")
    digits = Path("lab.key").read_text().strip()
    link = oac.Link(key="lab.key")
    assert (os.stat("lab.key").st_mode & 0o077, link.key.secret.hex()) == (0, digits)
    assert describe(link) == describe(LINK)
    assert repr(link).endswith("key=Key())")
    with pytest.raises(ValueError, match="never replaced"):
        write_key("lab.key")
    Path("cut.key").write_text(digits[:-2])
    for wrong in (digits, "cut.key", link.key.secret):
        with pytest.raises(ValueError, match="key") as refusal:
            oac.Link(key=wrong)
        assert digits[:20] not in str(refusal.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_key_as_an_editor_saves_it_is_the_same_key(encoding):
    text = f"# the lab's\r\n{KEYED.key.secret.hex().upper()}  \r\n\r\n"
    Path("lab.key").write_bytes(text.encode(encoding))
    assert oac.Link(key="lab.key") == KEYED
