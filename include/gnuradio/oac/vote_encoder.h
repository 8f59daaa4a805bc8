// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/oac/frame_block.h>
#include <gnuradio/oac/scheme.h>

#include <atomic>

namespace gr::oac
{

/*!
 * \brief Encodes one sensor's ballot.
 *
 * In: a vector of num_votes votes (int8), or of as many real values (float).
 * Out: num_symbols complex vectors of num_subcarriers.
 *
 * A vote other than -1, 0 or +1 abstains. A real value beyond -1 to 1 is clipped, and one that is
 * not a number abstains. All of these are counted.
 */
class OAC_API vote_encoder : public frame_block
{
public:
    /*!
     * \param scheme the same at both ends of the link
     * \param seed for the random phases; sensors must not share one
     * \param values take real values in place of votes, so that the margin estimates their sum
     * \param from whose ballots come, which only a scheme with groups needs to know
     */
    vote_encoder(scheme::sptr scheme, std::uint64_t seed, bool values = false, senders from = {});

    //! How many inputs abstained or were clipped because they were out of range.
    std::uint64_t bad_votes() const { return d_bad_votes; }

private:
    void process(const gr_vector_const_void_star& in, const gr_vector_void_star& out,
                 std::size_t frames) override;
    std::size_t frames_wanted(std::size_t possible) const override;
    void on_results_lost(std::uint64_t ballots) override { d_senders.skip(ballots); }
    template <class Vote>
    void encode(const Vote* in, std::size_t ballots, std::vector<Vote>& batch, gr_complex* out);
    std::int8_t in_range(std::int8_t vote);
    float in_range(float value);

    const scheme::sptr d_scheme;
    const std::size_t d_batch_size;
    std::size_t d_batch_used = 0;
    senders d_senders;
    random_source d_random; //!< as it was at the start of the batch
    std::vector<std::int8_t> d_votes;
    std::vector<float> d_values;
    std::vector<gr_complex> d_grids;
    std::atomic<std::uint64_t> d_bad_votes = 0;
};

} // namespace gr::oac
