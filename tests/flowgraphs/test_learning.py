# SPDX-License-Identifier: GPL-3.0-or-later
"""`Coordinator` and `Responder`, their blocks and their example, as a user runs them."""

import re
import subprocess
import sys
import textwrap
import threading
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import gr, oac
from gnuradio.oac.runtime.pdus import fields_of, to_pdu, vector_of
from gnuradio.oac.sim.air import Air
from gnuradio.oac.sim.medium import Impairments, Medium
from gnuradio.oac.sim.world import Scene

from support import ROOT, commands
from support.bench import FREQUENCY_HZ, UNPLUGGED, bench_for
from support.graphs import Inbox
from support.vector_network import SMALL

LINK = oac.Link(**SMALL)
EXAMPLE = ROOT / "examples" / "federated_learning.py"
VECTOR = np.random.default_rng(0).choice(np.array([-1, 1], np.int8), 2000)


@contextmanager
def virtual_air(count):
    """Yield its address, and an event that ends it."""
    scene = Scene(num_sensors=count, conditions=oac.Conditions())
    air, ended = Air("0", LINK, Medium(LINK, count, Impairments(), 1), scene), threading.Event()
    thread = threading.Thread(target=air.run, args=(count, lambda: not ended.is_set()))
    thread.start()
    with closing(air):
        try:
            yield air.address, ended
        finally:
            ended.set()
            thread.join()


def test_a_program_that_reads_late_gets_every_broadcast_and_no_request_that_is_over():
    with virtual_air(2) as (address, ended), ExitStack() as stack:
        radio = {"radio": "virtual", "device": address}
        quick, slow = (stack.enter_context(oac.Responder(LINK, n, **radio)) for n in (1, 2))
        with pytest.raises(TimeoutError, match="state is 'searching'"):
            slow.receive(timeout_s=0)
        coordinator = stack.enter_context(oac.Coordinator(LINK, 2, patience_s=0.05, **radio))

        def serve():
            for message in quick:
                if isinstance(message, oac.Request):
                    quick.answer(message, message.tag * VECTOR)

        server = threading.Thread(target=serve)
        server.start()
        assert coordinator.wait_for() == {1, 2}
        assert coordinator.broadcast(b"first", tag=1) == {1, 2}
        tally = coordinator.sum(len(VECTOR), bound=5, tag=4)
        assert tally.responders == {1}
        assert np.mean(tally.values * VECTOR) == pytest.approx(4, rel=0.25)
        assert coordinator.broadcast(tally.values[:20], tag=2) == {1, 2}
        ended.set()
        first, second = slow
        assert (first.data, first.tag, second.tag) == (b"first", 1, 2)
        assert (second.data == tally.values[:20]).all()
        server.join()
        with pytest.raises(RuntimeError, match="air has ended"):
            coordinator.majority(1)


def test_the_default_bound_clips_a_length_with_a_warning_and_shapes_get_scales(caplog):
    client = {"w": np.full((2, 2), 3.0)}
    with virtual_air(1) as (address, _), ExitStack() as stack:
        radio = {"radio": "virtual", "device": address}
        responder = stack.enter_context(oac.Responder(LINK, 1, **radio))
        coordinator = stack.enter_context(oac.Coordinator(LINK, 1, **radio))
        threading.Thread(target=lambda: [responder.answer(m, client) for m in responder]).start()
        clipped, scaled = coordinator.sum(4), coordinator.sum(client)
    assert (clipped.clipped, scaled.clipped) == ({1}, set())
    assert caplog.text.count("clipped entries to the default bound") == 1
    np.testing.assert_allclose(clipped.mean, [1] * 4, rtol=0.15)
    np.testing.assert_allclose(scaled.mean["w"], client["w"], rtol=0.15)


def test_a_responder_that_leaves_at_a_broadcast_still_confirms_it():
    with virtual_air(1) as (address, _):
        radio = {"radio": "virtual", "device": address}

        def leave():
            with oac.Responder(LINK, 1, **radio) as responder:
                responder.receive()

        leaver = threading.Thread(target=leave)
        leaver.start()
        with oac.Coordinator(LINK, 1, timeout_s=1, **radio) as coordinator:
            coordinator.wait_for()
            assert coordinator.broadcast(b"the end") == {1}
        leaver.join()


def test_the_blocks_take_and_give_pdus_and_a_result_can_be_wired_back(caplog):
    coordinator = oac.coordinator_node(LINK, 1, length=len(VECTOR))
    responder = oac.responder_node(LINK, 1)
    requests, broadcasts, reports, graph = Inbox(), Inbox(), Inbox(), gr.top_block()
    user = gr.basic_block("user", None, None)
    for port, node in (("query", coordinator), ("answer", responder)):
        user.message_port_register_out(pmt.intern(port))
        graph.msg_connect(user, port, node, port)
    graph.msg_connect(coordinator, "result", coordinator, "broadcast")
    graph.msg_connect(coordinator, "report", reports, "in")
    graph.msg_connect(responder, "request", requests, "in")
    graph.msg_connect(responder, "broadcast", broadcasts, "in")

    def send(port, message):
        user.message_port_pub(pmt.intern(port), message)

    air = oac.virtual_air(LINK, 1, speed=float("inf"), seed=1)
    for port, node in enumerate((coordinator, responder)):
        graph.connect((air, port), node, (air, port))
    with ExitStack() as stack:
        graph.start()
        stack.callback(graph.wait)
        stack.callback(graph.stop)
        send("query", pmt.to_pmt({"kind": "median"}))
        send("query", pmt.to_pmt({"tag": 5}))
        commands.wait_until(lambda: requests.messages)
        fields = requests.messages[0][0]
        assert (fields["kind"], fields["length"], fields["tag"]) == ("majority", len(VECTOR), 5)
        for wrong in ({}, {"id": fields["id"] ^ 1}):
            send("answer", to_pdu(wrong, -VECTOR))
        send("answer", to_pdu(fields, VECTOR.astype(np.float32)))
        commands.wait_until(lambda: len(reports.messages) == 2 and broadcasts.messages)
    ((fields, data),) = broadcasts.messages
    assert fields == {"tag": 5}
    # The responder's carrier leaks onto one pair of subcarriers in 88.
    assert np.mean(data == VECTOR) > 0.98
    told = [(fields["kind"], fields["responders"]) for fields, _ in reports.messages]
    assert told == [("majority", (1,)), ("broadcast", (1,))]
    assert "ignores a query: kind" in caplog.text
    assert "lacks the id" in caplog.text


@pytest.mark.parametrize("kind", ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8"])
def test_a_pdu_keeps_its_vectors_type(kind):
    message = to_pdu({"tag": 3, "other": 1}, np.arange(5, dtype=kind))
    assert (vector_of(message).dtype, vector_of(message).tolist()) == (kind, [0, 1, 2, 3, 4])
    assert fields_of(message, "tag", "id") == {"tag": 3}


@pytest.mark.parametrize("message", [pmt.PMT_T, pmt.PMT_NIL, pmt.cons(pmt.PMT_T, pmt.PMT_F)])
def test_any_other_message_has_no_fields_and_no_vector(message):
    assert fields_of(message, "tag") == {}
    with pytest.raises(ValueError, match="PDU"):
        vector_of(message)


def test_a_radio_is_not_opened_without_a_frequency():
    with pytest.raises(ValueError, match="explicit frequency"):
        oac.Responder(LINK, 1, radio="usrp")


def manual_programs(radio):
    """The coordinator's and the responder's, with these arguments for their radio."""
    text = (ROOT / "docs" / "learning.md").read_text()
    programs = re.findall(r"^```py\n(.*?)^```", text, re.M | re.S)
    return [program.replace('radio="virtual"', radio) for program in programs]


@pytest.mark.slow
def test_the_manuals_programs_run_in_the_air_command():
    with (
        commands.started("air --vectors --sensors 2 --address 0 --json") as air,
        ExitStack() as stack,
    ):
        address = re.search(r"[\d.]+:\d+", air.stderr.readline())[0]
        for name, text in zip(
            "cr", manual_programs(f'radio="virtual", device="{address}"'), strict=True
        ):
            Path(f"{name}.py").write_text(text)
        lines = ("c.py", "r.py 1", "r.py 2")
        programs = [stack.enter_context(commands.started(line, [sys.executable])) for line in lines]
        printed = [program.communicate(timeout=200) for program in (*programs, air)]
    assert [program.returncode for program in programs] == [0, 0, 0], printed
    assert "[1, 2]" in printed[0][0]
    assert printed[1] == printed[2] != ("", "")
    assert "air_time_s" in printed[3][0]


def test_an_air_with_another_link_refuses_a_coordinator_and_names_the_flag():
    link = oac.Link(oac.FskScheme(880, 1, votes_per_symbol=44))
    with virtual_air(1) as (address, _), pytest.raises(ValueError, match="give the air --vectors"):
        oac.Coordinator(link, 1, radio="virtual", device=address)


@pytest.mark.slow
def test_the_air_says_which_nodes_it_still_waits_for():
    with commands.started("air --vectors --sensors 2 --address 0") as air:
        address = re.search(r"[\d.]+:\d+", air.stderr.readline())[0]
        with oac.Coordinator(oac.vector_link(), 2, radio="virtual", device=address):
            assert "has 0 of its 2 --sensors, and its UAV" in air.stderr.readline()


def test_the_airs_vectors_flag_refuses_a_second_layout():
    ended = commands.run("air --vectors --repeats 2 --address 0")
    assert (ended.returncode, "leave out --repeats" in ended.stderr) == (2, True)


NODE = """
    import sys
    import numpy as np
    from gnuradio import oac

    driver, frequency_hz, n, device = sys.argv[1:]
    link = oac.vector_link(timing={"usrp": "timed", "pluto": "held"}[driver])
    radio = {"radio": driver, "device": device, "frequency_hz": float(frequency_hz)}
    length = 3 * link.scheme.num_votes // 2
    vector = np.random.default_rng(0).choice([-1, 1], length)
    if n == "0":
        with oac.Coordinator(link, 2, **radio) as coordinator:
            coordinator.wait_for()
            tally = coordinator.majority(length)
            have = coordinator.broadcast(tally.values)
            right = np.mean(tally.values == vector)
            print("result", len(tally.responders), len(have), right, tally.air_time_s, flush=True)
            coordinator.majority(1)
    with oac.Responder(link, int(n), **radio) as responder:
        for message in responder:
            if isinstance(message, oac.Broadcast):
                print("result", np.mean(message.data == vector), flush=True)
            elif message.length == length:
                # Each entry has one voter, so that any error is the link's.
                responder.answer(message, vector * (np.arange(length) % 2 == int(n) - 1))
"""


@pytest.mark.slow
@pytest.mark.parametrize("driver", ["usrp", "pluto"])
def test_a_query_and_its_broadcast_cross_the_real_drivers(driver):
    def result(node):
        node.wait_for(lambda: any("result" in line for line in node.lines), 200)
        return [
            float(word) for word in "".join(node.lines).split("result")[1].split("\n")[0].split()
        ]

    with bench_for(driver, num_radios=3) as bench:
        coordinator, *responders = (
            bench.python("-c", textwrap.dedent(NODE), driver, FREQUENCY_HZ, n, bench.device(n))
            for n in range(3)
        )
        voters, listeners, right, air_time_s = result(coordinator)
        print(f"{driver}: {right:.2%} right in {air_time_s} s")
        assert (voters, listeners) == (2, 2)
        assert right > 0.999
        assert [result(responder) for responder in responders] == [[right]] * 2
        if driver == "pluto":
            bench.radios[0].fault = UNPLUGGED
            assert coordinator.wait() == 1
            assert "RuntimeError: pluto: the radio" in coordinator.errors


@pytest.mark.slow
def test_the_example_learns_as_a_perfect_link_does_and_outlives_a_learner():
    command = [sys.executable, EXAMPLE, "--steps=12", "--kill=8"]
    ended = subprocess.run(command, capture_output=True, text=True, timeout=230)
    assert ended.returncode == 0, ended.stderr
    print(ended.stdout)
    found = re.findall(r"([\d.]+)% over the air and ([\d.]+)%.* (\d) learners", ended.stdout)
    (even, perfect, alive), (skewed, _, _) = np.array(found, float)
    assert (alive, perfect > 85, skewed > 65) == (4, True, True), ended.stdout
    assert even > perfect - 4
    assert Path("learning.png").read_bytes().startswith(b"\x89PNG")
