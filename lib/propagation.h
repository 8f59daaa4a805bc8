// SPDX-License-Identifier: GPL-3.0-or-later
// The virtual air's work on each sample. channels/hardware.py says what it models.
#pragma once

#include <gnuradio/oac/api.h>
#include <gnuradio/oac/random.h>

#include <array>
#include <vector>

namespace gr::oac
{

//! `size` samples of a stream, from its sample `first` on.
template <class Sample>
struct stretch {
    Sample* samples;
    std::int64_t first, size;
};

//! Delays, fades and retunes the bursts of one radio for another.
class OAC_API propagation
{
public:
    /*!
     * \param filters (fractions of a sample, taps, paths). Tap `reach` is no delay.
     * \param pace the source's samples in one of the sink's
     * \param offset the source's carrier less the sink's, in cycles a sample
     */
    propagation(const gr_complex* filters, std::int64_t fractions, std::int64_t taps,
                std::int64_t paths, int reach, double pace, double offset);

    std::size_t num_paths() const { return d_paths; }

    /*!
     * Add a burst of the source to what the sink's antenna gets. The paths' gains go from `gains`
     * to `last` meanwhile. False if nothing arrives.
     */
    bool add(stretch<gr_complex> antenna, stretch<const gr_complex> burst, const gr_complex* gains,
             const gr_complex* last);

    //! Move samples by the carrier offset alone.
    void retune(stretch<const gr_complex> from, gr_complex* to) const;

    //! At which the source's latest 100,000 samples or so arrived.
    double power() const { return d_duration ? d_energy / d_duration : 0; }

private:
    // Delay and gains are held for a piece, over which a fade of 20 Hz at 1 MS/s turns by 1 degree.
    static constexpr std::int64_t piece_len = 128;

    gr_complex turn_at(std::int64_t index) const;
    void add_piece(stretch<gr_complex> antenna, stretch<const gr_complex> burst,
                   const std::vector<gr_complex>& gains);

    const std::vector<gr_complex> d_filters;
    const std::int64_t d_fractions, d_taps, d_paths, d_reach;
    const double d_pace, d_offset;
    std::vector<gr_complex> d_sent, d_turned;
    std::array<gr_complex, piece_len> d_turns;
    double d_energy = 0, d_duration = 0;
};

//! A receiver's noise, filter, DC offset and clipping.
class OAC_API front_end
{
public:
    front_end(std::vector<float> filter, gr_complex dc, std::uint64_t seed);

    void digitise(const gr_complex* antenna, std::size_t count, float noise_power,
                  gr_complex* received);

private:
    const std::vector<float> d_filter;
    const gr_complex d_dc;
    random_source d_random;
    std::vector<gr_complex> d_input;
};

} // namespace gr::oac
