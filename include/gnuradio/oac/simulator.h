// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/oac/multiple_access.h>

#include <optional>

namespace gr::oac
{

//! How the sensors vote in a Monte-Carlo run.
struct electorate {
    static constexpr std::int8_t at_random = 2;

    std::vector<std::int8_t> ballots; //!< num_sensors rows of -1, 0, +1 or at_random
    double plus;                      //!< the chance that a random vote is +1
    double zero;                      //!< the chance that it is 0
    std::size_t scored;               //!< how many of the first questions are counted
};

//! A tie counts as an error. The squares show how errors bunch within rounds.
struct error_count {
    std::uint64_t errors = 0;
    std::uint64_t squared_errors = 0; //!< the sum over rounds of (errors in the round)^2
    std::uint64_t ties = 0;
};

/*!
 * \brief Whole rounds, from the sensors' ballots to the receiver's decisions, by the cheapest
 * exact route.
 *
 * It makes samples only for faults that need them. With `shortcut`, selective fading that is new
 * each symbol is drawn as one Gaussian a subcarrier, which is what the sum over sensors is.
 */
class OAC_API simulator
{
public:
    simulator(scheme::sptr scheme, const channel_spec& spec, const ofdm_layout& layout,
              std::size_t num_sensors, float noise_power, std::uint64_t seed, bool shortcut);

    //! The ballots of one round are num_sensors rows of num_votes.
    std::size_t votes_per_round() const { return d_num_sensors * d_scheme->num_votes(); }
    //! Of what the receiver sees in a round: one grid for each antenna.
    std::size_t grid_size() const { return d_spec.num_antennas * d_scheme->grid_size(); }

    //! Write the grids that the receiver sees in each round.
    void receive(const std::int8_t* ballots, gr_complex* grid, std::size_t rounds = 1);

    //! The same for real values from -1 to 1.
    void receive_values(const float* ballots, gr_complex* grid, std::size_t rounds = 1);

    //! Run the bare detector over random rounds.
    error_count count_errors(const electorate& voters, std::size_t rounds);

private:
    template <class Vote>
    class sensors;
    class tabled_rounds;

    template <class Vote>
    void receive_rounds(const Vote* ballots, gr_complex* grid, std::size_t rounds);
    template <class Vote>
    void receive_gaussian(sensors<Vote>& from, gr_complex* grid);
    template <class Vote>
    void receive_subcarriers(sensors<Vote>& from, gr_complex* grid);
    template <class Vote>
    void receive_samples(sensors<Vote>& from, gr_complex* grid);
    template <class Vote>
    void receive_custom(sensors<Vote>& from, gr_complex* grid, std::size_t rounds);

    const scheme::sptr d_scheme;
    const slotted_scheme* const d_slotted; //!< null for any other scheme
    const channel_spec d_spec;
    const std::size_t d_num_sensors;
    const float d_noise_power;
    const bool d_gaussian_sum;
    random_source d_random;
    std::optional<fading> d_fading;
    std::optional<multiple_access> d_air;
    std::optional<ofdm_modem> d_modem;
    tones d_tones, d_faded;
    std::vector<float> d_power;
    std::vector<gr_complex> d_grids, d_samples, d_sums;
};

} // namespace gr::oac
