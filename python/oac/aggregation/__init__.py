# SPDX-License-Identifier: GPL-3.0-or-later
"""Sums, means, histograms and quantiles of the sensors' readings, from margins."""
