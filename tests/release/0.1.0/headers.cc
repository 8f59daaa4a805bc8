// A program written against the installed headers of release 0.1.0. It derives from each class that
// was meant for it, and uses every other declaration.
#include <gnuradio/oac/api.h>
#include <gnuradio/oac/baseline_schemes.h>
#include <gnuradio/oac/beacon.h>
#include <gnuradio/oac/blocks.h>
#include <gnuradio/oac/complementary_scheme.h>
#include <gnuradio/oac/fading.h>
#include <gnuradio/oac/failures.h>
#include <gnuradio/oac/frame_block.h>
#include <gnuradio/oac/listener.h>
#include <gnuradio/oac/multiple_access.h>
#include <gnuradio/oac/ofdm.h>
#include <gnuradio/oac/random.h>
#include <gnuradio/oac/scheme.h>
#include <gnuradio/oac/simulator.h>
#include <gnuradio/oac/slotted_scheme.h>
#include <gnuradio/oac/transceiver.h>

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

struct own_scheme final : scheme {
    own_scheme() : scheme(1, 1, 2) {}

    void encode(const std::int8_t* votes, std::size_t ballots, random_source& random,
                gr_complex* grids) const override
    {
        for (std::size_t n = 0; n < 2 * ballots; ++n)
            grids[n] = votes[n / 2] == (n % 2 ? 1 : -1) ? random.phasor() : 0;
    }

    void detect(const gr_complex* grids, const float*, std::size_t rounds, std::size_t,
                const decisions& out) const override
    {
        for (std::size_t n = 0; n < rounds; ++n) {
            out.margin[n] = std::norm(grids[2 * n + 1]) - std::norm(grids[2 * n]);
            out.energy[n] = 1;
            out.votes[n] = out.margin[n] > 0 ? 1 : -1;
            if (out.valid)
                out.valid[n] = true;
        }
    }
};

struct own_slotted_scheme final : slotted_scheme {
    own_slotted_scheme() : slotted_scheme({1, 1, 1}, 2, traits{true, false, false}) {}

    void synthesize(slots votes, random_source& random, tones& out) const override
    {
        out.index[0] = votes[0] > 0;
        out.value[0] = random.phasor();
        out.count = 1;
    }

    void add_power(slots votes, float gain, float* power) const override
    {
        power[votes.votes[0] > 0] += gain;
    }

    void weigh(float* power, std::size_t, std::size_t, float* margin, float* energy) const override
    {
        *margin = power[1] - power[0];
        *energy = power[1] + power[0];
    }
};

struct own_block final : frame_block {
    own_block() : frame_block("own", ports{{1}, 2}, ports{{1}, 1}, 3)
    {
        start_frames_at("go", true);
    }

    void process(const gr_vector_const_void_star&, const gr_vector_void_star& out,
                 std::size_t) override
    {
        *static_cast<char*>(out[0]) = frames_gathered();
    }
};

channel_spec clear_air()
{
    channel_spec spec;
    spec.kind = fading_kind::flat;
    spec.redraw = coherence::round;
    spec.line_of_sight = 1;
    spec.responses = {};
    spec.static_seed = 1;
    spec.power_error_db = sensor_fault{0, 0, {}};
    spec.timing_offset = spec.carrier_offset = spec.power_error_db;
    spec.saturation = INFINITY;
    spec.smoothness = 3;
    return spec;
}

void schemes()
{
    const slotted_scheme::layout shape{3, 3, 2};
    const scheme::sptr all[] = {
        std::make_shared<own_scheme>(), std::make_shared<own_slotted_scheme>(),
        std::make_shared<goldenbaum_scheme>(shape, 4), std::make_shared<fsk_scheme>(shape, 2),
        std::make_shared<complementary_scheme>(shape, std::vector<unsigned>{3, 2, 1}, INFINITY, 4)};
    for (const auto& one : all) {
        const ofdm_layout layout{one->num_subcarriers(), 32, 8, 0};
        simulator air(one, clear_air(), layout, 1, 1e-6f, 1, true);
        const std::vector<std::int8_t> ballots(air.votes_per_round(), electorate::at_random);
        const error_count count = air.count_errors(electorate{ballots, 0.5, 0, 1}, 50);
        expect(!(count.errors + count.squared_errors + count.ties), "a lone sensor is read");
        const std::vector<std::int8_t> ayes(one->num_votes(), 1);
        std::vector<gr_complex> grid(air.grid_size());
        air.receive(ayes.data(), grid.data());
        std::int8_t votes[3];
        float margin[3], energy[3];
        bool valid = false;
        one->detect(grid.data(), nullptr, 1, 1, {votes, margin, energy, &valid});
        expect(valid && votes[0] == 1, "its aye is detected");
    }
}

void samples()
{
    const ofdm_layout layout{4, 16, 4, 0};
    random_source random(1);
    ofdm_modem modem(layout);
    multiple_access air(clear_air(), layout, 1, 1, 1);
    std::vector<gr_complex> grid(4, 1), burst(air.burst_len()), round(air.round_len());
    modem.modulate(grid.data(), 1, burst.data());
    rapp_amplify(burst.data(), burst.size(), 100, 3);
    shape_burst(burst.data(), burst.size(), 0.5f, 0);
    air.add_burst(0, burst.data(), random);
    air.finish_round(0, random, round.data());
    float floor = 1;
    modem.demodulate_window(round.data(), 1, 1, grid.data(), &floor);
    expect(std::abs(std::abs(grid[0]) - 0.5f) < 1e-3f && floor < 1e-6f, "a symbol crosses");
    modem.demodulate(burst.data(), 1, grid.data());
    expect(layout.num_unused() == 12 && floor_bins_wanted(64) == 32, "the layout's sizes");

    fading gains(clear_air(), 4, 1);
    tones symbol(4);
    symbol.count = 1;
    symbol.value[0] = 1;
    gains.begin(0, random);
    gains.apply(symbol, random);
    expect(std::abs(std::abs(symbol.value[0]) - 1) < 1e-3f, "a unit gain");
}

void beacons()
{
    const beacon_payload payload{1, 2, 3};
    static_assert(std::tuple_size_v<beacon_payload> == 24 && beacon_modem::length == 2560);
    beacon_modem modem;
    std::vector<gr_complex> stream = modem.modulate(payload);
    stream.insert(stream.begin(), 500, 0);
    stream.resize(5000);
    const std::optional<heard_beacon> read = modem.demodulate(&stream[500], 0);
    expect(read && read->payload == payload, "a beacon is demodulated");

    listener radio(beacon_modem::length + listener::latency, 100);
    listener::progress step = radio.feed(stream.data(), stream.size());
    expect(step.what == listener::event::beacon && radio.beacon().payload == payload &&
               radio.beacon().start == 500,
           "a beacon is found");
    step = radio.feed(&stream[radio.position()], stream.size() - step.consumed);
    expect(step.what == listener::event::window && radio.window().size() == 100, "its window too");
}

void blocks()
{
    const auto scheme = std::make_shared<own_scheme>();
    const ofdm_layout layout{2, 8, 2, 0};
    expect(!gnuradio::make_block_sptr<vote_encoder>(scheme, 1)->bad_votes(), "no bad votes");
    gnuradio::make_block_sptr<ofdm_mapper>(layout);
    gnuradio::make_block_sptr<ofdm_demapper>(layout, "", 1, 0);
    gnuradio::make_block_sptr<mv_detector>(scheme, 0);
    gnuradio::make_block_sptr<own_block>();
    const std::vector<multiple_access_channel::outage> outages{{1, 2}};
    gnuradio::make_block_sptr<multiple_access_channel>(clear_air(), layout, 1, 1, 0, 0, 0.1f,
                                                       outages, 1)
        ->set_noise_power(1);

    transceiver::handlers logic;
    logic.beacon = [](transceiver& node, const heard_beacon& b) { node.send({1}, b.start); };
    logic.window = [](transceiver&, const heard_beacon&, const std::vector<gr_complex>&) {};
    logic.tick = [](transceiver& node, std::int64_t) { node.finish(); };
    logic.stop = [](transceiver&) { report_failure("own", "stopped"); };
    const transceiver::settings setup{1e6, true, false, 3000, 100, 10000};
    const auto node = gnuradio::make_block_sptr<transceiver>(setup, logic);
    node->listen_on("in", [](const pmt::pmt_t&) {});
    node->record_to(-1);
    node->stop();
    expect(!node->late_bursts() && take_failures() == std::vector<std::string>{"own: stopped"},
           "a failure is reported");
}

} // namespace

int main()
{
    schemes();
    samples();
    beacons();
    blocks();
    return failures != 0;
}
