# SPDX-License-Identifier: GPL-3.0-or-later
"""Cameras and anchors: from a reading to a residual."""
