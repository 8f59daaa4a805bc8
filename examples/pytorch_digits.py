# SPDX-License-Identifier: GPL-3.0-or-later
"""Train a small convolutional network on the mean of six clients' gradients, added over the air.

One line of `main` chooses the link: arrays, the virtual air, or radios. The same training is
then run on the exact mean, for comparison. This has not run on a radio yet.

It needs PyTorch, and scikit-learn for its copy of the UCI handwritten digits (Alpaydin and Kaynak,
CC BY 4.0).
"""

import argparse
import re
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import torch
from gnuradio import oac
from sklearn.datasets import load_digits
from torch import nn

CLIENTS, TRAINING, BATCH = 6, 1300, 32
Gradients = dict[str, torch.Tensor]


class OnRadios(ExitStack):
    """A coordinator and a responder for each client, all in this program.

    `sum` takes the clients' gradients, as a `SimulatedCoordinator`'s does. With a host for each
    client, each would run `_answer`'s loop instead: see federated_learning.py.

    Args:
        devices: the coordinator's radio, and then one for each client. The virtual air needs none.
        tuning: such as `frequency_hz`.
    """

    def __init__(self, radio: str, devices: list[str] | None = None, **tuning: Any) -> None:
        super().__init__()
        link = oac.vector_link(timing="held" if radio == "pluto" else "timed")
        self._clients: list[Gradients] = []
        with ExitStack() as stack:
            first, *others = devices or [start_air(stack)] * (CLIENTS + 1)
            for n, device in enumerate(others, 1):
                responder = oac.Responder(link, n, radio=radio, device=device, **tuning)
                stack.enter_context(responder)
                threading.Thread(target=self._answer, args=(responder, n), daemon=True).start()
            coordinator = oac.Coordinator(link, len(others), radio=radio, device=first, **tuning)
            self._coordinator = stack.enter_context(coordinator)
            coordinator.wait_for()
            self.push(stack.pop_all())

    def sum(self, clients: list[Gradients], *, repeats: int) -> oac.Tally:
        self._clients = clients
        return self._coordinator.sum(clients[0], repeats=repeats)

    def _answer(self, responder: oac.Responder, n: int) -> None:
        for message in responder:
            if isinstance(message, oac.Request):
                responder.answer(message, self._clients[n - 1])


def start_air(stack: ExitStack) -> str:
    """Return its address."""
    command = [sys.executable, *f"-m gr_oac air --vectors --sensors {CLIENTS} --address 0".split()]
    air = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
    stack.enter_context(air)
    stack.callback(air.kill)
    greeting = air.stderr.readline() if air.stderr else ""
    if not (address := re.search(r"[\d.]+:\d+", greeting)):
        raise RuntimeError(f"the virtual air did not start: {greeting}")
    return address[0]


def train(average: Callable[[list[Gradients]], Gradients], steps: int, seed: int) -> float:
    """Return the accuracy on the held-out digits."""
    torch.manual_seed(seed)
    pixels, labels = map(torch.as_tensor, load_digits(return_X_y=True))
    images = pixels.float().reshape(-1, 1, 8, 8) / 8 - 1
    order = torch.randperm(len(images))
    shares, held_out = order[:TRAINING].chunk(CLIENTS), order[TRAINING:]
    model = nn.Sequential(
        *(nn.Conv2d(1, 8, 3, padding=1), nn.ReLU()),
        *(nn.Conv2d(8, 16, 3, padding=1), nn.ReLU(), nn.MaxPool2d(2)),
        *(nn.Flatten(), nn.Linear(16 * 4 * 4, 10)),
    )
    weights = dict(model.named_parameters())
    optimiser = torch.optim.Adam(weights.values(), lr=0.02)
    schedule = torch.optim.lr_scheduler.LinearLR(optimiser, 1, 0, steps)

    def gradients(share: torch.Tensor) -> Gradients:
        batch = share[torch.randperm(len(share))[:BATCH]]
        loss = nn.functional.cross_entropy(model(images[batch]), labels[batch])
        return dict(zip(weights, torch.autograd.grad(loss, [*weights.values()]), strict=True))

    for _ in range(steps):
        for name, mean in average([gradients(share) for share in shares]).items():
            weights[name].grad = mean
        optimiser.step()
        schedule.step()
    return float((model(images[held_out]).argmax(1) == labels[held_out]).float().mean())


def exactly(clients: list[Gradients]) -> Gradients:
    return {name: torch.stack([each[name] for each in clients]).mean(0) for name in clients[0]}


def main(flags: argparse.Namespace) -> None:
    torch.set_num_threads(1)  # PyTorch's other threads would take the cores that radios need.
    tallies = []

    def over_the_air(clients: list[Gradients]) -> Any:
        tallies.append(coordinator.sum(clients, repeats=flags.repeats))
        return tallies[-1].mean

    # The one line. For radios: OnRadios("usrp", ["serial=A", "serial=B", ...], frequency_hz=915e6)
    coordinator: Any = OnRadios("virtual") if flags.air else oac.SimulatedCoordinator(flags.seed)
    with coordinator:
        accuracy = train(over_the_air, flags.steps, flags.seed)
    perfect = train(exactly, flags.steps, flags.seed)
    air_time_s = sum(tally.air_time_s for tally in tallies)
    print(f"{accuracy:.1%} over the air and {perfect:.1%} with a perfect link")
    print(f"The sums took {air_time_s:.1f} s of air time")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--air", action="store_true", help="send samples through the virtual air (default: arrays)")
    add("--steps", type=int, default=100, metavar="N", help="of the training (default: 100)")
    add("--repeats", type=int, default=3, metavar="N", help="of each entry (default: 3)")
    add("--seed", type=int, default=0, metavar="N", help="of the data and the model (default: 0)")
    try:
        main(parser.parse_args())
    except (ValueError, RuntimeError, TimeoutError) as error:
        print(error, file=sys.stderr)
        sys.exit(2 if isinstance(error, ValueError) else 1)
