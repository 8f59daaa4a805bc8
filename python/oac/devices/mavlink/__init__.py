# SPDX-License-Identifier: GPL-3.0-or-later
"""ArduCopter and PX4, over MAVLink."""
