# SPDX-License-Identifier: GPL-3.0-or-later
"""What is on the air: the beacon, and the frame that answers it."""
