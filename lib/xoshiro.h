// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd.h"

namespace gr::oac
{

/*!
 * \brief Eight xoshiro128++ generators, one in each lane, held in registers for the length of a
 * loop.
 *
 * Each step waits for the last, so a loop that also uses the words gets that work almost for free.
 */
class xoshiro
{
public:
    static constexpr std::size_t state_size = 4 * simd::width;

    OAC_INLINE explicit xoshiro(std::uint32_t* state)
        : d_state(reinterpret_cast<stored*>(state)), d_a(d_state[0]), d_b(d_state[1]),
          d_c(d_state[2]), d_d(d_state[3])
    {
    }

    OAC_INLINE ~xoshiro()
    {
        d_state[0] = d_a;
        d_state[1] = d_b;
        d_state[2] = d_c;
        d_state[3] = d_d;
    }

    OAC_INLINE simd::words next()
    {
        const simd::words sum = d_a + d_d, shifted = d_b << 9;
        const simd::words drawn = ((sum << 7) | (sum >> 25)) + d_a;
        d_c ^= d_a;
        d_d ^= d_b;
        d_b ^= d_c;
        d_a ^= d_d;
        d_c ^= shifted;
        d_d = (d_d << 11) | (d_d >> 21);
        return drawn;
    }

    //! `count` is a multiple of the vector's width.
    OAC_INLINE void fill(std::uint32_t* out, std::size_t count)
    {
        for (std::size_t i = 0; i < count; i += simd::width) {
            const simd::words drawn = next();
            std::memcpy(out + i, &drawn, sizeof drawn);
        }
    }

private:
    // Saved through memcpy, the state would stay in memory throughout, at a third of the speed.
    using stored =
        std::uint32_t __attribute__((vector_size(sizeof(simd::words)), aligned(4), may_alias));

    stored* const d_state;
    simd::words d_a, d_b, d_c, d_d;
};

} // namespace gr::oac
