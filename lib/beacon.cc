// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/blocks/rotator.h>
#include <gnuradio/fec/cc_decoder.h>
#include <gnuradio/fec/cc_encoder.h>
#include <gnuradio/math.h>
#include <gnuradio/oac/beacon.h>

#include "simd.h"

#include <boost/crc.hpp>

#include <cmath>
#include <numeric>

namespace gr::oac
{
namespace
{

constexpr int fft_len = beacon_modem::block_len;
constexpr int cp_len = 32;
constexpr int symbol_len = fft_len + cp_len;
constexpr ofdm_layout layout{64, fft_len, cp_len, 1};
constexpr int data_symbols = 11;
constexpr std::size_t channel_bits = 2 * layout.num_subcarriers * data_symbols;
// Peaks more than 12 dB above the mean, which are rare, are clipped.
constexpr float rms = 0.25;
// A window that opens this early is safe from a timing error of either sign.
constexpr int early_samples = 8;

static_assert(beacon_modem::preamble_len + (data_symbols + 1) * symbol_len == beacon_modem::length);

int bin_of(int subcarrier) { return subcarrier - 32 + (subcarrier >= 32); }

std::uint32_t checksum(const std::vector<std::uint8_t>& payload)
{
    boost::crc_32_type crc;
    crc.process_bytes(payload.data(), payload.size());
    return crc.checksum();
}

//! The body of symbol `index` after the preamble starts here.
int body_of(int index) { return beacon_modem::preamble_len + index * symbol_len + cp_len; }

//! The distance of a block from the preamble's middle one, in blocks.
double blocks_from_middle(int first_sample) { return first_sample / double{fft_len} - 2; }

//! A tone makes a subcarrier's soft bits large and wrong, so the largest are given less weight.
void discount_tones(std::vector<float>& soft)
{
    std::array<float, layout.num_subcarriers> sizes{};
    for (std::size_t i = 0; i < soft.size(); ++i)
        sizes[i / 2 % sizes.size()] += std::abs(soft[i]);
    if (!std::isfinite(std::accumulate(sizes.begin(), sizes.end(), 0.f)))
        return;
    auto weights = sizes;
    std::nth_element(weights.begin(), weights.begin() + sizes.size() / 2, weights.end());
    const float most = 4 * weights[sizes.size() / 2];
    for (std::size_t k = 0; k < sizes.size(); ++k)
        weights[k] = sizes[k] > most ? std::pow(most / sizes[k], 2.f) : 1;
    for (std::size_t i = 0; i < soft.size(); ++i)
        soft[i] *= weights[i / 2 % sizes.size()];
}

//! The greatest |z|^2 of one FFT.
OAC_VECTORISED float peak_power(const gr_complex* z)
{
    simd::floats peaks = {};
    for (int i = 0; i < fft_len; i += simd::width) {
        const simd::floats powers = simd::norms(simd::as_floats(z + i));
        peaks = powers > peaks ? powers : peaks;
    }
    float peak = 0;
    for (std::size_t lane = 0; lane < simd::width; ++lane)
        peak = std::max(peak, peaks[lane]);
    return peak;
}

} // namespace

beacon_modem::coding::coding(std::size_t num_bytes, std::size_t copies, std::size_t stride)
    : num_bytes(num_bytes), frame_bits(8 * (num_bytes + 4)), coded_bits(2 * (frame_bits + 6)),
      copies(copies), stride(stride),
      encoder(fec::code::cc_encoder::make(frame_bits, 7, 2, {79, 109}, 0, CC_TERMINATED)),
      decoder(fec::code::cc_decoder::make(frame_bits, 7, 2, {79, 109}, 0, -1, CC_TERMINATED))
{
}

std::size_t beacon_modem::coding::place_of(std::size_t bit, std::size_t copy) const
{
    return (copies * bit + copy) * stride % channel_bits;
}

// Either stride puts successive bits a third of the band apart. The longer adds three symbols.
beacon_modem::beacon_modem()
    : d_modem(layout), d_forward(fft_len), d_inverse(fft_len),
      d_short(sizeof(beacon_payload), 3, 43),
      d_extended(sizeof(beacon_payload) + sizeof(beacon_extension), 1, 427), d_samples(length)
{
    // x^15 + x^14 + 1. The bits after the scrambler's are the known symbol.
    for (unsigned state = 0x4a80; d_scrambler.size() < channel_bits + 2 * width;) {
        const unsigned bit = (state >> 14 ^ state >> 13) & 1;
        state = (state << 1 | bit) & 0x7fff;
        d_scrambler.push_back(bit ? -GR_M_SQRT2 / 2 : GR_M_SQRT2 / 2);
    }
    for (std::size_t k = 0; k < width; ++k)
        d_known[k] = {d_scrambler[channel_bits + 2 * k], d_scrambler[channel_bits + 2 * k + 1]};
}

std::vector<gr_complex> beacon_modem::modulate(const beacon_payload& payload)
{
    return encode(d_short, {payload.begin(), payload.end()});
}

std::vector<gr_complex> beacon_modem::modulate(const beacon_payload& payload,
                                               const beacon_extension& extension)
{
    bytes whole(d_extended.num_bytes);
    std::copy(extension.begin(), extension.end(),
              std::copy(payload.begin(), payload.end(), whole.begin()));
    return encode(d_extended, whole);
}

std::vector<gr_complex> beacon_modem::encode(const coding& code, const bytes& payload)
{
    bytes bits(code.frame_bits), coded(code.coded_bits);
    const std::uint32_t crc = checksum(payload);
    for (std::size_t i = 0; i < bits.size(); ++i)
        bits[i] = (i / 8 < payload.size() ? payload[i / 8] >> i % 8 : crc >> i % 32) & 1;
    code.encoder->generic_work(bits.data(), coded.data());

    std::vector<float> parts = d_scrambler;
    for (std::size_t bit = 0; bit < coded.size(); ++bit)
        for (std::size_t copy = 0; copy < code.copies; ++copy)
            parts[code.place_of(bit, copy)] *= 2 * coded[bit] - 1;
    std::vector<gr_complex> samples(length);
    d_modem.modulate(reinterpret_cast<const gr_complex*>(parts.data()), data_symbols + 1,
                     &samples[preamble_len]);
    for (int i = 0; i < preamble_len; ++i)
        samples[i] = float(block_signs[i / fft_len]) * samples[length - fft_len + i % fft_len];
    for (gr_complex& sample : samples) {
        sample *= rms * std::sqrt(float{fft_len} / width);
        if (std::norm(sample) > 0.98f)
            sample *= std::sqrt(0.98f / std::norm(sample));
    }
    return samples;
}

void beacon_modem::derotate(const gr_complex* samples, std::size_t count, double offset)
{
    blocks::rotator oscillator;
    oscillator.set_phase_incr(gr_complex(std::polar(1.0, -2 * GR_M_PI * offset)));
    // A node's own burst leaves the listener's estimate of DC off, and settling. With a carrier
    // offset that falls within the band, so take out the line through the means of the two halves.
    const std::size_t half = count / 2;
    const gr_complex early = std::accumulate(samples, samples + half, gr_complex{}) / float(half);
    const gr_complex late =
        std::accumulate(samples + half, samples + 2 * half, gr_complex{}) / float(half);
    const gr_complex slope = (late - early) / float(half), first = early - slope * (half / 2.f);
    for (int i = 0; i < int(count); ++i)
        d_samples[i] = samples[i] - first - slope * float(i);
    oscillator.rotateN(d_samples.data(), d_samples.data(), count);
}

//! Try each whole number of subcarriers against the known symbol, at all delays at once.
heard_beacon beacon_modem::locate(const gr_complex* samples, float block_turn)
{
    heard_beacon heard{};
    heard.carrier_offset = block_turn / (2 * GR_M_PI * fft_len);
    derotate(samples, preamble_len, heard.carrier_offset);
    gr_complex* folded = d_forward.get_inbuf();
    std::fill_n(folded, fft_len, 0);
    for (int i = 0; i < preamble_len; ++i)
        folded[i % fft_len] += float(block_signs[i / fft_len]) * d_samples[i];
    d_forward.execute();

    std::fill_n(d_inverse.get_inbuf(), fft_len, 0);
    const gr_complex* by_delay = d_inverse.get_outbuf();
    float best = 0;
    int best_shift = 0;
    // Laid out twice over, so that every shift of the band is a plain run.
    std::array<gr_complex, 2 * fft_len> bins;
    std::copy_n(d_forward.get_outbuf(), fft_len,
                std::copy_n(d_forward.get_outbuf(), fft_len, &bins[0]));
    constexpr int half = width / 2;
    gr_complex* matched = d_inverse.get_inbuf();
    for (int shift = -max_shift; shift <= max_shift; ++shift) {
        const gr_complex* centre = &bins[fft_len + shift];
        for (int k = 0; k < half; ++k) {
            matched[fft_len - half + k] = centre[k - half] * std::conj(d_known[k]);
            matched[1 + k] = centre[1 + k] * std::conj(d_known[half + k]);
        }
        d_inverse.execute();
        if (!(peak_power(by_delay) > best))
            continue;
        for (int delay = 0; delay < fft_len; ++delay) {
            if (std::norm(by_delay[delay]) > best) {
                best = std::norm(by_delay[delay]);
                best_shift = shift;
                heard.start = delay < reach ? delay : delay - fft_len;
            }
        }
    }
    heard.carrier_offset += best_shift / double{fft_len};
    return heard;
}

beacon_modem::symbol beacon_modem::subcarriers(const gr_complex* body, int early)
{
    std::rotate_copy(body - early, body, body - early + fft_len, d_forward.get_inbuf());
    d_forward.execute();
    symbol values;
    for (std::size_t k = 0; k < width; ++k)
        values[k] = d_forward.get_outbuf()[(bin_of(k) + fft_len) % fft_len];
    return values;
}

//! Return how far what is left of the carrier offset turns each block, in radians.
double beacon_modem::estimate_channel(heard_beacon& heard, symbol& channel)
{
    std::array<symbol, block_signs.size() + 1> seen;
    symbol mean{};
    for (std::size_t block = 0; block < seen.size(); ++block) {
        const bool last = block == block_signs.size();
        seen[block] = last ? subcarriers(&d_samples[body_of(data_symbols)], early_samples)
                           : subcarriers(&d_samples[block * fft_len], 0);
        for (std::size_t k = 0; k < width; ++k) {
            seen[block][k] *= std::conj(d_known[k]) * (last ? 1.f : block_signs[block]);
            mean[k] += last ? 0 : seen[block][k] / float{block_signs.size()};
        }
    }
    float signal = 0, scatter = 0;
    for (std::size_t k = 0; k < width; ++k) {
        channel[k] = mean[k ? k - 1 : k] + mean[k] + mean[std::min(k + 1, width - 1)];
        signal += std::norm(mean[k]);
        scatter += std::norm(seen[3][k] - seen[4][k]) / 2;
    }
    heard.level = signal / (fft_len * fft_len);
    heard.snr = std::max(signal / std::max(scatter, 1e-9f * signal) - 0.2f, 1e-3f);

    const auto against_channel = [&](const symbol& block) {
        gr_complex sum = 0;
        for (std::size_t k = 0; k < width; ++k)
            sum += block[k] * std::conj(channel[k]);
        return sum;
    };
    heard.last_level =
        heard.level * std::norm(against_channel(seen.back()) / against_channel(mean));
    // The preamble's slope is coarse, but it tells how many whole turns lie before the last symbol.
    double turn = 0;
    for (int block = 0; block < 5; ++block)
        turn += (block - 2) * std::arg(against_channel(seen[block])) / 10;
    const double distance = blocks_from_middle(body_of(data_symbols));
    const double missed = std::arg(against_channel(seen.back())) - turn * distance;
    return turn + std::remainder(missed, 2 * GR_M_PI) / distance;
}

std::optional<beacon_modem::bytes> beacon_modem::decode(const coding& code,
                                                        const std::vector<float>& soft)
{
    std::vector<float> sums(code.coded_bits);
    float total = 0;
    for (std::size_t bit = 0; bit < sums.size(); ++bit) {
        float sum = 0;
        for (std::size_t copy = 0; copy < code.copies; ++copy) {
            const std::size_t place = code.place_of(bit, copy);
            sum += soft[place] * d_scrambler[place];
        }
        total += std::abs(sums[bit] = sum);
    }
    const float scale = 48 * sums.size() / total;
    if (!std::isfinite(total) || !std::isfinite(scale))
        return std::nullopt;
    bytes levels(code.coded_bits), bits(code.frame_bits), payload(code.num_bytes);
    // Through plain pointers, since a byte could alias a vector's own and so prevent vector code.
    std::transform(sums.data(), sums.data() + sums.size(), levels.data(), [scale](float sum) {
        return int(std::min(std::max(128 + scale * sum, 0.f), 255.f));
    });
    code.decoder->generic_work(levels.data(), bits.data());

    std::uint32_t crc = 0;
    for (std::size_t at = 0; at < code.num_bytes + sizeof crc; ++at) {
        std::uint32_t byte = 0;
        for (int bit = 0; bit < 8; ++bit)
            byte |= (bits[8 * at + bit] & 1) << bit;
        if (at < code.num_bytes)
            payload[at] = byte;
        else
            crc |= byte << 8 * (at - code.num_bytes);
    }
    return crc == checksum(payload) ? std::optional(payload) : std::nullopt;
}

std::optional<heard_beacon> beacon_modem::demodulate(const gr_complex* samples, float block_turn)
{
    return read(samples, locate(samples, block_turn));
}

std::optional<heard_beacon> beacon_modem::read(const gr_complex* samples, heard_beacon heard)
{
    derotate(samples + heard.start, length, heard.carrier_offset);
    symbol channel;
    const double turn = estimate_channel(heard, channel);
    heard.carrier_offset += turn / (2 * GR_M_PI * fft_len);

    std::vector<float> soft;
    soft.reserve(channel_bits);
    for (int index = 0; index < data_symbols; ++index) {
        const symbol values = subcarriers(&d_samples[body_of(index)], early_samples);
        const gr_complex back(std::polar(1.0, -turn * blocks_from_middle(body_of(index))));
        for (std::size_t k = 0; k < width; ++k) {
            const gr_complex matched = values[k] * std::conj(channel[k]) * back;
            soft.push_back(matched.real());
            soft.push_back(matched.imag());
        }
    }
    discount_tones(soft);
    std::optional<bytes> whole = decode(d_extended, soft);
    if (whole)
        std::copy(whole->begin() + heard.payload.size(), whole->end(),
                  heard.extension.emplace().begin());
    else if (!(whole = decode(d_short, soft)))
        return std::nullopt;
    std::copy_n(whole->begin(), heard.payload.size(), heard.payload.begin());
    // These set a sensor's power and carrier.
    if (!std::isfinite(heard.level + heard.last_level + heard.snr + heard.carrier_offset))
        return std::nullopt;
    return heard;
}

} // namespace gr::oac
