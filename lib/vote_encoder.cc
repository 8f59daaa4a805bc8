// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/oac/vote_encoder.h>

#include <algorithm>
#include <stdexcept>

namespace gr::oac
{

vote_encoder::vote_encoder(scheme::sptr scheme, std::uint64_t seed, bool values, senders from)
    : frame_block("vote_encoder",
                  {{values ? vector_size<float>(scheme->num_votes())
                           : vector_size<std::int8_t>(scheme->num_votes())},
                   1},
                  {{vector_size<gr_complex>(scheme->num_subcarriers())}, scheme->num_symbols()}),
      d_scheme(scheme), d_batch_size(scheme->facts().ballots_a_call), d_senders(from),
      d_random(seed), d_votes(values ? 0 : d_batch_size * scheme->num_votes()),
      d_values(values ? d_batch_size * scheme->num_votes() : 0)
{
    if (!from.count)
        throw std::invalid_argument("num_sensors must be positive");
    if (scheme->facts().groups > 1)
        expect_sensors(from.count, sensor_tags::forward);
}

std::int8_t vote_encoder::in_range(std::int8_t vote)
{
    if (vote >= -1 && vote <= 1)
        return vote;
    if (!d_bad_votes++)
        d_logger->warn("{:d} is not a vote of -1, 0 or +1; such values abstain", vote);
    return 0;
}

float vote_encoder::in_range(float value)
{
    if (value >= -1 && value <= 1)
        return value;
    if (!d_bad_votes++)
        d_logger->warn("{} is not from -1 to 1; such values are clipped, and NaN abstains", value);
    return (value > 0) - (value < 0);
}

// Batches have one size and fixed places in the stream, so no random draw depends on how the
// scheduler cuts it. A batch that has only partly arrived is encoded again, with the same draws.
template <class Vote>
void vote_encoder::encode(const Vote* in, std::size_t ballots, std::vector<Vote>& batch,
                          gr_complex* out)
{
    const std::size_t width = d_scheme->num_votes(), size = d_scheme->grid_size();
    for (std::size_t count; ballots; ballots -= count, in += count * width, out += count * size) {
        count = std::min(ballots, d_batch_size - d_batch_used);
        std::transform(in, in + count * width, &batch[d_batch_used * width],
                       [this](Vote vote) { return in_range(vote); });
        if (count == d_batch_size) {
            encode_in_turn(*d_scheme, d_senders, batch.data(), count, d_random, out);
            continue;
        }
        std::fill(batch.begin() + (d_batch_used + count) * width, batch.end(), 0);
        random_source random = d_random;
        d_grids.resize(d_batch_size * size);
        encode_any(*d_scheme, batch.data(), d_batch_size, random, d_grids.data());
        std::copy_n(&d_grids[d_batch_used * size], count * size, out);
        d_batch_used = (d_batch_used + count) % d_batch_size;
        if (!d_batch_used)
            d_random = random;
    }
}

//! Stop at the end of a batch if one is in reach, so that the next is not encoded twice.
std::size_t vote_encoder::frames_wanted(std::size_t possible) const
{
    const std::size_t beyond = (d_batch_used + possible) % d_batch_size;
    return beyond < possible ? possible - beyond : possible;
}

void vote_encoder::process(const gr_vector_const_void_star& in, const gr_vector_void_star& out,
                           std::size_t frames)
{
    auto* grids = static_cast<gr_complex*>(out[0]);
    if (d_values.empty())
        encode(static_cast<const std::int8_t*>(in[0]), frames, d_votes, grids);
    else
        encode(static_cast<const float*>(in[0]), frames, d_values, grids);
}

} // namespace gr::oac
