# SPDX-License-Identifier: GPL-3.0-or-later
"""Train a digit classifier by sign-SGD, with every gradient's majority taken over the air.

25 workers each hold a share of the data, and vote on the sign of 2,410 gradients a round. It needs
scikit-learn, for its copy of the UCI handwritten digits (Alpaydin and Kaynak, CC BY 4.0).
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import oac
from sklearn.datasets import load_digits

WORKERS, HIDDEN, ROUNDS, TRAINING = 25, 32, 300, 1300
SPLIT = 65 * HIDDEN
NUM_WEIGHTS = SPLIT + (HIDDEN + 1) * 10


def with_bias(values: Any) -> Any:
    return np.concatenate([values, np.ones((*values.shape[:-1], 1))], axis=-1)


def forward(weights: Any, images: Any) -> tuple[Any, Any]:
    hidden = with_bias(np.tanh(images @ weights[:SPLIT].reshape(65, HIDDEN)))
    return hidden, hidden @ weights[SPLIT:].reshape(-1, 10)


def gradients(weights: Any, images: Any, labels: Any) -> Any:
    """Of the cross-entropy, for each worker."""
    hidden, scores = forward(weights, images)
    chances = np.exp(scores - scores.max(axis=-1, keepdims=True))
    error = chances / chances.sum(axis=-1, keepdims=True) - np.eye(10)[labels]
    back = (error @ weights[SPLIT:].reshape(-1, 10).T * (1 - hidden**2))[..., :-1]
    layers = (images.swapaxes(1, 2) @ back, hidden.swapaxes(1, 2) @ error)
    return np.hstack([layer.reshape(WORKERS, -1) for layer in layers])


def accuracy(majority: Callable[[Any], Any], seed: int) -> float:
    """Train with this way to take majorities, and score on the digits that were held out."""
    random = np.random.default_rng(seed)
    pixels, labels = load_digits(return_X_y=True)
    images, order = with_bias(pixels / 8 - 1), random.permutation(len(labels))
    shares, held_out = order[:TRAINING].reshape(WORKERS, -1), order[TRAINING:]
    weights = random.normal(0, 0.1, NUM_WEIGHTS)
    for step_size in np.linspace(0.02, 0.001, ROUNDS):
        batch = random.permuted(shares, axis=1)[:, :32]
        weights -= step_size * majority(np.sign(gradients(weights, images[batch], labels[batch])))
    guesses = forward(weights, images[held_out])[1].argmax(axis=-1)
    return float(np.mean(guesses == labels[held_out]))


def compare(seed: int = 0) -> tuple[float, float]:
    uplink = oac.Uplink(oac.ComplementaryScheme(NUM_WEIGHTS, m=6), num_sensors=WORKERS)
    air = np.random.default_rng(seed)
    return (
        accuracy(lambda votes: np.sign(votes.sum(axis=0)), seed),
        accuracy(lambda votes: uplink.vote(votes, rng=air).votes, seed),
    )


if __name__ == "__main__":
    print("Accuracy with perfect majorities {:.1%}, and over the air {:.1%}".format(*compare()))
