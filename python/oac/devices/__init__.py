# SPDX-License-Identifier: GPL-3.0-or-later
"""Radios and autopilots: the only place where one is opened."""
