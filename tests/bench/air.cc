// SPDX-License-Identifier: GPL-3.0-or-later
#include "air.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <ctime>
#include <random>
#include <stdexcept>
#include <thread>

namespace bench
{
namespace
{

constexpr double pi = 3.14159265358979323846;
constexpr float noise_amplitude = 2e-3f;
// A transmitter 30 dB below full power reaches the others 6 dB down, and itself unchanged.
constexpr double path_gain_db = 24, leakage_gain_db = 30;
constexpr std::size_t noise_len = 1 << 18;
constexpr double slow_clock_step_ns = 1e6;
constexpr ticks pause_between_bursts = 200;

float amplitude(double gain_db) { return std::pow(10, gain_db / 20); }

std::int64_t clock_ns()
{
    timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * 1'000'000'000LL + time.tv_nsec;
}

} // namespace

struct antenna::shared {
    struct cell {
        std::atomic<ticks> time;
        sample value;
    };

    std::int64_t origin_ns, rate_hz, slowdown, num_radios;
    word slow_clock;
    panel panels[max_radios];
    cell rings[max_radios][ring_len];
};

antenna::antenna(const std::string& air_path, int radio)
    : d_radio(radio), d_noise(noise_len), d_random(radio + 1)
{
    const int file = open(air_path.c_str(), O_RDWR);
    if (file < 0 || ftruncate(file, sizeof(shared)))
        throw std::runtime_error("the bench has no air at " + air_path);
    void* memory = mmap(nullptr, sizeof(shared), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    close(file);
    d_air = static_cast<shared*>(memory);
    if (memory == MAP_FAILED || radio < 0 || radio >= d_air->num_radios)
        throw std::runtime_error("the bench has no such radio");
    std::mt19937 engine(radio);
    std::normal_distribution<float> normal(0, noise_amplitude / std::sqrt(2.f));
    for (sample& value : d_noise)
        value = {normal(engine), normal(engine)};
}

antenna::~antenna() { munmap(d_air, sizeof(shared)); }

panel& antenna::state() const { return d_air->panels[d_radio]; }

double antenna::rate() const { return d_air->rate_hz; }

ticks antenna::now() const
{
    if (d_air->slowdown > 1)
        return d_air->slow_clock;
    return (clock_ns() - d_air->origin_ns) * 1e-9 * rate();
}

void antenna::wait_until(ticks time) const
{
    const double least_ns = d_air->slowdown > 1 ? slow_clock_step_ns : 1;
    for (ticks left; (left = time - now()) > 0;) {
        const std::int64_t wait_ns = std::max(left * 1e9 * d_air->slowdown / rate(), least_ns);
        std::this_thread::sleep_for(std::chrono::nanoseconds(wait_ns));
    }
}

void antenna::obey(word& stall) const
{
    if (const ticks length = stall.exchange(0))
        wait_until(now() + length);
}

//! Move samples up (1) or down (-1) by the oscillator's offset.
void antenna::shift(ticks time, sample* samples, std::size_t count, int direction) const
{
    const double cycles = direction * state().offset_hz / rate();
    std::complex<double> phasor = std::polar(1.0, 2 * pi * std::fmod(cycles * time, 1));
    const std::complex<double> step = std::polar(1.0, 2 * pi * cycles);
    for (std::size_t n = 0; n < count; ++n, phasor *= step)
        samples[n] *= sample(phasor);
}

void antenna::transmit(ticks time, const sample* samples, std::size_t count, double gain_db)
{
    panel& radio = state();
    time += radio.delay;
    std::vector<sample> shifted(samples, samples + count);
    shift(time, shifted.data(), count, 1);
    const float gain = amplitude(gain_db);
    for (const sample& value : shifted) {
        if (value != sample()) {
            if (time - d_last_signal > pause_between_bursts) {
                radio.starts[radio.bursts % log_len] = time;
                ++radio.bursts;
                radio.sent_hz = radio.tx_hz.load();
            }
            d_last_signal = time;
            shared::cell& cell = d_air->rings[d_radio][time % ring_len];
            cell.value = gain * value;
            cell.time.store(time, std::memory_order_release);
        }
        ++time;
    }
}

void antenna::receive(ticks time, sample* samples, std::size_t count, double gain_db)
{
    std::fill_n(samples, count, sample());
    for (int other = 0; other < d_air->num_radios; ++other) {
        if (d_air->panels[other].tx_hz != state().rx_hz)
            continue;
        const float gain = amplitude(other == d_radio ? leakage_gain_db : path_gain_db);
        for (ticks at = time; at < time + ticks(count); ++at) {
            const shared::cell& cell = d_air->rings[other][at % ring_len];
            if (cell.time.load(std::memory_order_acquire) == at)
                samples[at - time] += gain * cell.value;
        }
    }
    shift(time, samples, count, -1);
    d_random = d_random * 1664525 + 1013904223;
    const float gain = amplitude(gain_db);
    for (std::size_t n = 0; n < count; ++n) {
        const sample heard = gain * (samples[n] + d_noise[((d_random >> 8) + n) % noise_len]);
        samples[n] = {std::clamp(heard.real(), -1.f, 1.f), std::clamp(heard.imag(), -1.f, 1.f)};
    }
    state().received += count;
}

} // namespace bench
