// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/oac/ofdm.h>
#include <gnuradio/oac/scheme.h>

#include <stdexcept>

namespace gr::oac
{

//! Loops for `gr_oac bench`, which times them. They keep Python and allocation out of the figures.
class kernel_loops
{
public:
    kernel_loops(std::shared_ptr<scheme> scheme, const ofdm_layout& layout,
                 std::vector<std::int8_t> ballots)
        : d_scheme(std::move(scheme)), d_modem(layout), d_forward(layout.fft_len),
          d_inverse(layout.fft_len), d_rounds(ballots.size() / d_scheme->num_votes()),
          d_symbols(d_rounds * d_scheme->num_symbols()), d_ballots(std::move(ballots)),
          d_votes(d_ballots.size()), d_margin(d_votes.size()), d_energy(d_votes.size()),
          d_grid(d_symbols * layout.num_subcarriers), d_samples(d_symbols * layout.symbol_len())
    {
        if (layout.num_subcarriers != d_scheme->num_subcarriers())
            throw std::invalid_argument("the layout and the scheme differ in num_subcarriers");
        transmit();
    }

    void transmit()
    {
        d_scheme->encode(d_ballots.data(), d_rounds, d_random, d_grid.data());
        d_modem.modulate(d_grid.data(), d_symbols, d_samples.data());
    }

    void receive()
    {
        d_modem.demodulate(d_samples.data(), d_symbols, d_grid.data());
        d_scheme->detect(d_grid.data(), nullptr, d_rounds, 1,
                         {d_votes.data(), d_margin.data(), d_energy.data(), nullptr});
    }

    void bare_forward() { transform(d_forward); }
    void bare_inverse() { transform(d_inverse); }

private:
    //! GNU Radio's FFT works on its own buffer, so a symbol is copied in. Nothing is copied out.
    template <class Transform>
    void transform(Transform& fft)
    {
        const ofdm_layout& layout = d_modem.layout();
        for (std::size_t s = 0; s < d_symbols; ++s) {
            std::copy_n(&d_samples[s * layout.symbol_len() + layout.cp_len], layout.fft_len,
                        fft.get_inbuf());
            fft.execute();
        }
    }

    const std::shared_ptr<scheme> d_scheme;
    ofdm_modem d_modem;
    gr::fft::fft_complex_fwd d_forward;
    gr::fft::fft_complex_rev d_inverse;
    random_source d_random{0};
    const std::size_t d_rounds, d_symbols;
    std::vector<std::int8_t> d_ballots, d_votes;
    std::vector<float> d_margin, d_energy;
    std::vector<gr_complex> d_grid, d_samples;
};

} // namespace gr::oac
