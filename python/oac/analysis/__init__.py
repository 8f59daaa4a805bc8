# SPDX-License-Identifier: GPL-3.0-or-later
"""Exact error rates, Monte-Carlo, and the quality of the signal."""
