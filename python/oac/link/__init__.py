# SPDX-License-Identifier: GPL-3.0-or-later
"""What makes free-running radios vote together: beacons, round timing, and alignment."""
