// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/math.h>
#include <gnuradio/oac/complementary_scheme.h>

#include "simd.h"

#include <cmath>
#include <numeric>
#include <stdexcept>

namespace gr::oac
{
namespace
{

std::size_t length_for(const std::vector<unsigned>& permutation)
{
    std::vector<unsigned> ordered(permutation.size());
    std::iota(ordered.begin(), ordered.end(), 1);
    if (ordered.empty() || ordered.size() > complementary_scheme::max_m ||
        !std::is_permutation(ordered.begin(), ordered.end(), permutation.begin()))
        throw std::invalid_argument("permutation must hold each of 1 ... m once, with m <= 12");
    return std::size_t{1} << permutation.size();
}

constexpr gr_complex axes[] = {{1, 0}, {0, 1}, {-1, 0}, {0, -1}};

//! Exact on the axes, so that binary and quaternary sequences carry no rounding error.
gr_complex root_of_unity(unsigned step, unsigned order)
{
    step %= order;
    if (4 * step % order == 0)
        return axes[4 * step / order];
    return gr_complex(std::polar(1.0, 2 * GR_M_PI * step / order));
}

//! Where a weighing's results go, and their units.
struct weighed {
    float *margin, *energy;
    std::size_t stride;
    float margin_scale, energy_scale;
};

/*!
 * Each fold adds the upper half of the last to its lower half, which sums out the top bit of the
 * index. A vote depends on two bits and a bit serves two votes, so all votes cost O(size).
 *
 * Several rounds share the loops, which are short, and get the same bits as each would alone.
 */
template <std::size_t rounds, class Comparison>
OAC_VECTORISED void fold_and_compare(float* power, std::size_t row_len, std::size_t size,
                                     const Comparison* comparisons, std::size_t count, weighed out)
{
    float* fold = power;
    for (; size > simd::width; fold += size, size /= 2)
        for (std::size_t i = 0; i < size / 2; i += simd::width)
            for (std::size_t r = 0; r < rounds; ++r) {
                float* const at = fold + r * row_len + i;
                simd::store(at + size, simd::load(at) + simd::load(at + size / 2));
            }
    float energy[rounds];
    for (std::size_t r = 0; r < rounds; ++r)
        energy[r] = out.energy_scale * simd::total(simd::load(fold + r * row_len));

    for (std::size_t n = 0; n < count; ++n) {
        const float* folded = power + comparisons[n].fold_offset;
        const auto& signs = comparisons[n].signs;
        simd::floats sums[rounds] = {};
        for (std::size_t i = 0; i < signs.size(); i += simd::width)
            for (std::size_t r = 0; r < rounds; ++r)
                sums[r] += simd::load(folded + r * row_len + i) * simd::load(signs.data() + i);
        for (std::size_t r = 0; r < rounds; ++r) {
            out.margin[r * out.stride + n] = out.margin_scale * simd::total(sums[r]);
            out.energy[r * out.stride + n] = energy[r];
        }
    }
}

//! Bits whose count is `ones` + 2 `twos`, for words of at most 16 bits.
OAC_INLINE std::uint64_t counted_as(std::uint64_t ones, std::uint64_t twos)
{
    return ones | twos << 16 | twos << 32;
}

// Beside the bits of an index: the place of a sensor's phase offset, and that of Golay's sign.
constexpr std::uint32_t offset_place = 1 << complementary_scheme::max_m,
                        sign_place = 2 * offset_place;

/*!
 * With four phases, a tone's quarter turns are the bits that its element and its sender share.
 * \param words for each sensor, its phase offset and its two planes
 */
OAC_VECTORISED void turn_by_quarters(tones& lit, const std::uint32_t* sender,
                                     const std::uint32_t* __restrict words, std::size_t num_sensors,
                                     const std::uint64_t* of_element,
                                     std::uint64_t* __restrict of_sensor)
{
    for (std::size_t n = 0; n < num_sensors; ++n, words += 3)
        of_sensor[n] =
            counted_as(words[1] % offset_place | (words[0] & 1) * offset_place,
                       words[2] % offset_place | (words[0] >> 1 & 1) * offset_place | sign_place);
    const std::uint32_t* const index = lit.index.data();
    gr_complex* const value = lit.value.data();
    std::size_t k = 0;
    const auto phase = [&](std::size_t n) -> auto& {
        return axes[__builtin_popcountll(of_element[index[k + n]] & of_sensor[sender[k + n]]) % 4];
    };
    for (const std::size_t count = lit.count; k + simd::num_complexes <= count;
         k += simd::num_complexes) {
        float* const parts = simd::as_floats(value + k);
        simd::store(parts, simd::reals(simd::load(parts)) * simd::gather(phase));
    }
    for (; k < lit.count; ++k)
        value[k] = value[k].real() * phase(0);
}

} // namespace

complementary_scheme::complementary_scheme(const layout& shape,
                                           const std::vector<unsigned>& permutation, double scaling,
                                           unsigned phase_order, bool decide_by_magnitude)
    : slotted_scheme(shape, length_for(permutation), {true, decide_by_magnitude, true, true}),
      d_m(permutation.size()), d_phase_order(phase_order), d_silences_half(std::isinf(scaling)),
      d_tanh(std::tanh(scaling))
{
    if (shape.votes_per_symbol > d_m)
        throw std::invalid_argument("votes_per_symbol must not exceed m");
    if (!(scaling > 0))
        throw std::invalid_argument("scaling must be positive");
    if (phase_order < 1 || phase_order > max_phase_order)
        throw std::invalid_argument("phase_order must be from 1 to 256");

    // These equal 1 + tanh and 1 - tanh, and keep their digits when tanh rounds to 1.
    d_favoured = 2 / (1 + std::exp(-2 * scaling));
    d_opposed = 2 / (1 + std::exp(2 * scaling));
    while ((1u << d_num_planes) < phase_order)
        ++d_num_planes;
    for (std::size_t n = 0; n < d_m; ++n) {
        d_bit[n] = 1u << (d_m - permutation[n]);
        d_flip[n] = d_bit[n] | (n ? d_flip[n - 1] : 0);
    }
    // Long enough that a sum of m + 1 phases needs no reduction.
    for (unsigned step = 0; step < (d_m + 1) * phase_order; ++step)
        d_phasor.push_back(root_of_unity(step, phase_order));

    for (std::uint32_t i = 0; i < num_subcarriers(); ++i) {
        bool negative = false;
        for (std::size_t n = 0; n + 1 < d_m; ++n)
            negative ^= (i & d_bit[n]) && (i & d_bit[n + 1]);
        d_golay_sign.push_back(negative ? -1 : 1);
        d_ones.push_back(__builtin_popcount(i));
        d_quarters.push_back(
            counted_as(i | offset_place, i | offset_place | negative * sign_place));
    }
    const std::size_t padded = std::max(num_subcarriers(), simd::width);
    for (std::size_t n = 0; n < d_m; ++n) {
        const std::uint32_t bits = d_bit[n] | (n + 1 < d_m ? d_bit[n + 1] : 0);
        std::size_t size = simd::width;
        while (size <= bits)
            size *= 2;
        comparison vote{2 * (padded - size), {}};
        for (std::uint32_t i = 0; i < size; ++i)
            vote.signs.push_back(__builtin_parity(i & bits) ? 1 : -1);
        d_comparisons.push_back(vote);
    }
}

//! Call visit(index, power) on all 2^m elements.
template <class Slots, class Visit>
void complementary_scheme::for_every_element(Slots votes, Visit visit) const
{
    float power[1 << max_m];
    std::uint16_t index[1 << max_m];
    power[0] = 1;
    index[0] = 0;
    for (std::size_t n = 0, size = 1; n < d_m; ++n, size *= 2) {
        // A value lies |v| of the way from abstaining to a cast vote.
        const float weight = std::abs(static_cast<float>(votes[n]));
        const float at_one = 1 - weight + weight * (votes[n] > 0 ? d_favoured : d_opposed);
        const float at_zero = 1 - weight + weight * (votes[n] > 0 ? d_opposed : d_favoured);
        for (std::size_t k = 0; k < size; ++k) {
            index[size + k] = index[k] ^ d_flip[n];
            power[size + k] = power[k] * at_one;
            power[k] *= at_zero;
        }
    }
    for (std::size_t k = 0; k < num_subcarriers(); ++k)
        visit(index[k], power[k]);
}

template <class Visit>
void complementary_scheme::for_each_element(value_slots values, Visit visit) const
{
    for_every_element(values, visit);
}

//! Call visit(index, power) on each non-zero element: 2^(m - j) of them if j votes silence halves.
template <class Visit>
void complementary_scheme::for_each_element(slots votes, Visit visit) const
{
    if (!d_silences_half)
        return for_every_element(votes, visit);

    // Votes are as good as random, so this loop has no branch on them.
    std::uint32_t index = 0;
    std::uint32_t free_flips[max_m + 1] = {};
    unsigned num_free = 0;
    for (std::size_t n = 0; n < votes.count; ++n) {
        index ^= d_flip[n] & -static_cast<std::uint32_t>(votes.votes[n] > 0);
        free_flips[num_free] = d_flip[n];
        num_free += votes.votes[n] == 0;
    }
    for (std::size_t n = votes.count; n < d_m; ++n)
        free_flips[num_free++] = d_flip[n];
    const float power = static_cast<int>(num_subcarriers() >> num_free);
    for (std::uint32_t step = 1; step <= 1u << num_free; ++step) {
        visit(index, power);
        index ^= free_flips[__builtin_ctz(step)];
    }
}

void complementary_scheme::add_power(slots votes, float gain, float* power) const
{
    for_each_element(votes, [=](std::uint32_t i, float p) { power[i] += gain * p; });
}

void complementary_scheme::add_value_power(value_slots values, float gain, float* power) const
{
    for_each_element(values, [=](std::uint32_t i, float p) { power[i] += gain * p; });
}

complementary_scheme::phase_planes complementary_scheme::to_planes(const unsigned* phases) const
{
    phase_planes planes{};
    for (std::size_t n = 0; n < d_m; ++n)
        for (unsigned p = 0; p < d_num_planes; ++p)
            planes[p] |= (phases[n] % d_phase_order) >> p & 1 ? d_bit[n] : 0;
    return planes;
}

OAC_INLINE gr_complex complementary_scheme::phase_of(std::uint32_t element,
                                                     const std::uint32_t* planes,
                                                     unsigned offset) const
{
    unsigned step = offset + d_ones[element & planes[0]] + 2 * d_ones[element & planes[1]];
    for (unsigned p = 2; p < d_num_planes; ++p)
        step += d_ones[element & planes[p]] << p;
    return d_phasor[step] * d_golay_sign[element];
}

template <class Slots>
void complementary_scheme::make_tones(Slots votes, const phase_planes& planes, unsigned offset,
                                      tones& out) const
{
    std::uint32_t* index = out.index.data();
    gr_complex* value = out.value.data();
    for_each_element(votes, [&](std::uint32_t i, float power) {
        *index++ = i;
        *value++ = phase_of(i, planes.data(), offset) * std::sqrt(power);
    });
    out.count = index - out.index.data();
}

OAC_INLINE complementary_scheme::phase_planes
complementary_scheme::draw_planes(random_source& random) const
{
    phase_planes planes{};
    if (d_phase_order == 1u << d_num_planes) {
        for (unsigned p = 0; p < d_num_planes; ++p)
            planes[p] = random.word() >> (32 - d_m);
    } else {
        unsigned phases[max_m];
        std::generate_n(phases, d_m, [&] { return random.below(d_phase_order); });
        planes = to_planes(phases);
    }
    return planes;
}

void complementary_scheme::synthesize(slots votes, random_source& random, tones& out) const
{
    const phase_planes planes = draw_planes(random);
    make_tones(votes, planes, random.below(d_phase_order), out);
}

void complementary_scheme::synthesize_values(value_slots values, random_source& random,
                                             tones& out) const
{
    const phase_planes planes = draw_planes(random);
    make_tones(values, planes, random.below(d_phase_order), out);
}

bool complementary_scheme::turn_tones(tones& lit, const std::uint32_t* sender,
                                      std::size_t num_sensors, random_source& random) const
{
    // A sensor's words are its phase offset and its planes.
    thread_local std::vector<std::uint32_t> storage;
    const std::size_t stride = 1 + std::max(d_num_planes, 2u);
    storage.resize(num_sensors * stride);
    std::uint32_t* const drawn = storage.data();
    const bool any_bits_serve = d_phase_order == 1u << (stride - 1);
    if (any_bits_serve)
        random.words(drawn, storage.size());
    for (std::size_t sensor = 0; !any_bits_serve && sensor < num_sensors; ++sensor) {
        drawn[sensor * stride] = random.below(d_phase_order);
        std::copy_n(draw_planes(random).begin(), stride - 1, drawn + sensor * stride + 1);
    }
    if (d_phase_order == 4) {
        thread_local std::vector<std::uint64_t> quarters;
        quarters.resize(num_sensors);
        turn_by_quarters(lit, sender, drawn, num_sensors, d_quarters.data(), quarters.data());
        return true;
    }
    const std::uint32_t offset_bits = (1u << d_num_planes) - 1;
    const std::uint32_t* const index = lit.index.data();
    gr_complex* const value = lit.value.data();
    for (std::size_t k = 0, count = lit.count; k < count; ++k) {
        const std::uint32_t* words = drawn + sender[k] * stride;
        value[k] = value[k].real() * phase_of(index[k], words + 1, words[0] & offset_bits);
    }
    return true;
}

void complementary_scheme::sequence(const std::int8_t* votes, const unsigned* phases,
                                    unsigned phase_offset, gr_complex* out) const
{
    tones symbol(num_subcarriers());
    make_tones(slots{votes, d_m}, to_planes(phases), phase_offset % d_phase_order, symbol);
    std::fill_n(out, num_subcarriers(), 0);
    for (std::size_t k = 0; k < symbol.count; ++k)
        out[symbol.index[k]] = symbol.value[k];
}

void complementary_scheme::weigh(float* power, std::size_t count, std::size_t num_sensors,
                                 float* margin, float* energy) const
{
    weigh_rounds(power, 1, count, num_sensors, margin, energy, 0);
}

void complementary_scheme::weigh_rounds(float* levels, std::size_t rounds, std::size_t count,
                                        std::size_t, float* margin, float* energy,
                                        std::size_t stride) const
{
    constexpr std::size_t together = 4;
    const std::size_t size = num_subcarriers(), padded = std::max(size, simd::width);
    for (std::size_t round = 0; size < padded && round < rounds; ++round)
        std::fill_n(levels + round * row_len() + size, padded - size, 0.f);
    const float share = 1.f / static_cast<int>(size), scale = share / d_tanh;
    for (std::size_t round = 0, step; round < rounds; round += step) {
        step = rounds - round < together ? 1 : together;
        const weighed out{margin + round * stride, energy + round * stride, stride, scale, share};
        float* const rows = levels + round * row_len();
        if (step == together)
            fold_and_compare<together>(rows, row_len(), padded, d_comparisons.data(), count, out);
        else
            fold_and_compare<1>(rows, row_len(), padded, d_comparisons.data(), count, out);
    }
}

} // namespace gr::oac
