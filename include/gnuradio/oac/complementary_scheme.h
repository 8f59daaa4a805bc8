// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/oac/slotted_scheme.h>

namespace gr::oac
{

/*!
 * \brief Majority vote in Golay complementary sequences (Sahin and Wang, arXiv:2309.15193).
 *
 * Element i has bits x_1 ... x_m, x_1 the most significant. With y_n = x_pi(n) xor x_pi(n+1) and
 * y_m = x_pi(m), vote n multiplies the element's power by 1 + tanh(scaling) v_n (2 y_n - 1). The
 * detector compares the energy where y_n = 1 with the energy where y_n = 0. Both take O(2^m).
 * The same formula takes any real v_n from -1 to 1, with the same energy and peak power.
 */
class OAC_API complementary_scheme final : public slotted_scheme
{
public:
    static constexpr std::size_t max_m = 12;
    static constexpr unsigned max_phase_order = 256;

    //! \param permutation of 1 ... m \param scaling positive, and may be infinite
    complementary_scheme(const layout& shape, const std::vector<unsigned>& permutation,
                         double scaling, unsigned phase_order, bool decide_by_magnitude = false);

    //! Write the 2^m elements for m votes, phases b_1 ... b_m and offset b_0.
    void sequence(const std::int8_t* votes, const unsigned* phases, unsigned phase_offset,
                  gr_complex* out) const;

    void synthesize(slots votes, random_source& random, tones& out) const override;
    void add_power(slots votes, float gain, float* power) const override;
    void synthesize_values(value_slots values, random_source& random, tones& out) const override;
    void add_value_power(value_slots values, float gain, float* power) const override;
    bool turn_tones(tones& lit, const std::uint32_t* sender, std::size_t num_sensors,
                    random_source& random) const override;

    void weigh_rounds(float* levels, std::size_t rounds, std::size_t count, std::size_t num_sensors,
                      float* margin, float* energy, std::size_t stride) const override;

private:
    //! Bit p of every b_n, each at the place that x_pi(n) has in an element's index.
    using phase_planes = std::array<std::uint32_t, 8>;

    //! One vote's signs, 2 y_n - 1, over the smallest fold of the powers that still holds them.
    struct comparison {
        std::size_t fold_offset;
        std::vector<float> signs;
    };

    void weigh(float* power, std::size_t count, std::size_t num_sensors, float* margin,
               float* energy) const override;
    template <class Visit>
    void for_each_element(slots votes, Visit visit) const;
    template <class Visit>
    void for_each_element(value_slots values, Visit visit) const;
    template <class Slots, class Visit>
    void for_every_element(Slots votes, Visit visit) const;
    phase_planes to_planes(const unsigned* phases) const;
    gr_complex phase_of(std::uint32_t element, const std::uint32_t* planes, unsigned offset) const;
    phase_planes draw_planes(random_source& random) const;
    template <class Slots>
    void make_tones(Slots votes, const phase_planes& planes, unsigned offset, tones& out) const;

    const std::size_t d_m;
    const unsigned d_phase_order;
    const bool d_silences_half;
    const float d_tanh;
    float d_favoured, d_opposed; //!< what a cast vote multiplies the two halves' power by
    unsigned d_num_planes = 0;
    std::array<std::uint32_t, max_m> d_bit{};  //!< the bit of an index that is x_pi(n)
    std::array<std::uint32_t, max_m> d_flip{}; //!< the bits that change when y_n alone does
    std::vector<float> d_golay_sign;
    std::vector<std::uint8_t> d_ones;
    std::vector<std::uint64_t> d_quarters; //!< each element's bits in a count of quarter turns
    std::vector<gr_complex> d_phasor;
    std::vector<comparison> d_comparisons;
};

} // namespace gr::oac
