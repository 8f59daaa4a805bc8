// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/oac/ofdm.h>

#include <optional>
#include <vector>

namespace gr::oac
{

//! Whole symbols in a round's window.
struct stretch {
    std::size_t start, symbols;
};

//! Powers are those of a subcarrier.
struct window_levels {
    float floor; //!< beside the votes or in the loudest quiet stretch, whichever is higher
    float quiet; //!< in the quiet stretches
    float noise; //!< the same, by the median over the subcarriers, so without any tones
};

struct sounding {
    float power; //!< on a subcarrier, less the noise
    float delay; //!< in samples from the start of its slot, modulo the FFT's length
    bool voting;
};

//! The signal processing of a round at the leader. One thread may use it at a time.
class OAC_API window_reader
{
public:
    //! \param chirps the subcarriers of a sensor that does not vote, and then of one that does
    window_reader(const ofdm_layout& layout, stretch votes, std::vector<stretch> quiet,
                  std::vector<gr_complex> chirps, bool chirps_differ);

    const ofdm_layout& layout() const { return d_modem.layout(); }
    std::size_t grid_size() const { return d_votes.symbols * layout().num_subcarriers; }

    //! Write the votes' subcarriers to `grid`. Returns nothing if a sample is not finite.
    std::optional<window_levels> read(const gr_complex* window, std::size_t count,
                                      gr_complex* grid);

    //! From symbols that lie wholly within a chirp. Returns nothing if they hold none.
    std::optional<sounding> measure(const gr_complex* slot, std::size_t symbols, float noise);

private:
    const gr_complex* demodulated(const gr_complex* samples, std::size_t symbols);

    ofdm_modem d_modem;
    const stretch d_votes;
    const std::vector<stretch> d_quiet;
    const std::vector<gr_complex> d_chirps;
    const bool d_chirps_differ;
    std::vector<gr_complex> d_grid;
    std::vector<float> d_powers;
};

//! The energy about the mean of `count` samples: of `length` from `start` on, and of the others.
OAC_API std::pair<double, double> energy_within_and_beside(const gr_complex* samples,
                                                           std::size_t count, std::size_t start,
                                                           std::size_t length);

} // namespace gr::oac
