# SPDX-License-Identifier: GPL-3.0-or-later
"""Votes to subcarriers to samples, and back."""
