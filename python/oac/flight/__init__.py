# SPDX-License-Identifier: GPL-3.0-or-later
"""Missions, the simulated world, and the laws that steer by votes."""
