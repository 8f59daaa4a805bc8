# SPDX-License-Identifier: GPL-3.0-or-later
"""Webcams and videos, and finding the UAV in their frames. All of it needs OpenCV."""
