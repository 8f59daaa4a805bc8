# SPDX-License-Identifier: GPL-3.0-or-later
"""Five learners train one digit classifier over the radio link, each in a process of its own.

In each step the learners vote on the signs of 20,410 gradients, all at once. The coordinator
smooths the vote and broadcasts one sign for each weight. It trains twice: on even shares of the
classes, and on skewed ones. This has not run on a radio yet.

It needs scikit-learn, for its copy of the UCI handwritten digits (Alpaydin and Kaynak, CC BY 4.0).
"""

import argparse
import os
import re
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from gnuradio import oac
from sklearn.datasets import load_digits

LEARNERS, HIDDEN, TRAINING = 5, 272, 1300
FIRST_LAYER = 65 * HIDDEN
NUM_WEIGHTS = FIRST_LAYER + (HIDDEN + 1) * 10
STEP_SIZE, MOMENTUM = 0.01, 0.8
# Ever more rarely, since a learner that is only slow gains nothing from it.
ABSENCES_TO_RESEND = {3, 10, 30}
# How much of the data goes to the learner whose two digits it shows. The rest is dealt at random.
SKEWS = {"even": 0.0, "skewed": 0.75}


class Step(NamedTuple):
    air_time_s: float  # since this training began
    voters: frozenset[int]
    listeners: frozenset[int]
    accuracy: float


class Model:
    """Every process has one, and they stay equal by taking the same updates.

    Attributes:
        step: the next. It counts on through both trainings, and is the tag of every message.
    """

    def __init__(self, steps: int) -> None:
        random = np.random.default_rng(0)
        pixels, self.labels = load_digits(return_X_y=True)
        self.images = with_bias(pixels.astype(np.float32) / 8 - 1)
        training, self.held_out = np.split(random.permutation(len(pixels)), [TRAINING])
        dealt, chance = random.integers(LEARNERS, size=TRAINING), random.random(TRAINING)
        owners = [
            np.where(chance < skew, self.labels[training] // 2, dealt) for skew in SKEWS.values()
        ]
        self.shares = [[training[owner == n] for n in range(LEARNERS)] for owner in owners]
        self.initial = random.normal(0, 0.05, NUM_WEIGHTS).astype(np.float32)
        self.weights, self.step, self.steps = self.initial, 0, steps
        self.trend = np.zeros(NUM_WEIGHTS)

    def forward(self, images: Any) -> tuple[Any, Any]:
        hidden = with_bias(np.maximum(images @ self.weights[:FIRST_LAYER].reshape(65, -1), 0))
        return hidden, hidden @ self.weights[FIRST_LAYER:].reshape(-1, 10)

    def gradient(self, learner: int) -> Any:
        """Of the cross-entropy, on this learner's share alone."""
        share = self.shares[self.step // self.steps][learner - 1]
        images = self.images[share]
        hidden, scores = self.forward(images)
        error = np.exp(scores - scores.max(axis=1, keepdims=True))
        error /= error.sum(axis=1, keepdims=True)
        error[range(len(share)), self.labels[share]] -= 1
        back = (error @ self.weights[FIRST_LAYER:].reshape(-1, 10).T * (hidden > 0))[:, :-1]
        return np.concatenate([(images.T @ back).ravel(), (hidden.T @ error).ravel()])

    def accuracy(self) -> float:
        guesses = self.forward(self.images[self.held_out])[1].argmax(axis=1)
        return float(np.mean(guesses == self.labels[self.held_out]))

    def direction(self, margins: Any) -> Any:
        """The coordinator's part. Momentum averages the air's noise over several steps."""
        self.trend = MOMENTUM * self.trend * bool(self.step % self.steps) + margins
        return np.sign(self.trend).astype(np.int8)

    def update(self, direction: Any) -> float:
        """Take a step, and return the accuracy after it."""
        size = STEP_SIZE * (1 - self.step % self.steps / self.steps)
        self.weights = self.weights - np.float32(size) * direction
        self.step, accuracy = self.step + 1, self.accuracy()
        if not self.step % self.steps:
            self.weights = self.initial
        return accuracy


def with_bias(values: Any) -> Any:
    return np.column_stack([values, np.ones(len(values), np.float32)])


def learn(responder: oac.Responder, learner: int, model: Model) -> None:
    for message in responder:
        if isinstance(message, oac.Request):
            if message.tag == model.step:
                responder.answer(message, model.gradient(learner))
        elif isinstance(message.data, bytes):
            return
        elif message.data.dtype == np.float16:
            model.weights, model.step = message.data.astype(np.float32), message.tag
        elif message.tag == model.step:
            model.update(message.data)


def coordinate(coordinator: oac.Coordinator, model: Model) -> Iterator[Step]:
    coordinator.wait_for(LEARNERS)
    absences = dict.fromkeys(range(1, LEARNERS + 1), 0)
    while model.step < len(SKEWS) * model.steps:
        if not model.step % model.steps:
            start_s = coordinator.air_time_s
        tally = coordinator.majority(NUM_WEIGHTS, tag=model.step)
        direction = model.direction(tally.sums)
        confirmed = coordinator.broadcast(direction, tag=model.step)
        accuracy = model.update(direction)
        for n in absences:
            absences[n] = absences[n] + 1 if n in confirmed - tally.responders else 0
        if ABSENCES_TO_RESEND & {*absences.values()}:
            # A learner that listens but does not vote has restarted, or has missed an update.
            rounded = model.weights.astype(np.float16)
            model.weights = rounded.astype(np.float32)
            coordinator.broadcast(rounded, tag=model.step)
        yield Step(coordinator.air_time_s - start_s, tally.responders, confirmed, accuracy)
    coordinator.broadcast(b"the end")


def with_perfect_link(model: Model, history: list[Step]) -> Iterator[float]:
    """The same training, on the exact votes of every learner that was alive in each step."""
    for step in history:
        alive = step.voters | step.listeners
        yield model.update(model.direction(sum(np.sign(model.gradient(n)) for n in alive)))


def report(history: list[Step], steps: int, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure((9, 3.6), layout="constrained")
    perfect = np.reshape(list(with_perfect_link(Model(steps), history)), (-1, steps))
    for index, (name, axes) in enumerate(
        zip(SKEWS, figure.subplots(1, 2, sharey=True), strict=True)
    ):
        times_s, voters, _, accuracies = zip(*history[index * steps :][:steps], strict=True)
        print(
            f"{name} shares: {accuracies[-1]:.1%} over the air and {perfect[index, -1]:.1%} with a "
            f"perfect link, after {times_s[-1]:.1f} s of air time, with {len(voters[-1])} learners"
        )
        axes.plot(times_s, 100 * np.array(accuracies), label="over the air")
        axes.plot(times_s, 100 * perfect[index], "--", label="perfect link, at the same step")
        axes.set(title=f"{name.capitalize()} shares", xlabel="Air time with broadcasts, s")
        axes.set(ylabel="" if index else "Accuracy on held-out digits, %", ylim=(50, 100))
        axes.grid(alpha=0.3)
        axes.legend(loc="lower right")
    with open(path, "xb") as file:
        figure.savefig(file, format="png", dpi=110)
    print(f"Saved {path}")


@contextmanager
def process(*words: str, **options: Any) -> Iterator[subprocess.Popen[str]]:
    # NumPy's own threads would take the cores that the radios need.
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, *words]
    with subprocess.Popen(
        command, text=True, env=environment, start_new_session=True, **options
    ) as child:
        try:
            yield child
        finally:
            child.kill()


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    radios = ("virtual", "usrp", "pluto")
    add("--radio", choices=radios, default="virtual", help="for every node (default: virtual)")
    add(
        "--device",
        action="append",
        default=[],
        help="a radio's address: six times, the coordinator's first, or once with --node "
        "(default: a virtual air of its own, or the only radio there)",
    )
    add("--frequency", type=float, metavar="HZ", help="the carrier, which a real radio needs")
    add("--tx-gain", type=float, metavar="DB", help="(default: 30 dB below full power)")
    add("--key", metavar="FILE", help="from `gr_oac link --new-key` (default: none)")
    add(
        "--node",
        type=int,
        choices=range(LEARNERS + 1),
        help="run only this learner, or with 0 the coordinator (default: all, on this host)",
    )
    add("--steps", type=int, default=50, metavar="N", help="of each training (default: 50)")
    add("--kill", type=int, metavar="STEP", help="kill learner 5 after this step (default: never)")
    add("--plot", type=Path, default="learning.png", help="a new file (default: learning.png)")
    flags = parser.parse_args()
    wanted = 1 if flags.node is not None else (LEARNERS + 1) * (flags.radio != "virtual")
    if len(flags.device) != wanted and (flags.device or wanted > 1):
        parser.error(f"with these flags, --device must be given {wanted} times")
    if flags.radio != "virtual" and flags.frequency is None:
        parser.error("transmitting needs an explicit --frequency that you are allowed to use")
    if flags.steps < 1:
        parser.error("--steps must be at least 1")
    if flags.kill is not None and flags.node is not None:
        parser.error("--kill needs the learners that this script starts, so leave out --node")
    if not flags.node and (flags.plot.exists() or not os.access(flags.plot.parent, os.W_OK)):
        parser.error(f"{flags.plot} exists already or cannot be written. Choose another --plot.")
    return flags


def start_others(flags: argparse.Namespace, stack: ExitStack) -> subprocess.Popen[str]:
    """Start the air, if it is virtual, and the learners. Return the last of them."""
    if flags.radio == "virtual":
        words = f"-m gr_oac air --vectors --sensors {LEARNERS} --address 0 --seed 1".split()
        air = stack.enter_context(
            process(*words, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
        )
        greeting = air.stderr.readline() if air.stderr else ""
        if not (address := re.search(r"[\d.]+:\d+", greeting)):
            raise RuntimeError(f"the virtual air did not start: {greeting}")
        flags.device = [address[0]] * (LEARNERS + 1)
    shared = [
        f"--{name.replace('_', '-')}={value}"
        for name in ("radio", "frequency", "tx_gain", "key", "steps")
        if (value := getattr(flags, name)) is not None
    ]
    for n, device in enumerate(flags.device[1:], 1):
        last = stack.enter_context(process(__file__, f"--node={n}", f"--device={device}", *shared))
    return last


def main(flags: argparse.Namespace) -> None:
    link = oac.vector_link(timing="held" if flags.radio == "pluto" else "timed", key=flags.key)
    model, history = Model(flags.steps), []
    with ExitStack() as stack:
        victim = start_others(flags, stack) if flags.node is None else None
        radio = {"radio": flags.radio, "device": (flags.device or [""])[0]}
        radio |= {"frequency_hz": flags.frequency, "tx_gain_db": flags.tx_gain}
        if flags.node:
            responder = stack.enter_context(oac.Responder(link, flags.node, **radio))
            return learn(responder, flags.node, model)
        coordinator = stack.enter_context(oac.Coordinator(link, LEARNERS, **radio))
        for step in coordinate(coordinator, model):
            history.append(step)
            progress = f"step {len(history)}: {step.accuracy:.1%}, from {len(step.voters)} learners"
            print(progress, file=sys.stderr)
            if victim and len(history) == flags.kill:
                victim.kill()
    return report(history, flags.steps, flags.plot)


if __name__ == "__main__":
    # So that the other processes are ended too.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        main(parse())
    except KeyboardInterrupt:
        sys.exit("interrupted")
    except (ValueError, RuntimeError, TimeoutError) as error:
        print(error, file=sys.stderr)
        sys.exit(2 if isinstance(error, ValueError) else 1)
