# SPDX-License-Identifier: GPL-3.0-or-later
"""One set of rules for `SimulatedCoordinator`, and for a coordinator in the virtual air."""

import tracemalloc

import numpy as np
import pytest
from gnuradio import oac

from support.vector_network import SMALL, VectorNetwork

LINK = oac.Link(**SMALL)
NAN = np.nan


class OverTheAir:
    """Gives each client's answer to a responder of its own. An absent one never answers."""

    def __init__(self, link=LINK, count=5):
        terms = {"patience_s": 0.06, "timeout_s": 0.2}
        self._network = VectorNetwork(link, count, terms=terms).aligned()
        self._network.idle(0.4)

    def sum(self, clients, *, bound=None, **options):
        return self._query("sum", clients, bound=bound, **options)

    def majority(self, clients, **options):
        return self._query("majority", clients, **options)

    def _query(self, kind, clients, **options):
        there = {n: client for n, client in enumerate(clients, 1) if client is not None}
        like = list(there.values())[-1] if there else 1
        return self._network.gather(kind, there, like=like, **options)


@pytest.fixture(scope="module")
def over_the_air():
    return OverTheAir()


@pytest.fixture(params=["arrays", "virtual air"])
def coordinator(request):
    if request.param == "arrays":
        return oac.SimulatedCoordinator(1, link=LINK)
    return request.getfixturevalue("over_the_air")


def assert_near(tally, exact):
    """Within four stated errors, which are small enough to tell the cases apart."""
    assert (abs(tally.mean - exact) <= 4 * tally.std_error).all()
    assert (tally.std_error <= 0.1 * np.max(np.abs(exact))).all()


def test_abstention_is_told_from_zero(coordinator):
    tally = coordinator.sum([[NAN] * 4] * 3 + [[1.0] * 4] * 2)
    assert tally.counts.tolist() == [2] * 4
    assert_near(tally, 1)
    tally = coordinator.sum([[NAN, 0, 1, NAN]] * 3 + [[1, 1, 1, NAN]] * 2)
    assert (tally.counts.tolist(), tally.responders) == ([2, 5, 5, 0], {1, 2, 3, 4, 5})
    assert tally.values[:3] / tally.counts[:3] == pytest.approx([1, 0.4, 1], abs=0.1)
    assert (tally.values[3], tally.mean[3], tally.std_error[3]) == (0, 0, np.inf)


def test_clipping_is_shown_and_without_a_bound_there_is_none(coordinator):
    clients = [np.full(9, 3.0)] * 4 + [np.ones(9)]
    clipped, scaled = coordinator.sum(clients, bound=1), coordinator.sum(clients)
    assert (clipped.clipped, scaled.clipped) == ({1, 2, 3, 4}, set())
    assert_near(clipped, 1)
    assert_near(scaled, 2.6)
    assert coordinator.sum([[np.inf, 2]] + [[1, 2]] * 4).clipped == {1}


@pytest.mark.parametrize("nothing", [0, NAN])
def test_a_majority_is_0_where_nobody_voted(coordinator, nothing):
    assert not coordinator.majority(np.full((5, 1000), nothing)).values.any()
    votes = np.tile([nothing, -1, 1], (5, 50))
    votes[1:, 1::3] = nothing
    tally = coordinator.majority(votes, repeats=5)
    assert (tally.values.dtype, tally.values.tolist()) == (np.int8, [0, -1, 1] * 50)


def test_clients_may_be_absent_in_any_step_but_not_all(coordinator):
    for absent in ({1, 4}, set(), {1, 2, 3, 5}):
        tally = coordinator.sum([None if n in absent else np.full(3, n) for n in range(1, 6)])
        there = {1, 2, 3, 4, 5} - absent
        assert (tally.responders, tally.counts.tolist()) == (there, [len(there)] * 3)
        assert_near(tally, np.mean([*there]))
    with pytest.raises(TimeoutError, match="no quorum of 1"):
        coordinator.sum([None] * 5)


@pytest.mark.parametrize("pack", [lambda w, b: {"w": w, "b": b}, lambda w, b: [w, b]])
def test_a_result_is_shaped_as_a_client_is(coordinator, pack):
    client = pack(np.arange(6.0).reshape(2, 3), np.array(1e-6))
    reordered = dict(reversed(client.items())) if isinstance(client, dict) else tuple(client)
    tally = coordinator.sum([client, reordered, client, client, client], tag=7)
    assert (tally.kind, tally.tag) == ("sum", 7)
    for field in (tally.values, tally.sums, tally.counts, tally.mean, tally.std_error):
        assert type(field) is type(client)
    for key in client if isinstance(client, dict) else range(2):
        assert tally.std_error[key].shape == client[key].shape
        np.testing.assert_allclose(
            tally.mean[key], client[key], rtol=0.15, atol=0.02 * client[key].max()
        )


@pytest.mark.parametrize(
    ("odd", "cause"),
    [
        ({"b": np.ones(2), "w": np.ones((3, 2))}, r"client 2: tensor 'w' must have shape \(2, 3\)"),
        ({"b": np.ones(5), "w": np.ones((2, 3))}, "client 2: tensor 'b'"),
        ({"b": np.ones(2)}, "client 2: tensor 'w'"),
        ({"b": np.ones(2), "w": np.ones((2, 3)), "x": np.ones(1)}, "client 2: has more tensors"),
    ],
)
def test_a_client_whose_shapes_differ_is_named_with_its_tensor(coordinator, odd, cause):
    usual = {"w": np.ones((2, 3)), "b": np.ones(2)}
    with pytest.raises(ValueError, match=cause) as raised:
        coordinator.sum([usual, odd, usual, usual, usual])
    assert "\n" not in str(raised.value)


@pytest.mark.slow
def test_pytorch_tensors_with_gradients_or_in_bfloat16_come_back_as_tensors(coordinator):
    torch = pytest.importorskip("torch")
    client = {"w": torch.full((3, 2), 4.0, requires_grad=True).T, "b": torch.ones(2).bfloat16()}
    mean = coordinator.sum([client] * 5).mean
    for name, tensor in client.items():
        torch.testing.assert_close(mean[name], tensor.detach().float(), rtol=0.15, atol=0)
    assert coordinator.majority([-client["b"]] * 5).values.tolist() == [-1, -1]


def gradients(count, sizes):
    """They share a direction, and their tensors are four orders of magnitude apart."""
    random = np.random.default_rng(0)
    shared = {10.0**-n: random.laplace(size=size) for n, size in zip((0, 2, 4), sizes, strict=True)}
    return [
        {
            str(scale): scale * (each + random.laplace(size=each.shape))
            for scale, each in shared.items()
        }
        for _ in range(count)
    ]


@pytest.mark.slow
def test_six_clients_with_tensors_far_apart_give_a_true_mean_and_both_coordinators_agree():
    clients, found = gradients(6, [(40, 50), 1500, (10, 10, 10)]), []
    for coordinator in (oac.SimulatedCoordinator(1), OverTheAir(oac.vector_link(), 6)):
        for repeats in (1, 8):
            tally, shares, within = coordinator.sum(clients, repeats=repeats), [], []
            for name in clients[0]:
                exact = np.mean([client[name] for client in clients], axis=0)
                shares.append(np.linalg.norm(tally.mean[name] - exact) / np.linalg.norm(exact))
                within += [*(abs(tally.mean[name] - exact) <= 2 * tally.std_error[name]).ravel()]
            assert 0.92 < np.mean(within) < 0.995
            found.append([np.mean(shares), tally.air_time_s])
        assert max(shares) < 0.25
    np.testing.assert_allclose(found[:2], found[2:], rtol=0.2)


def test_one_seed_gives_one_result_and_the_clients_are_left_as_they_were():
    clients = np.random.default_rng(0).normal(size=(3, 100))
    before = clients.copy()
    first, again, other = (oac.SimulatedCoordinator(n).sum(clients, bound=1) for n in (1, 1, 2))
    assert (first.sums == again.sums).all() and (first.sums != other.sums).any()
    assert (clients == before).all()


def test_the_simulated_coordinator_has_every_call_of_the_real_one():
    with oac.SimulatedCoordinator() as simulated:
        assert {name for name in vars(oac.Coordinator) if name[0] != "_"} <= {*dir(simulated)}
        assert simulated.wait_for(3) == simulated.broadcast(b"go") == {1, 2, 3}
        assert simulated.air_time_s == pytest.approx(3 * oac.vector_link().period_s)
    with pytest.raises(RuntimeError, match="closed"):
        simulated.sum([[1]])


def test_a_long_sum_takes_the_memory_of_a_few_copies():
    vector = np.ones(3_000_000, np.float32)
    tracemalloc.start()
    tally = oac.SimulatedCoordinator(0).sum([vector] * 6)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5 * vector.nbytes
    assert tally.mean.mean() == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(
    ("clients", "cause"),
    [
        ([], "number of clients"),
        ([[1]] * 201, "number of clients .* 200"),
        ({"w": np.ones(2)}, "not a dict"),
        ([[1], {"w": None}], "client 2: tensor 'w' must hold numbers"),
        ([[1], [1j]], "client 2 must hold numbers"),
        ([np.ones(0)], "length must be"),
        ([np.broadcast_to(1, 50_000_001)], "client 1: the number of entries .* 50,000,000"),
    ],
)
def test_bad_clients_are_refused_at_once(clients, cause):
    with pytest.raises(ValueError, match=cause):
        oac.SimulatedCoordinator().sum(clients)
