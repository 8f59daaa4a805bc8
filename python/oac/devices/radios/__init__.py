# SPDX-License-Identifier: GPL-3.0-or-later
"""USRPs and Plutos, and the socket of a virtual radio."""
