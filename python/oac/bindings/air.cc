// SPDX-License-Identifier: GPL-3.0-or-later
// The virtual air's work on each sample. channels/hardware.py says what it models.
#include "bindings.h"

#include "../../../lib/simd.h"

#include <gnuradio/math.h>
#include <gnuradio/oac/random.h>

#include <algorithm>
#include <cmath>

using namespace gr::oac;

namespace
{

using samples = py::array_t<gr_complex, py::array::c_style>;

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

//! Delays, fades and retunes the bursts of one radio for another.
class propagation
{
public:
    /*!
     * \param filters (fractions of a sample, taps, paths). Tap `reach` is no delay.
     * \param pace the source's samples in one of the sink's
     * \param offset the source's carrier less the sink's, in cycles a sample
     */
    propagation(const array<gr_complex>& filters, int reach, double pace, double offset)
        : d_filters(filters.data(), filters.data() + filters.size()), d_fractions(filters.shape(0)),
          d_taps(filters.shape(1)), d_paths(filters.shape(2)), d_reach(reach), d_pace(pace),
          d_offset(offset), d_sent(piece_len + d_taps), d_turned(d_sent.size())
    {
        for (std::int64_t n = 0; n < piece_len; ++n)
            d_turns[n] = turn_at(n);
    }

    /*!
     * Add a burst that left at the source's sample `start` to what the sink gets from its sample
     * `first` on. The paths' gains go from `gains` to `last` meanwhile. False if nothing arrives.
     */
    bool add(samples antenna, std::int64_t first, const array<gr_complex>& burst,
             std::int64_t start, const array<gr_complex>& gains, const array<gr_complex>& last)
    {
        require_size(gains, d_paths);
        require_size(last, d_paths);
        const std::int64_t begin = std::max<std::int64_t>(start / d_pace - d_reach - 2, first);
        const std::int64_t end = std::min<std::int64_t>(
            (start + burst.size()) / d_pace + d_taps + 1, first + antenna.size());
        std::vector<gr_complex> now(d_paths);
        for (std::int64_t at = begin; at < end; at += piece_len) {
            const std::int64_t count = std::min(piece_len, end - at);
            const float share = (at - first + count / 2.f) / antenna.size();
            for (std::int64_t path = 0; path < d_paths; ++path)
                now[path] = (1 - share) * gains.data()[path] + share * last.data()[path];
            add_piece(antenna.mutable_data() + (at - first), at, count, burst, start, now);
        }
        return begin < end;
    }

    //! Samples from `first` on, moved by the carrier offset alone.
    array<gr_complex> retuned(const array<gr_complex>& from, std::int64_t first) const
    {
        array<gr_complex> moved(from.size());
        gr_complex* to = moved.mutable_data();
        for (std::int64_t at = 0; at < from.size(); at += piece_len) {
            const gr_complex turn = turn_at(first + at);
            for (std::int64_t n = 0; n < std::min(piece_len, from.size() - at); ++n)
                to[at + n] = times(from.data()[at + n], times(turn, d_turns[n]));
        }
        return moved;
    }

    //! At which the source's latest 100,000 samples or so arrived.
    double power() const { return d_duration ? d_energy / d_duration : 0; }

private:
    // Delay and gains are held for a piece, over which a fade of 20 Hz at 1 MS/s turns by 1 degree.
    static constexpr std::int64_t piece_len = 128;

    gr_complex turn_at(std::int64_t index) const
    {
        return gr_complex(std::polar(1.0, 2 * GR_M_PI * std::fmod(d_offset * index, 1)));
    }

    void add_piece(gr_complex* antenna, std::int64_t at, std::int64_t count,
                   const array<gr_complex>& burst, std::int64_t start,
                   const std::vector<gr_complex>& gains)
    {
        const double delay = std::round((at + count / 2.0) * (1 - d_pace) * d_fractions);
        const std::int64_t whole = std::floor(delay / d_fractions);
        const std::int64_t fraction = std::int64_t(delay) - whole * d_fractions;
        const std::int64_t low = at - whole + d_reach - d_taps + 1 - start, size = burst.size();
        const gr_complex* source = burst.data();
        for (std::int64_t n = 0; n < count + d_taps; ++n) {
            d_sent[n] = low + n >= 0 && low + n < size ? source[low + n] : 0;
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
            antenna[n] += times(arrived[n], d_turns[n]);
            duration += d_sent[n] != d_sent[n + 1];
        }
        if (duration) {
            const double kept = std::exp(-duration / 1e5);
            d_energy = kept * d_energy + simd::energy(arrived.data(), count);
            d_duration = kept * d_duration + duration;
        }
    }

    const std::vector<gr_complex> d_filters;
    const std::int64_t d_fractions, d_taps, d_paths, d_reach;
    const double d_pace, d_offset;
    std::vector<gr_complex> d_sent, d_turned;
    std::array<gr_complex, piece_len> d_turns;
    double d_energy = 0, d_duration = 0;
};

//! A receiver's noise, filter, DC offset and clipping.
class front_end
{
public:
    front_end(std::vector<float> filter, gr_complex dc, std::uint64_t seed)
        : d_filter(std::move(filter)), d_dc(dc), d_random(seed), d_input(d_filter.size())
    {
    }

    array<gr_complex> digitise(const array<gr_complex>& antenna, float noise_power)
    {
        const std::size_t count = antenna.size(), kept = d_filter.size();
        d_input.insert(d_input.end(), antenna.data(), antenna.data() + count);
        d_random.add_noise(d_input.data() + kept, count, noise_power);
        array<gr_complex> received(count);
        std::fill_n(received.mutable_data(), count, d_dc);
        float* parts = simd::as_floats(received.mutable_data());
        for (std::size_t lag = 0; lag < kept; ++lag)
            add_scaled(parts, simd::as_floats(d_input.data() + kept - lag), d_filter[lag],
                       2 * count);
        for (std::size_t i = 0; i < 2 * count; ++i)
            parts[i] = std::min(std::max(parts[i], -1.f), 1.f);
        d_input.erase(d_input.begin(), d_input.begin() + count);
        return received;
    }

private:
    const std::vector<float> d_filter;
    const gr_complex d_dc;
    random_source d_random;
    std::vector<gr_complex> d_input;
};

} // namespace

void bind_air(py::module_& module)
{
    py::class_<propagation>(module, "Propagation")
        .def(py::init<const array<gr_complex>&, int, double, double>(), "filters"_a, "reach"_a,
             "pace"_a, "offset"_a)
        .def("add", &propagation::add, "antenna"_a.noconvert(), "first"_a, "burst"_a, "start"_a,
             "gains"_a, "last"_a)
        .def("retuned", &propagation::retuned, "samples"_a, "first"_a)
        .def("power", &propagation::power);
    py::class_<front_end>(module, "FrontEnd")
        .def(py::init<std::vector<float>, gr_complex, std::uint64_t>(), "filter"_a, "dc"_a,
             "seed"_a)
        .def("digitise", &front_end::digitise, "antenna"_a, "noise_power"_a);
}
