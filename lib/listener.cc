// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/oac/listener.h>

#include "simd.h"

#include <cmath>
#include <stdexcept>

namespace gr::oac
{
namespace
{

constexpr int hop_len = 32;
constexpr int hops_a_block = beacon_modem::block_len / hop_len;
constexpr int history_kept = 4096;
constexpr int history_len = 8 * history_kept;
constexpr int dc_hops = 128;
// Of a hop's energy. Noise puts a thirtieth at DC, and a beacon a sixteenth.
constexpr double mostly_dc = 2.0 / 3;
// Of the correlation that a clean preamble has. One at 0 dB a subcarrier has a third, and noise
// strays by 0.044. A false alarm costs only a try at the CRC.
constexpr double threshold = 0.16;

struct hop_sums {
    gr_complex residue, correlation;
    float energy;
};

//! Subtract dc in place. Sum what is left, its energy, and its product with the block before.
OAC_VECTORISED hop_sums remove_dc(gr_complex* hop, gr_complex dc)
{
    const float i = dc.real(), q = dc.imag();
    const simd::floats offset = {i, q, i, q, i, q, i, q}, signs = {-1, 1, -1, 1, -1, 1, -1, 1};
    simd::floats sums = {}, squares = {}, along = {}, across = {};
    float* parts = simd::as_floats(hop);
    for (std::size_t n = 0; n < 2 * hop_len; n += simd::width) {
        const simd::floats centred = simd::load(parts + n) - offset;
        const simd::floats before = simd::load(parts + n - 2 * beacon_modem::block_len);
        simd::store(parts + n, centred);
        sums += centred;
        squares += centred * centred;
        along += centred * before;
        across += centred * OAC_SHUFFLE(simd::ints, before, before, 1, 0, 3, 2, 5, 4, 7, 6);
    }
    return {{sums[0] + sums[2] + sums[4] + sums[6], sums[1] + sums[3] + sums[5] + sums[7]},
            {simd::total(along), simd::total(across * signs)},
            simd::total(squares)};
}

double power(gr_complex z) { return std::norm(std::complex<double>(z)); }

} // namespace

listener::listener(std::size_t window_start, std::size_t window_len)
    : d_window_start(window_start), d_window(window_len), d_history(history_len),
      d_history_start(-history_kept)
{
    if (window_len && d_window_start < beacon_modem::length + latency)
        throw std::invalid_argument("the window must start after the beacon has been read");
}

listener::progress listener::feed(const gr_complex* samples, std::size_t count)
{
    std::size_t consumed = 0;
    while (consumed < count) {
        const std::int64_t window_end = d_beacon.start + d_window_start + d_window.size();
        std::size_t step = std::min<std::size_t>(count - consumed, hop_len - d_position % hop_len);
        if (d_window_open) {
            step = std::min<std::size_t>(step, window_end - d_position);
            keep_window(samples + consumed, step);
        }
        std::copy_n(samples + consumed, step, at(d_position));
        consumed += step;
        d_position += step;
        if (d_position % hop_len == 0) {
            finish_hop();
            look_for_preamble();
            if (read_candidate())
                return {consumed, event::beacon};
        }
        if (d_window_open && d_position == window_end) {
            d_window_open = false;
            return {consumed, event::window};
        }
    }
    return {consumed, event::none};
}

void listener::keep_window(const gr_complex* samples, std::size_t count)
{
    const std::int64_t offset = d_position - d_beacon.start - d_window_start;
    const std::size_t skipped = std::clamp<std::int64_t>(-offset, 0, count);
    if (skipped < count)
        std::copy(samples + skipped, samples + count, &d_window[offset + skipped]);
}

void listener::finish_hop()
{
    const std::uint64_t number = d_position / hop_len;
    gr_complex* hop = at(d_position - hop_len);
    sums& latest = d_hops[number % d_hops.size()];
    const auto [residue, correlation, energy] = remove_dc(hop, d_dc);
    latest = {correlation, energy};
    if (latest.energy < 1e30f) {
        // A node's own burst, 65 dB above the noise, leaves the running mean so far off that it
        // would hide the next beacon. The first hop that is mostly DC then replaces it.
        const bool is_off = power(residue) > mostly_dc * hop_len * latest.energy;
        d_dc += residue *
                (1.f / (hop_len * (is_off ? 1 : int(std::min<std::uint64_t>(number, dc_hops)))));
        // In a stream of exact zeros it would decay into denormals, which are slow.
        d_dc = power(d_dc) < 1e-24 ? 0 : d_dc;
    } else {
        std::fill_n(hop, hop_len, 0);
        latest = {};
    }
    sums block{};
    for (int back = 0; back < hops_a_block; ++back) {
        block.correlation += d_hops[(number - back) % d_hops.size()].correlation;
        block.energy += d_hops[(number - back) % d_hops.size()].energy;
    }
    d_blocks[number % d_blocks.size()] = block;

    if (d_position - d_history_start == history_len) {
        std::copy(d_history.end() - history_kept, d_history.end(), d_history.begin());
        d_history_start = d_position - history_kept;
    }
}

void listener::look_for_preamble()
{
    constexpr auto& signs = beacon_modem::block_signs;
    const std::uint64_t number = d_position / hop_len;
    candidate here{d_position - beacon_modem::preamble_len, 0};
    double energy = 0;
    for (std::size_t n = 0; n < signs.size(); ++n) {
        const sums& block =
            d_blocks[(number - (signs.size() - 1 - n) * hops_a_block) % d_blocks.size()];
        energy += block.energy;
        if (n)
            here.correlation += float(signs[n] * signs[n - 1]) * block.correlation;
    }
    const double needed = threshold * energy * (signs.size() - 1) / signs.size();
    if (!(power(here.correlation) > needed * needed))
        return;
    // A preamble also passes while it is only partly in view, so the best match nearby is kept.
    // By strength alone, the end of a node's own burst would win.
    here.correlation = gr_complex(std::complex<double>(here.correlation) / energy);
    if (d_candidates.empty() || here.start - d_candidates.back().start > beacon_modem::preamble_len)
        d_candidates.push_back(here);
    else if (power(here.correlation) > power(d_candidates.back().correlation))
        d_candidates.back() = here;
}

bool listener::read_candidate()
{
    // No better one can replace a candidate that is two preambles old.
    if (d_candidates.empty() ||
        d_position <= d_candidates.front().start + 2 * beacon_modem::preamble_len)
        return false;
    // Searching while the rest arrives leaves less to do between the last sample and the answer.
    candidate& next = d_candidates.front();
    if (!next.located)
        next.located = d_modem.locate(at(next.start), std::arg(next.correlation));
    if (d_position < next.start + next.located->start + beacon_modem::length)
        return false;
    const candidate found = next;
    d_candidates.pop_front();
    const auto heard = d_modem.read(at(found.start), *found.located);
    if (!heard)
        return false;
    d_beacon = *heard;
    d_beacon.start += found.start;
    d_window_open = !d_window.empty();
    d_candidates.clear();
    return true;
}

} // namespace gr::oac
