// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// All the blocks of the voting chain. Each has a header of its own.
#include <gnuradio/oac/multiple_access_channel.h>
#include <gnuradio/oac/mv_detector.h>
#include <gnuradio/oac/ofdm_demapper.h>
#include <gnuradio/oac/ofdm_mapper.h>
#include <gnuradio/oac/vote_encoder.h>
