// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/oac/api.h>

#include <array>
#include <cstddef>
#include <cstdint>

namespace gr::oac
{

/*!
 * \brief Random numbers, made in vectors and handed out one by one.
 *
 * Eight xoshiro128++ generators run side by side. What comes out depends only on the seed and the
 * order of the draws, not on how many are asked for at a time. gr::random draws one number a
 * call, which would be most of the cost of a simulated round.
 */
class OAC_API random_source
{
public:
    explicit random_source(std::uint64_t seed);

    std::uint32_t word()
    {
        if (d_next_word == pool_size)
            refill_words();
        return d_words[d_next_word++];
    }

    //! Two words, to seed another generator.
    std::uint64_t seed_for_another()
    {
        const std::uint64_t high = word();
        return high << 32 | word();
    }

    //! Uniform on 0 ... bound - 1.
    std::uint32_t below(std::uint32_t bound) { return (std::uint64_t{word()} * bound) >> 32; }

    //! Uniform on [0, 1).
    float uniform() { return (word() >> 8) * 0x1p-24f; }

    //! CN(0, 1).
    gr_complex gaussian()
    {
        if (d_next_gaussian == pool_size)
            refill_gaussians();
        return d_gaussians[d_next_gaussian++];
    }

    //! Unit magnitude, uniform phase.
    gr_complex phasor()
    {
        if (d_next_phasor == pool_size)
            refill_phasors();
        return d_phasors[d_next_phasor++];
    }

    void words(std::uint32_t* out, std::size_t count);
    void gaussians(gr_complex* out, std::size_t count);

    //! |CN(0, 1)|^2, which costs a third as much as the complex number.
    void exponentials(float* out, std::size_t count);

    //! Add CN(0, power) to each sample.
    void add_noise(gr_complex* samples, std::size_t count, float power);

private:
    static constexpr std::size_t pool_size = 256;

    void refill_words();
    void refill_gaussians();
    void refill_phasors();

    std::array<std::uint32_t, 32> d_state;
    std::array<std::uint32_t, pool_size> d_words;
    std::array<gr_complex, pool_size> d_gaussians;
    std::array<gr_complex, pool_size> d_phasors;
    std::size_t d_next_word = pool_size;
    std::size_t d_next_gaussian = pool_size;
    std::size_t d_next_phasor = pool_size;
};

} // namespace gr::oac
