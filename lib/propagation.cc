// SPDX-License-Identifier: GPL-3.0-or-later
#include "propagation.h"

#include "simd.h"

#include <gnuradio/math.h>

#include <cmath>

namespace gr::oac
{
namespace
{

//! sum += weight * from, over `count` floats.
OAC_VECTORISED void add_scaled(float* __restrict sum, const float* __restrict from, float weight,
                               std::size_t count)
{
    for (std::size_t i = 0; i < count; ++i)
        sum[i] += weight * from[i];
}

gr_complex times(gr_complex a, gr_complex b)
{
    return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

} // namespace

propagation::propagation(const gr_complex* filters, std::int64_t fractions, std::int64_t taps,
                         std::int64_t paths, int reach, double pace, double offset)
    : d_filters(filters, filters + fractions * taps * paths), d_fractions(fractions), d_taps(taps),
      d_paths(paths), d_reach(reach), d_pace(pace), d_offset(offset), d_sent(piece_len + d_taps),
      d_turned(d_sent.size())
{
    for (std::int64_t n = 0; n < piece_len; ++n)
        d_turns[n] = turn_at(n);
}

bool propagation::add(stretch<gr_complex> antenna, stretch<const gr_complex> burst,
                      const gr_complex* gains, const gr_complex* last)
{
    const std::int64_t first = antenna.first;
    const std::int64_t begin = std::max<std::int64_t>(burst.first / d_pace - d_reach - 2, first);
    const std::int64_t end = std::min<std::int64_t>(
        (burst.first + burst.size) / d_pace + d_taps + 1, first + antenna.size);
    std::vector<gr_complex> now(d_paths);
    for (std::int64_t at = begin; at < end; at += piece_len) {
        const std::int64_t count = std::min(piece_len, end - at);
        const float share = (at - first + count / 2.f) / antenna.size;
        for (std::int64_t path = 0; path < d_paths; ++path)
            now[path] = (1 - share) * gains[path] + share * last[path];
        add_piece({antenna.samples + (at - first), at, count}, burst, now);
    }
    return begin < end;
}

void propagation::retune(stretch<const gr_complex> from, gr_complex* to) const
{
    for (std::int64_t at = 0; at < from.size; at += piece_len) {
        const gr_complex turn = turn_at(from.first + at);
        for (std::int64_t n = 0; n < std::min(piece_len, from.size - at); ++n)
            to[at + n] = times(from.samples[at + n], times(turn, d_turns[n]));
    }
}

gr_complex propagation::turn_at(std::int64_t index) const
{
    return gr_complex(std::polar(1.0, 2 * GR_M_PI * std::fmod(d_offset * index, 1)));
}

void propagation::add_piece(stretch<gr_complex> antenna, stretch<const gr_complex> burst,
                            const std::vector<gr_complex>& gains)
{
    const std::int64_t at = antenna.first, count = antenna.size;
    const double delay = std::round((at + count / 2.0) * (1 - d_pace) * d_fractions);
    const std::int64_t whole = std::floor(delay / d_fractions);
    const std::int64_t fraction = std::int64_t(delay) - whole * d_fractions;
    const std::int64_t low = at - whole + d_reach - d_taps + 1 - burst.first;
    for (std::int64_t n = 0; n < count + d_taps; ++n) {
        d_sent[n] = low + n >= 0 && low + n < burst.size ? burst.samples[low + n] : 0;
        d_turned[n] = {-d_sent[n].imag(), d_sent[n].real()};
    }
    std::array<gr_complex, piece_len> arrived{};
    const gr_complex turn = turn_at(at), *filter = &d_filters[fraction * d_taps * d_paths];
    for (std::int64_t back = d_taps - 1; back >= 0; --back) {
        gr_complex tap = 0;
        for (const gr_complex gain : gains)
            tap += times(gain, *filter++);
        tap = times(tap, turn);
        float* sum = simd::as_floats(arrived.data());
        add_scaled(sum, simd::as_floats(&d_sent[back]), tap.real(), 2 * count);
        add_scaled(sum, simd::as_floats(&d_turned[back]), tap.imag(), 2 * count);
    }
    int duration = 0; // A steady value is only the carrier's leakage.
    for (std::int64_t n = 0; n < count; ++n) {
        antenna.samples[n] += times(arrived[n], d_turns[n]);
        duration += d_sent[n] != d_sent[n + 1];
    }
    if (duration) {
        const double kept = std::exp(-duration / 1e5);
        d_energy = kept * d_energy + simd::energy(arrived.data(), count);
        d_duration = kept * d_duration + duration;
    }
}

front_end::front_end(std::vector<float> filter, gr_complex dc, std::uint64_t seed)
    : d_filter(std::move(filter)), d_dc(dc), d_random(seed), d_input(d_filter.size())
{
}

void front_end::digitise(const gr_complex* antenna, std::size_t count, float noise_power,
                         gr_complex* received)
{
    const std::size_t kept = d_filter.size();
    d_input.insert(d_input.end(), antenna, antenna + count);
    d_random.add_noise(d_input.data() + kept, count, noise_power);
    std::fill_n(received, count, d_dc);
    float* parts = simd::as_floats(received);
    for (std::size_t lag = 0; lag < kept; ++lag)
        add_scaled(parts, simd::as_floats(d_input.data() + kept - lag), d_filter[lag], 2 * count);
    for (std::size_t i = 0; i < 2 * count; ++i)
        parts[i] = std::min(std::max(parts[i], -1.f), 1.f);
    d_input.erase(d_input.begin(), d_input.begin() + count);
}

} // namespace gr::oac
