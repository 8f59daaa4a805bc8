// SPDX-License-Identifier: GPL-3.0-or-later
#include "ballot_table.h"

#include "simd.h"

#include <cmath>

namespace gr::oac
{
namespace
{

constexpr std::size_t most_floats = 1 << 19;
// Tones are copied so many at a time, past the end of a short list, which spares a branch.
constexpr std::size_t tones_a_copy = 4;
constexpr std::size_t row_multiple = 64; // a pass of sum_rows() over 16-bit numbers
constexpr std::size_t cache_line = 64;

template <class Number>
Number* aligned(std::vector<Number>& storage)
{
    void* start = storage.data();
    std::size_t room = storage.size() * sizeof(Number);
    return static_cast<Number*>(std::align(cache_line, room - cache_line, start, room));
}

double count_codes(const slotted_scheme& scheme)
{
    return std::round(std::pow(3.0, std::min(scheme.slots_a_symbol(), scheme.num_votes())));
}

// Without AVX-512 the compiler would keep these in memory.
using wide_shorts = std::int16_t __attribute__((vector_size(cache_line)));

template <class Vector, class Number>
OAC_VECTORISED_WIDE void sum_rows(const Number* table, std::size_t width, sensor_codes rows,
                                  std::size_t count, float start, float* __restrict out)
{
    constexpr std::size_t lanes = sizeof(Vector) / sizeof(Number);
    constexpr std::size_t vectors = 2 * cache_line / sizeof(Vector), pass = vectors * lanes;
    for (std::size_t first = 0; first < width; first += pass) {
        Vector totals[vectors] = {};
#pragma GCC unroll 2
        for (std::size_t k = 0; k < count; ++k) {
            const Number* row = table + rows[k] * width + first;
            for (std::size_t v = 0; v < vectors; ++v) {
                Vector part;
                std::memcpy(&part, row + v * lanes, sizeof part);
                totals[v] += part;
            }
        }
        Number sums[pass];
        std::memcpy(sums, totals, sizeof sums);
        for (std::size_t i = 0; i < pass; ++i)
            out[first + i] = start + sums[i];
    }
}

OAC_VECTORISED void gather_tones(const tones& all, const std::uint32_t* first_tone,
                                 sensor_codes codes, std::size_t num_sensors, tones& lit,
                                 std::uint32_t* sender)
{
    const std::uint32_t* const all_index = all.index.data();
    const gr_complex* const all_value = all.value.data();
    std::uint32_t* const index = lit.index.data();
    gr_complex* const value = lit.value.data();
    using four_words = std::uint32_t __attribute__((vector_size(tones_a_copy * sizeof *sender)));
    std::size_t count = 0;
    for (four_words senders = {}; num_sensors--; codes.first += codes.stride, senders += 1) {
        const std::size_t first = first_tone[codes[0]], size = first_tone[codes[0] + 1] - first;
        const auto copy = [&](std::size_t k) __attribute__((always_inline))
        {
            std::memcpy(index + count + k, all_index + first + k, sizeof senders);
            std::memcpy(sender + count + k, &senders, sizeof senders);
            simd::store(simd::as_floats(value + count + k),
                        simd::load(simd::as_floats(all_value + first + k)));
        };
        copy(0);
        for (std::size_t k = tones_a_copy; __builtin_expect(k < size, false); k += tones_a_copy)
            copy(k);
        count += size;
    }
    lit.count = count;
}

} // namespace

bool ballot_table::pays(const slotted_scheme& scheme, std::size_t num_sensors, std::size_t rounds)
{
    const double codes = count_codes(scheme),
                 width = simd::round_up(scheme.num_subcarriers(), row_multiple);
    return std::max<double>(codes, num_sensors) * width <= most_floats &&
           codes * width <= 8.0 * rounds * num_sensors * scheme.num_groups();
}

ballot_table::ballot_table(const slotted_scheme& scheme, std::size_t num_sensors)
    : d_scheme(scheme), d_num_sensors(num_sensors), d_num_codes(count_codes(scheme)),
      d_padded_width(simd::round_up(scheme.num_subcarriers(), row_multiple)),
      d_storage(d_num_codes * d_padded_width + cache_line / sizeof(float)),
      d_powers(aligned(d_storage)), d_all(0), d_lit(0)
{
    std::vector<std::int8_t> votes(std::min(scheme.slots_a_symbol(), scheme.num_votes()));
    for (std::size_t code = 0; code < d_num_codes; ++code) {
        std::size_t digits = code;
        for (std::int8_t& vote : votes) {
            vote = static_cast<int>(digits % 3) - 1;
            digits /= 3;
        }
        scheme.add_power({votes.data(), votes.size()}, 1, &d_powers[code * d_padded_width]);
    }
    const std::size_t size = d_num_codes * d_padded_width;
    const auto is_whole = [=](float p) { return p * num_sensors <= INT16_MAX && p == int(p); };
    if (std::all_of(d_powers, d_powers + size, is_whole)) {
        d_whole_storage.resize(size + cache_line / sizeof(std::int16_t));
        std::copy_n(d_powers, size, d_whole_powers = aligned(d_whole_storage));
    }
}

void ballot_table::sum_powers(sensor_codes codes, float noise_power, float* power) const
{
    if (d_whole_powers && OAC_HAS_AVX512())
        sum_rows<wide_shorts>(d_whole_powers, d_padded_width, codes, d_num_sensors, noise_power,
                              power);
    else if (d_whole_powers)
        sum_rows<simd::shorts>(d_whole_powers, d_padded_width, codes, d_num_sensors, noise_power,
                               power);
    else
        sum_rows<simd::floats>(d_powers, d_padded_width, codes, d_num_sensors, noise_power, power);
}

void ballot_table::list_tones()
{
    for (std::size_t code = 0; code < d_num_codes; ++code) {
        d_first_tone.push_back(d_all.index.size());
        for (std::size_t i = 0; i < d_scheme.num_subcarriers(); ++i)
            if (const float power = d_powers[code * d_padded_width + i]) {
                d_all.index.push_back(i);
                d_all.value.push_back(std::sqrt(power));
            }
    }
    d_first_tone.push_back(d_all.index.size());
    d_all.index.resize(d_first_tone.back() + tones_a_copy);
    d_all.value.resize(d_all.index.size());
    d_lit = tones(d_num_sensors * d_scheme.num_subcarriers() + tones_a_copy);
    d_sender.resize(d_lit.index.size());
}

void ballot_table::add_symbols(sensor_codes codes, const fading& gains, random_source& random,
                               gr_complex* received)
{
    if (d_first_tone.empty())
        list_tones();
    gather_tones(d_all, d_first_tone.data(), codes, d_num_sensors, d_lit, d_sender.data());
    d_scheme.turn_tones(d_lit, d_sender.data(), d_num_sensors, random);
    gains.add_all(d_lit, d_sender.data(), received);
}

} // namespace gr::oac
