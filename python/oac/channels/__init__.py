# SPDX-License-Identifier: GPL-3.0-or-later
"""What happens to the sensors' signals on the way to the receiver."""
