# SPDX-License-Identifier: GPL-3.0-or-later
"""What stops a flight that has gone wrong."""
