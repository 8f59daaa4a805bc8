# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's analysis, for selective fading that is drawn anew each symbol."""

from .analysis.averages import error_rate_given_counts, error_rate_given_probabilities
from .analysis.convergence import Convergence
from .analysis.exact import (
    computation_rate,
    difference_cdf,
    error_rate,
    mean_energies,
    resource_ratio,
    sum_bias,
    sum_variance,
)

__all__ = [
    "Convergence",
    "computation_rate",
    "difference_cdf",
    "error_rate",
    "error_rate_given_counts",
    "error_rate_given_probabilities",
    "mean_energies",
    "resource_ratio",
    "sum_bias",
    "sum_variance",
]
