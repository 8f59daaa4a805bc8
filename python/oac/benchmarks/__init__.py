# SPDX-License-Identifier: GPL-3.0-or-later
"""What `gr_oac bench` measures. Speeds are ratios to a baseline that runs beside them."""
