// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/oac/slotted_scheme.h>

namespace gr::oac
{

//! For the theory: |t_i|^2 of each round's first `symbols`, summed over its sensors' ballots.
template <class Vote>
void sum_powers(const slotted_scheme& of, const Vote* ballots, std::size_t rounds,
                std::size_t num_sensors, std::size_t symbols, double* totals)
{
    std::vector<float> power(of.num_subcarriers());
    for (; rounds--; ballots += num_sensors * of.num_votes())
        for (std::size_t symbol = 0; symbol < symbols; ++symbol) {
            std::fill(power.begin(), power.end(), 0.f);
            const Vote* ballot = ballots;
            for (std::size_t k = 0; k < num_sensors; ++k, ballot += of.num_votes())
                if constexpr (std::is_same_v<Vote, float>)
                    of.add_value_power(of.value_group_of(ballot, symbol), 1, power.data());
                else
                    of.add_power(of.group_of(ballot, symbol), 1, power.data());
            totals = std::copy(power.begin(), power.end(), totals);
        }
}

} // namespace gr::oac
