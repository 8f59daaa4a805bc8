// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/oac/scheme.h>

namespace gr::oac
{

//! The chance that noise alone passes for an answer.
constexpr double silence_false_alarm_rate = 1e-4;

/*!
 * \brief The noise floor of a symbol: its power beside the band, or the band's own power in a
 * stretch where nobody sends, whichever is higher.
 *
 * The second exposes another system's signal inside the band. Call this for each quiet stretch.
 */
OAC_API void raise_noise_floor(float* noise_floor, std::size_t symbols, float quiet_power);

/*!
 * \brief Whether a round stands above its noise floor, and does so in half its repeats or more.
 *
 * \param grid one round's grid for each antenna
 * \param noise_floor one power for each symbol of those grids
 */
OAC_API bool anyone_answered(const scheme& of, const gr_complex* grid, const float* noise_floor,
                             std::size_t num_antennas);

/*!
 * \brief Detect rounds with any scheme, and judge their validity by the one rule.
 *
 * A round is valid if its samples and results are finite, the scheme accepts it, and someone
 * answered. The last is checked only with a noise floor, and not where silence is a vote. An
 * invalid round comes out as all zeros. The arguments are those of scheme::detect_antennas().
 */
OAC_API void decide(const scheme& by, const gr_complex* grids, const float* noise_floor,
                    std::size_t rounds, std::size_t num_antennas, std::size_t num_sensors,
                    const decisions& out);

//! As decide() with no check that anyone answered. Groups take off the noise, which is known.
OAC_API void decide_unchecked(const scheme& by, const gr_complex* grids, float noise_power,
                              std::size_t rounds, std::size_t num_antennas, std::size_t num_sensors,
                              const decisions& out);

} // namespace gr::oac
