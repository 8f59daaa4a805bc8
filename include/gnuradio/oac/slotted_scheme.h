// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/oac/validity.h>

#include <algorithm>
#include <vector>

namespace gr::oac
{

//! The non-zero subcarriers of one symbol.
struct tones {
    explicit tones(std::size_t capacity) : index(capacity), value(capacity) {}

    std::vector<std::uint32_t> index;
    std::vector<gr_complex> value;
    std::size_t count = 0;
};

//! A run of one ballot's votes that share a symbol. Slots past `count` abstain.
struct slots {
    const std::int8_t* votes;
    std::size_t count;

    std::int8_t operator[](std::size_t slot) const { return slot < count ? votes[slot] : 0; }
};

//! The same for real values from -1 to 1.
struct value_slots {
    const float* values;
    std::size_t count;

    float operator[](std::size_t slot) const { return slot < count ? values[slot] : 0; }
};

/*!
 * \brief A scheme whose votes fill one symbol after another and are read from subcarrier powers.
 *
 * The symbols that hold a ballot once are its groups, and the round sends all groups `repeats`
 * times. Subclasses describe one symbol. This class lays out the round and judges its validity.
 * These groups of votes are not the groups of sensors of grouped_scheme.
 */
class OAC_API slotted_scheme : public scheme
{
public:
    struct layout {
        std::size_t num_votes;
        std::size_t votes_per_symbol;
        std::size_t repeats;

        //! The symbols of a round. Throws if a size is 0.
        OAC_API std::size_t symbols() const;
    };

    //! The chance that noise alone passes for an answer.
    static constexpr double false_alarm_rate = silence_false_alarm_rate;

    std::size_t slots_a_symbol() const { return d_layout.votes_per_symbol; }
    std::size_t num_groups() const { return num_symbols() / d_layout.repeats; }

    //! The votes of `ballot` that travel in symbol `group`.
    slots group_of(const std::int8_t* ballot, std::size_t group) const
    {
        const std::size_t first = group * d_layout.votes_per_symbol;
        return {ballot + first, std::min(d_layout.votes_per_symbol, num_votes() - first)};
    }

    //! The values of `ballot` that travel in symbol `group`.
    value_slots value_group_of(const float* ballot, std::size_t group) const
    {
        const std::size_t first = group * d_layout.votes_per_symbol;
        return {ballot + first, std::min(d_layout.votes_per_symbol, num_votes() - first)};
    }

    //! Make one symbol, with fresh phases.
    virtual void synthesize(slots votes, random_source& random, tones& out) const = 0;

    //! Add gain * |t_i|^2 of one symbol to each power[i].
    virtual void add_power(slots votes, float gain, float* power) const = 0;

    /*!
     * \brief Give real, positive tones of many sensors the phases that synthesize() would.
     * \details The second argument says which of num_sensors sends each tone.
     * \return false if the scheme cannot. The simulator then makes each symbol on its own.
     */
    virtual bool turn_tones(tones&, const std::uint32_t* /*sender*/, std::size_t /*num_sensors*/,
                            random_source&) const
    {
        return false;
    }

    //! Whether the next two are implemented. If not, encode_values() rounds at random.
    bool has_real_amplitudes() const { return d_traits.real_amplitudes; }
    virtual void synthesize_values(value_slots values, random_source& random, tones& out) const;
    virtual void add_value_power(value_slots values, float gain, float* power) const;

    //! Whether a vote is the sign of a margin that is weighed from |r_i|, and not from |r_i|^2.
    bool decides_by_magnitude() const { return d_traits.decide_by_magnitude; }

    //! Floats in a row of levels: one for each subcarrier, then scratch. It is at least 64.
    std::size_t row_len() const { return (2 * num_subcarriers() + 16 + 63) / 64 * 64; }

    /*!
     * \brief Estimate margin and energy of one symbol's first `count` votes, in several rounds.
     * \param levels a row for each round, which starts with the mean |r_i|^2 or |r_i|
     * \param stride from one round's margins, or energies, to the next's
     */
    virtual void weigh_rounds(float* levels, std::size_t rounds, std::size_t count,
                              std::size_t num_sensors, float* margin, float* energy,
                              std::size_t stride) const;

    scheme_facts facts() const final;
    void encode(const std::int8_t* votes, std::size_t ballots, random_source& random,
                gr_complex* grids) const final;
    void encode_values(const float* values, std::size_t ballots, random_source& random,
                       gr_complex* grids) const override;
    void detect_antennas(const gr_complex* grids, const float* noise_floor, std::size_t rounds,
                         std::size_t num_antennas, std::size_t num_sensors,
                         const decisions& out) const final;
    void detect(const gr_complex* grids, const float* noise_floor, std::size_t rounds,
                std::size_t num_sensors, const decisions& out) const final;

protected:
    struct traits {
        bool always_audible = true;           //!< false if a vote can be silence
        bool decide_by_magnitude = false;     //!< compare sums of |r|, not of |r|^2
        bool slots_share_subcarriers = false; //!< every vote looks at the whole symbol
        bool real_amplitudes = false;         //!< see has_real_amplitudes()
    };

    slotted_scheme(const layout& shape, std::size_t num_subcarriers, traits kind);

    /*!
     * \brief Estimate margin and energy of a symbol's first `count` votes.
     * \param power mean |r_i|^2, followed by scratch: 2 * num_subcarriers + 16 floats in all
     */
    virtual void weigh(float* power, std::size_t count, std::size_t num_sensors, float* margin,
                       float* energy) const = 0;

private:
    template <class Synthesize>
    void fill_grids(std::size_t ballots, gr_complex* grids, Synthesize synthesize) const;
    void judge_rounds(const gr_complex* grids, std::size_t rounds, std::size_t num_antennas,
                      std::size_t num_sensors, const decisions& out) const;

    const layout d_layout;
    const traits d_traits;
};

} // namespace gr::oac
