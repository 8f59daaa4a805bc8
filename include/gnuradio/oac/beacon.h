// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/oac/ofdm.h>

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

namespace gr::fec
{
class generic_encoder;
class generic_decoder;
} // namespace gr::fec

namespace gr::oac
{

using beacon_payload = std::array<std::uint8_t, 24>;
//! What a beacon of version 2 carries after its payload.
using beacon_extension = std::array<std::uint8_t, 56>;

//! A beacon whose CRC passed.
struct heard_beacon {
    std::int64_t start;    //!< index of its first sample
    double carrier_offset; //!< the sender's carrier less ours, in cycles a sample
    float level;           //!< mean power of a sample
    float snr;             //!< on a subcarrier, as a ratio
    beacon_payload payload;
    std::optional<beacon_extension> extension = std::nullopt;
    //! As `level`, which is the preamble's, but of the last symbol. They differ if the path fades.
    float last_level = 0;
};

/*!
 * \brief The beacon's waveform, which depends on no setting of the link.
 *
 * Five blocks of 128 samples, signed + + - + +, are followed by 11 QPSK symbols and a known one, of
 * 64 subcarriers each. The products of neighbouring blocks have signs that sum to zero, so DC and
 * tones do not resemble the preamble. The payload and its CRC-32 are sent three times over in the
 * K = 7 convolutional code of rate 1/2. With an extension they are sent once, in the same samples.
 */
class OAC_API beacon_modem
{
public:
    static constexpr int block_len = 128;
    static constexpr std::array<int, 5> block_signs = {1, 1, -1, 1, 1};
    static constexpr int preamble_len = 5 * block_len;
    static constexpr int length = 2560;
    //! How far demodulate() looks on either side of the position that it is given.
    static constexpr int reach = block_len / 2;
    //! The largest carrier offset that is searched, in 128ths of the sample rate.
    static constexpr int max_shift = 20;

    beacon_modem();

    //! No sample's magnitude exceeds 1.
    std::vector<gr_complex> modulate(const beacon_payload& payload);
    std::vector<gr_complex> modulate(const beacon_payload& payload,
                                     const beacon_extension& extension);

    /*!
     * \brief Read a beacon that starts within `reach` of `samples`. Its `start` is relative to
     * that. \param block_turn by how many radians the carrier offset turns each block, modulo 2 pi
     */
    std::optional<heard_beacon> demodulate(const gr_complex* samples, float block_turn);

    //! The first half of demodulate(): `start` and a rough `carrier_offset`, from the preamble.
    heard_beacon locate(const gr_complex* samples, float block_turn);

    //! The second half, with the same `samples`. It reads none past the located beacon's end.
    std::optional<heard_beacon> read(const gr_complex* samples, heard_beacon located);

private:
    static constexpr std::size_t width = 64;
    using symbol = std::array<gr_complex, width>;

    //! How a payload of one size is spread over the data symbols.
    struct coding {
        coding(std::size_t num_bytes, std::size_t copies, std::size_t stride);
        std::size_t place_of(std::size_t bit, std::size_t copy) const;

        std::size_t num_bytes, frame_bits, coded_bits, copies, stride;
        std::shared_ptr<fec::generic_encoder> encoder;
        std::shared_ptr<fec::generic_decoder> decoder;
    };
    using bytes = std::vector<std::uint8_t>;

    std::vector<gr_complex> encode(const coding& code, const bytes& payload);
    void derotate(const gr_complex* samples, std::size_t count, double offset);
    symbol subcarriers(const gr_complex* body, int early);
    double estimate_channel(heard_beacon& heard, symbol& channel);
    std::optional<bytes> decode(const coding& code, const std::vector<float>& soft);

    ofdm_modem d_modem;
    fft::fft_complex_fwd d_forward;
    fft::fft_complex_rev d_inverse;
    coding d_short, d_extended;
    std::vector<float> d_scrambler;
    symbol d_known;
    std::vector<gr_complex> d_samples;
};

} // namespace gr::oac
