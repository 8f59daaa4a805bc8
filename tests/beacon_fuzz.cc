// SPDX-License-Identifier: GPL-3.0-or-later
// Feeds the listener damaged beacons of both versions. Run it under the sanitizers. The argument is
// the number of trials.
#include <gnuradio/oac/listener.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <iostream>
#include <limits>
#include <random>

using namespace gr::oac;

namespace
{

using samples = std::vector<gr_complex>;

std::mt19937 dice(1);

std::size_t below(std::size_t bound) { return dice() % bound; }

template <class Bytes>
Bytes random_bytes()
{
    Bytes bytes;
    std::generate(bytes.begin(), bytes.end(), [] { return std::uint8_t(dice()); });
    return bytes;
}

float any_float()
{
    using limits = std::numeric_limits<float>;
    const float edges[] = {
        limits::quiet_NaN(), limits::infinity(), -limits::max(), limits::denorm_min(), 1e19f, 0};
    const std::uint32_t bits = dice();
    float value;
    std::memcpy(&value, &bits, sizeof value);
    return below(2) ? value : edges[below(std::size(edges))];
}

void damage(samples& stream)
{
    const std::size_t first = below(stream.size());
    const auto begin = stream.begin() + first, end = begin + below(stream.size() - first);
    std::normal_distribution<float> noise(0, 0.05f * (1 + below(10)));
    switch (below(7)) {
    case 0:
        *begin = {any_float(), any_float()};
        break;
    case 1:
        std::fill(begin, end, gr_complex(any_float(), 0));
        break;
    case 2:
        stream.erase(begin, end);
        break;
    case 3:
        std::rotate(stream.begin(), begin, end);
        break;
    case 4:
        std::for_each(begin, end,
                      [&](gr_complex& z) { z += gr_complex(noise(dice), noise(dice)); });
        break;
    case 5: {
        const float gain = std::pow(10.f, int(below(61)) - 30);
        for (gr_complex& z : stream)
            z *= gain;
        break;
    }
    default: {
        const double turn = (int(below(2001)) - 1000) * 1.2e-3;
        for (std::size_t n = 0; n < stream.size(); ++n)
            stream[n] *= gr_complex(std::polar(1.0, turn * n));
    }
    }
}

std::vector<heard_beacon> listen(const samples& stream)
{
    listener radio(beacon_modem::length + listener::latency + below(50), below(300));
    std::vector<heard_beacon> heard;
    for (std::size_t done = 0; done < stream.size();) {
        const auto step = radio.feed(&stream[done], 1 + below(stream.size() - done));
        done += step.consumed;
        if (step.what == listener::event::beacon)
            heard.push_back(radio.beacon());
    }
    return heard;
}

} // namespace

int main(int argc, char** argv)
{
    const int trials = argc > 1 ? std::stoi(argv[1]) : 1000;
    beacon_modem modem;
    int survived = 0, wrong = 0;
    for (int trial = 0; trial < trials; ++trial) {
        const auto payload = random_bytes<beacon_payload>();
        std::optional<beacon_extension> extension;
        if (below(4))
            extension = random_bytes<beacon_extension>();
        samples stream = extension ? modem.modulate(payload, *extension) : modem.modulate(payload);
        stream.insert(stream.begin(), 200 + below(500), 0);
        stream.resize(stream.size() + 700);
        const std::size_t blows = below(4);
        for (std::size_t blow = 0; blow < blows; ++blow)
            damage(stream);

        const std::vector<heard_beacon> heard = listen(stream);
        wrong += !blows && heard.size() != 1;
        survived += blows && !heard.empty();
        for (const heard_beacon& beacon : heard)
            wrong += beacon.payload != payload || beacon.extension != extension ||
                     !std::isfinite(beacon.level + beacon.last_level + beacon.carrier_offset);

        // The listener hides what is not finite, and a caller of the modem may not.
        stream.resize(beacon_modem::length + 2 * beacon_modem::reach + 700);
        modem.demodulate(&stream[beacon_modem::reach + below(700)],
                         below(8) ? 0.01f * below(600) : any_float());
    }
    std::cout << trials << " trials: " << survived << " damaged beacons were read, and " << wrong
              << " were read wrongly or lost without damage\n";
    return wrong || !survived;
}
