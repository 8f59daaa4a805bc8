// A program written against what release 1.0.0 added to the installed headers.
#include <gnuradio/oac/baseline_schemes.h>
#include <gnuradio/oac/beacon.h>
#include <gnuradio/oac/coherent_scheme.h>
#include <gnuradio/oac/complementary_scheme.h>
#include <gnuradio/oac/multiple_access_channel.h>
#include <gnuradio/oac/mv_detector.h>
#include <gnuradio/oac/ofdm_demapper.h>
#include <gnuradio/oac/ofdm_mapper.h>
#include <gnuradio/oac/simulator.h>
#include <gnuradio/oac/transceiver.h>
#include <gnuradio/oac/validity.h>
#include <gnuradio/oac/vote_encoder.h>

#include <algorithm>
#include <cstdio>

using namespace gr::oac;

namespace
{

int failures = 0;

void expect(bool holds, const char* what)
{
    if (!holds && ++failures)
        std::printf("failed: %s\n", what);
}

// One value as the energies of two tones. It overrides what a slotted scheme gained.
struct own_value_scheme final : slotted_scheme {
    own_value_scheme() : slotted_scheme({1, 1, 1}, 2, traits{false, false, false, true}) {}

    void synthesize(slots votes, random_source& random, tones& out) const override
    {
        const float value = votes[0];
        synthesize_values({&value, 1}, random, out);
    }

    void synthesize_values(value_slots values, random_source& random, tones& out) const override
    {
        for (unsigned side : {0u, 1u}) {
            out.index[side] = side;
            out.value[side] = random.phasor() * std::sqrt(1 + (side ? values[0] : -values[0]));
        }
        out.count = 2;
    }

    void add_power(slots votes, float gain, float* power) const override
    {
        const float value = votes[0];
        add_value_power({&value, 1}, gain, power);
    }

    void add_value_power(value_slots values, float gain, float* power) const override
    {
        power[0] += gain * (1 - values[0]);
        power[1] += gain * (1 + values[0]);
    }

    bool turn_tones(tones&, const std::uint32_t*, std::size_t, random_source&) const override
    {
        return false;
    }

    void weigh(float* power, std::size_t, std::size_t, float* margin, float* energy) const override
    {
        *margin = (power[1] - power[0]) / 2;
        *energy = (power[1] + power[0]) / 2;
    }

    void weigh_rounds(float* levels, std::size_t rounds, std::size_t count, std::size_t num_sensors,
                      float* margin, float* energy, std::size_t stride) const override
    {
        slotted_scheme::weigh_rounds(levels, rounds, count, num_sensors, margin, energy, stride);
    }
};

channel_spec clear_air(std::size_t num_antennas)
{
    channel_spec spec;
    spec.kind = fading_kind::flat;
    spec.redraw = coherence::round;
    spec.line_of_sight = 1;
    spec.num_antennas = num_antennas;
    spec.rows_by_antenna = false;
    spec.inversion = std::optional<channel_inversion>{};
    spec.custom = custom_channel{};
    return spec;
}

void values()
{
    const slotted_scheme::layout shape{3, 3, 2};
    const scheme::sptr all[] = {
        std::make_shared<own_value_scheme>(), std::make_shared<fsk_scheme>(shape, 2),
        std::make_shared<complementary_scheme>(shape, std::vector<unsigned>{3, 2, 1}, INFINITY, 4)};
    for (const auto& one : all) {
        const ofdm_layout layout{one->num_subcarriers(), 32, 8, 0};
        simulator air(one, clear_air(2), layout, 1, 1e-6f, 1, true);
        const std::vector<float> halves(one->num_votes(), 0.5f);
        std::vector<gr_complex> grid(air.grid_size());
        air.receive_values(halves.data(), grid.data(), 1);
        std::vector<float> floor(2 * one->num_symbols(), 1e-6f);
        raise_noise_floor(floor.data(), floor.size(), 1e-6f);
        std::int8_t votes[3];
        float margin[3], energy[3];
        bool valid = false;
        decide(*one, grid.data(), floor.data(), 1, 2, 1, {votes, margin, energy, &valid});
        expect(valid && std::abs(margin[0] - 0.5f) < 0.02f, "a value crosses to two antennas");
        expect(anyone_answered(*one, grid.data(), floor.data(), 2), "and stands clear of noise");
        one->detect_antennas(grid.data(), nullptr, 1, 2, 1, {votes, margin, energy, &valid});
        expect(votes[0] == 1, "its sign is the vote");
    }
}

void coherent()
{
    const coherent_scheme inverted({1, 1, 2}, 4, 1);
    const scheme_facts facts = inverted.facts();
    expect(facts.repeats == 2 && facts.silence_is_a_vote && !facts.judges_validity &&
               facts.ballots_a_call == 1,
           "a scheme states its facts");
    random_source first(1), random(first.seed_for_another());
    std::vector<gr_complex> grid(inverted.grid_size());
    const float value = -1;
    const std::int8_t nay = -1;
    std::int8_t vote = 0;
    float margin = 0, energy = 0;
    encode_any(inverted, &value, 1, random, grid.data());
    encode_any(inverted, &nay, 1, random, grid.data());
    inverted.detect(grid.data(), nullptr, 1, 1, {&vote, &margin, &energy, nullptr});
    expect(vote == -1, "the coherent scheme reads a nay");
    const channel_inversion inversion{0.1f, 1, 1, 0};
    random.exponentials(&margin, 1);
    expect(margin > 0 && inversion.threshold > silence_false_alarm_rate, "draws are positive");
}

void blocks()
{
    const scheme::sptr fsk = std::make_shared<fsk_scheme>(slotted_scheme::layout{3, 3, 1}, 2);
    const ofdm_layout layout{fsk->num_subcarriers(), 32, 8, 0};
    expect(!gnuradio::make_block_sptr<vote_encoder>(fsk, 1, true)->bad_votes(), "no bad votes");
    gnuradio::make_block_sptr<ofdm_mapper>(layout);
    gnuradio::make_block_sptr<ofdm_demapper>(layout, "", 1, 0);
    gnuradio::make_block_sptr<mv_detector>(fsk, 5, 2);
    gnuradio::make_block_sptr<multiple_access_channel>(
        clear_air(1), layout, 1, 1, 0, 0, 0.1f, std::vector<multiple_access_channel::outage>{}, 1)
        ->set_channel(clear_air(1));

    transceiver::handlers logic;
    logic.start = [](transceiver& node) { node.keep_samples(); };
    logic.late = [](transceiver& node) { node.expect_no_answers(); };
    logic.gap = [](transceiver&, std::optional<std::int64_t>) {};
    logic.samples = [](transceiver&, const std::vector<gr_complex>&) {};
    transceiver::settings setup{1e6, true, false, 3000, 100, 10000};
    setup.bursts_to_a_radio = false;
    setup.slack = 1000;
    expect(!gnuradio::make_block_sptr<transceiver>(setup, logic)->serves_a_radio(), "no radio");
}

void beacons()
{
    beacon_modem modem;
    beacon_extension extension{};
    extension[55] = 7;
    std::vector<gr_complex> samples = modem.modulate(beacon_payload{}, extension);
    samples.resize(samples.size() + 200);
    const auto heard = modem.read(samples.data(), modem.locate(samples.data(), 0));
    expect(heard && heard->extension == extension, "a long beacon crosses");
}

} // namespace

int main()
{
    values();
    coherent();
    blocks();
    beacons();
    return failures != 0;
}
