# SPDX-License-Identifier: GPL-3.0-or-later
"""Long queries and broadcasts, through samples in the virtual air."""

from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio import oac
from gnuradio.oac.link.mac.keys import Key
from gnuradio.oac.link.phy.beacon import DATA_LEN, Correction, Kind, Query
from gnuradio.oac.link.vectors import messages
from gnuradio.oac.link.vectors.coordinating import Coordinating
from gnuradio.oac.link.vectors.jobs import Terms
from gnuradio.oac.link.vectors.layout import layout_for
from gnuradio.oac.link.vectors.responding import Responding
from gnuradio.oac.link.vectors.shares import Contents
from gnuradio.oac.sim.medium import NOISE_POWER
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from support.network import beacon, hear, heard
from support.vector_network import SMALL, VectorNetwork

LINK = oac.Link(**SMALL)
ALL = {1, 2, 3}
LENGTH = 3800  # five parts


def signs(length, seed=0):
    return np.random.default_rng(seed).choice(np.array([-1, 1], np.int8), length)


def network(link=LINK, **options):
    return VectorNetwork(link, 3, **options).aligned()


def agreement(tally, expected):
    """Three that agree can still cancel, or fall below the noise, about once in 500 entries."""
    return np.mean(tally.values == expected)


def test_29034_signs_from_five_take_under_a_fifth_of_a_second_and_err_as_random_phases_do():
    votes = signs((5, 29_034))
    tally = VectorNetwork(oac.vector_link(), 5).aligned().gather("majority", votes)
    assert tally.air_time_s <= 0.2
    assert tally.responders == {1, 2, 3, 4, 5}
    assert (tally.counts == 5).all()
    lead = votes.sum(axis=0)
    phasors = np.exp(2j * np.pi * np.random.default_rng(1).random((5, 100_000)))
    for most in (3, 4, 5):
        expected = np.mean(abs(phasors[:most].sum(axis=0)) < abs(phasors[most:].sum(axis=0)))
        wrong = (tally.values != np.sign(lead))[abs(lead) == 2 * most - 5]
        assert wrong.mean() == pytest.approx(expected, abs=0.025)


def test_a_sum_is_unbiased_and_repeats_do_more_than_divide_its_variance():
    air = network()
    air.idle(0.3)
    vectors = np.random.default_rng(0).uniform(-20, 20, (3, 800))
    exact = vectors.sum(axis=0)
    once, often = (air.gather("sum", vectors, bound=20, repeats=n).values for n in (1, 3))
    assert often @ exact / (exact @ exact) == pytest.approx(1, abs=0.04)
    assert np.std(once - exact) / np.std(often - exact) > 2 * np.sqrt(3)


@pytest.mark.slow
@pytest.mark.parametrize("channel", [oac.Room((12, 10, 7)), oac.Channel("epa", coherence="static")])
def test_five_responders_with_8_repeats_in_still_air_get_at_most_half_a_percent_wrong(channel):
    votes = signs((5, 6000))
    air = VectorNetwork(oac.vector_link(), 5, channel=channel).aligned()
    air.idle(0.3)
    tally = air.gather("majority", votes, repeats=8)
    assert np.mean(tally.values != np.sign(votes.sum(axis=0))) <= 0.005


@pytest.mark.parametrize("repeats", [1, 8])
def test_a_steady_tone_is_avoided_or_else_cancels_within_a_block(repeats):
    tone = np.sqrt(20 * 100 * NOISE_POWER / 256) * np.exp(2j * np.pi * 41 * np.arange(256) / 256)
    air = network(interference=tone.astype(np.complex64))
    air.idle(0.1)
    assert air.coordinating._tones.max() == pytest.approx(10, rel=0.5)
    if repeats > 1:
        air.coordinating._tones[:] = 0
    tally = air.gather("sum", np.full((3, 400), 1e-9), repeats=repeats)
    assert abs(tally.sums).max() < 0.3


def test_a_3_db_step_in_the_noise_changes_a_sum_by_under_5_percent():
    noise = np.zeros(2**16, np.complex64)
    air, vectors = network(interference=noise), np.full((3, 250), 0.5)
    air.idle(0.3)
    noise[:] = np.random.default_rng(0).normal(0, (NOISE_POWER / 2) ** 0.5, 2**17).view(complex)
    sums = [air.gather("sum", vectors, repeats=9).sums.mean() for _ in range(16)]
    assert sums == pytest.approx([1.5] * 16, rel=0.05)


def test_a_responder_undoes_a_path_that_is_uneven_across_the_band():
    echo = oac.Channel(oac.DelayProfile((0, 300), (0, -3)), coherence="static")
    air = VectorNetwork(LINK, 1, channel=echo).aligned()
    air.idle(0.4)
    tilt, _ = air.coordinating._equaliser.told[1]
    assert abs(tilt) > 0.2
    by_quarter = air.gather("sum", [np.ones(800)]).sums.reshape(4, -1).mean(axis=1)
    assert np.ptp(by_quarter) < 0.12


def test_a_short_or_silent_vector_is_read_and_entries_are_clipped_or_abstain():
    air = network()
    vector = np.array([0, np.nan, np.inf, -1e300, 0.5])
    assert air.gather("sum", [vector] * 3).values == pytest.approx([0, 0, 3, -3, 1.5], abs=0.7)
    assert air.responders[1].clipped == 2
    silent = air.gather("sum", np.zeros((3, LENGTH)))
    assert (silent.responders, silent.values.any()) == (ALL, False)
    faint = air.gather("sum", np.full((3, LENGTH), 1e-9))
    # At 20 dB, noise alone gives a Laplace law of scale 0.005. A few slots hold leaked carriers.
    assert np.median(abs(faint.values)) == pytest.approx(0.005 * np.log(2), rel=0.25)
    assert air.gather("majority", [[1e-300], [2], [-9]]).values.tolist() == [1]


def test_parts_that_the_coordinator_or_one_responder_lost_are_asked_for_again():
    air = network()

    def disturb(period):
        air.deaf = {3: {0}, 4: {0, 1, 2}}.get(period, set())

    air.each_period = disturb
    vectors = np.zeros((3, LENGTH))
    vectors[0] = signs(LENGTH)
    tally = air.gather("majority", vectors)
    assert (tally.responders, tally.counts.min()) == (ALL, 3)
    assert agreement(tally, vectors[0]) == 1


def test_the_answer_to_one_query_never_enters_the_next():
    air = network(terms={"patience_s": 0.05})
    first = signs(LENGTH)
    assert agreement(air.gather("majority", [first] * 3, tag=7), first) > 0.99
    stale = air.messages[1][-1]
    air.each_period = lambda period: period < 3 or air.responders[1].answer(stale, first)
    tally = air.gather("majority", {3: -first}, tag=7)
    assert (tally.responders, agreement(tally, -first)) == ({3}, 1)
    with pytest.raises(ValueError, match="has its answer already"):
        air.responders[3].answer(air.messages[3][-1], first)


@pytest.mark.parametrize(("ready_in", "responders"), [(12, ALL), (99, {1, 2})])
def test_a_slow_responder_is_waited_for_as_long_as_the_patience_lasts(ready_in, responders):
    air, vector = network(terms={"patience_s": 0.2}), signs(LENGTH)
    air.each_period = lambda period: period == ready_in and air.vectors.update({3: vector})
    tally = air.gather("majority", {1: vector, 2: vector})
    assert tally.responders == responders
    assert (tally.counts == len(responders)).all()
    assert tally.air_time_s < 0.2 + 4 * LINK.period_s


def test_a_responder_that_dies_or_joins_costs_only_its_own_share():
    air, vector = network(), signs(LENGTH)
    usual_s = air.gather("majority", [vector] * 3).air_time_s
    air.each_period = lambda period: period == 4 and air.deaf.add(2)
    tally = air.gather("majority", [vector] * 3)
    assert (tally.responders, {*tally.counts.tolist()}) == ({1, 2}, {2, 3})
    assert agreement(tally, vector) > 0.95
    assert tally.air_time_s <= usual_s + 2 * LINK.period_s
    assert air.gather("majority", [vector] * 3).air_time_s == usual_s
    air.each_period = lambda period: period == 5 and air.deaf.clear()
    assert air.gather("majority", [vector] * 3).air_time_s == usual_s
    assert air.aligned().gather("majority", [vector] * 3).responders == ALL


def test_without_a_quorum_a_query_times_out_and_the_next_is_served():
    air = network(terms={"quorum": 2, "timeout_s": 0.1})
    with pytest.raises(TimeoutError, match=r"no quorum of 2 .* there: 1, 2, 3"):
        air.gather("majority", {1: [1]})
    assert air.gather("majority", [[1]] * 3).responders == ALL
    assert air.deliver(bytes(3000)) == ALL, "sending it takes longer than the timeout"


def test_a_broadcast_arrives_once_and_whole_when_each_responder_misses_other_parts():
    air, data = network(), np.random.default_rng(0).normal(size=400).astype(np.float32)

    def disturb(period):
        air.deaf = {1: {0}, 2: {0, 1}, 5: {2}, 11: {1}, 13: {0}}.get(period, set())

    air.each_period = disturb
    start_s = air.coordinating.air_time_s
    assert air.deliver(data, tag=9) == ALL
    # Its 37 parts take 10 periods, so they were not all sent twice.
    assert air.coordinating.air_time_s - start_s < 21 * LINK.period_s
    air.deaf = {0}
    assert air.deliver(b"") == {2, 3}
    for n in ALL:
        first, *rest = air.broadcasts(n)
        assert (first.tag, first.data.tobytes()) == (9, data.tobytes())
        assert [each.data for each in rest] == [b""] * (n != 1)


def test_a_held_link_carries_a_query_and_its_broadcast():
    air, vector = VectorNetwork(oac.vector_link(timing="held"), 2).aligned(), signs(1000)
    tally = air.gather("majority", [vector] * 2)
    assert tally.responders == {1, 2}
    assert agreement(tally, vector) > 0.95
    assert air.deliver(tally.values) == {1, 2}
    assert (air.broadcasts(2)[0].data == tally.values).all()


@pytest.mark.parametrize("attack", [None, "ballot", "forge", "replay"])
def test_with_a_key_an_outsider_may_jam_a_query_but_not_steer_it(attack):
    link = oac.Link(**SMALL, key=Key(bytes(range(32))))
    air, vector = VectorNetwork(link, 3, terms={"timeout_s": 0.5}, outsider=attack), signs(LENGTH)
    try:
        tally = air.gather("majority", [vector] * 3)
    except TimeoutError:
        assert attack
    else:
        assert agreement(tally, vector) > 0.95


@pytest.mark.parametrize(
    ("spoil", "ready"),
    [
        (lambda slots, seat: None, {2}),
        (lambda slots, seat: slots.put(seat[:2], -100), {2}),
        (lambda slots, seat: slots.put(seat[:3], -1), set()),
        (lambda slots, seat: slots.put(seat, 0.1), set()),
        (lambda slots, seat: np.place(slots, slots == 0, 4 * signs(880)), None),
    ],
    ids=["clean", "a tone", "wrong signs", "too faint", "an outsider in the shared slots"],
)
def test_a_seat_bears_a_tone_but_not_a_guess_and_must_explain_the_rounds_energy(spoil, ready):
    layout = layout_for(LINK, 3)
    slots = layout.fill(2, Contents.VALUE)
    spoil(slots, np.delete(np.flatnonzero(slots), np.s_[2::3]))
    reply = layout.read(oac.Round(1, True, [], slots.tolist(), abs(slots).tolist()))
    assert (reply and reply.ready) == ready


@pytest.mark.parametrize("contents", [*map(Contents, range(16))])
def test_a_seat_tells_what_a_share_holds_though_a_tone_spoils_a_slot(contents):
    layout = layout_for(LINK, 3)
    slots = layout.fill(2, contents)
    slots[np.flatnonzero(slots)[2::3][contents % 8]] *= -9
    reply = layout.read(oac.Round(1, True, [], slots.tolist(), abs(slots).tolist()))
    assert reply.contents == {2: contents}


def test_a_responder_encodes_nothing_after_the_beacon_that_it_was_promised(monkeypatch):
    air, late = network(), []
    sensor = air.responders[1].follower
    answer, encode, encoded = sensor.answer, sensor._encode, []
    monkeypatch.setattr(sensor, "_encode", lambda *given: encoded.append(1) or encode(*given))

    def watched(heard):
        encoded.clear()
        result = answer(heard)
        late.extend(encoded)
        return result

    sensor.answer = watched
    air.gather("majority", [signs(LENGTH)] * 3)
    assert not late


@given(
    st.binary(max_size=200)
    | arrays.arrays(st.sampled_from(["i1", "f4"]), st.integers(0, 500), elements=st.integers(-1, 1))
    | arrays.arrays(
        st.sampled_from(["i1", "u1", ">i2", "u8", "f2", ">f4", "f8"]), st.integers(0, 50)
    )
)
def test_a_broadcast_is_packed_without_loss(data):
    packed = messages.pack_broadcast(data, 2**32 - 1)
    parts = messages.parts_in_broadcast(packed)
    assert 0 <= parts * DATA_LEN - len(packed) < DATA_LEN
    back = messages.unpack_broadcast(packed.ljust(parts * DATA_LEN, b"\0"))
    assert (type(back.data), back.tag) == (type(data), 2**32 - 1)
    if not isinstance(data, bytes):
        assert back.data.dtype.name == data.dtype.name
    np.testing.assert_array_equal(back.data, data)


def test_tensors_are_broadcast_without_loss():
    data = {"w": signs((40, 50)), "b": np.float16([[0.1, np.nan]]), 3: np.array(7)}
    packed = messages.pack_broadcast(data, 0)
    np.testing.assert_equal(messages.unpack_broadcast(packed).data, data)
    assert len(packed) < 400


@given(st.data())
def test_no_damaged_broadcast_breaks_a_responder(data):
    packed = bytearray(messages.pack_broadcast([np.arange(3.0), signs((2, 2))], 0))
    for _ in range(3):
        packed[data.draw(st.integers(0, len(packed) - 1))] = data.draw(st.integers(0, 255))
    if messages.parts_in_broadcast(packed):
        assert isinstance(messages.unpack_broadcast(packed), oac.Broadcast | messages.Scales | None)


def test_signs_are_broadcast_at_one_bit_each():
    assert len(messages.pack_broadcast(signs(8000).astype(float), 0)) == 10 + 1000


_EDGES = st.sampled_from([0, 1, 3, 800, 2**16 - 1])


@given(
    st.lists(
        st.builds(Query, st.binary(max_size=16), st.sampled_from(Kind), st.integers(0, 1), _EDGES)
        | st.builds(
            messages.Ask,
            st.integers(0, 5),
            st.integers(0, 40),
            *[_EDGES] * 4,
            st.floats(width=32),
            _EDGES,
            _EDGES,
            st.sampled_from([0, 1, 3, 255]),
            st.integers(0, 3),
            _EDGES,
            st.integers(0, 2),
            *[st.integers(-128, 127)] * 2,
            st.lists(st.integers(0, 126), max_size=4).map(tuple),
        ).map(messages.Ask.pack),
        max_size=6,
    )
)
def test_no_beacon_breaks_a_responder(queries):
    responding = Responding(LINK, 1, lambda message: None)
    responding.follower._alignment.state = "aligned"
    for number, query in enumerate(queries, 1):
        before = responding.request
        answer = hear(responding.follower, number, LINK, query=query)
        assert answer is None or abs(answer.samples).max() <= 1
        if responding.request not in (None, before):
            assert responding.answer(responding.request, np.ones(responding.request.length))
        responding.prepare()


def test_a_responder_searches_again_when_its_coordinator_falls_silent():
    air = network()
    air.deaf.add(0)
    air.idle(0.3)
    assert [each.status.state for each in air.sensors] == ["searching", "voting", "voting"]


def test_a_responder_whose_sounding_is_late_does_not_take_it_for_a_faint_one():
    follower = Responding(LINK, 1, lambda message: None).follower
    too_late = SimpleNamespace(send=lambda samples, at: False)
    for number in range(1, 20):
        unheard = beacon(number, LINK, poll=1, correction=Correction(1, 1))
        follower.on_beacon(too_late, heard(unheard.pack()))
    assert (follower.status.state, follower.status.gain_db) == ("late", -12)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda c: c.gather("majority", 50_000_001), "length must be .* 50,000,000"),
        (lambda c: c.gather("median", 5), "kind must be"),
        (lambda c: c.gather("sum", 5, bound=0), "bound must be above 0"),
        (lambda c: c.gather("sum", 5, tag=-1), "tag must be"),
        (lambda c: c.gather("sum", 5, repeats=809), "repeats must be"),
        (lambda c: c.gather("sum", 10**6, repeats=800), "more than the limit of 262,144"),
        (lambda c: c.deliver({"w": None}), "data: tensor 'w' must hold numbers"),
        (lambda c: c.deliver("text"), "data"),
        (lambda c: c.deliver(bytes(64_000_001)), "bytes of a broadcast"),
        (lambda c: [c.deliver(b"") for _ in range(65)], "waiting already"),
        (lambda c: Coordinating(oac.Link(), 3, Terms()), "oac.vector_link"),
        (lambda c: Coordinating(LINK, 28, Terms()), "num_responders must be .* to 27"),
        (lambda c: Coordinating(LINK, 3, Terms(quorum=4)), "quorum"),
    ],
)
def test_bad_input_is_refused_at_once(call, cause):
    with pytest.raises(ValueError, match=cause):
        call(Coordinating(LINK, 3, Terms()))
