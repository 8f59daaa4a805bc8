# SPDX-License-Identifier: GPL-3.0-or-later
"""Positions in tables, logs and a sensor's input."""
