// SPDX-License-Identifier: GPL-3.0-or-later
/*
 * A stand-in for a USRP B200: a SoapySDR module, which UHD opens through its bridge as
 * type=soapy,driver=bench,air=FILE,radio=N. Its buffering is a model of the hardware. With only=tx
 * or only=rx it has one direction, as a HackRF in use or an RTL-SDR has.
 */
#include "air.h"

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>

#include <algorithm>
#include <cmath>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>
#include <utility>

namespace bench
{
namespace
{

using SoapySDR::Kwargs;
using SoapySDR::Range;
using SoapySDR::RangeList;
using SoapySDR::Stream;
using names = std::vector<std::string>;

constexpr std::size_t default_packet_len = 2040;
constexpr ticks transport_len = 150; //!< each way between the host and the device
constexpr ticks fifo_len = 16 * default_packet_len;
constexpr ticks ramp_len = 16, filter_tail_len = 32; //!< lost at a burst's start and end
constexpr double most_rx_gain_db = 76, most_tx_gain_db = 89.75;
constexpr double master_clock_hz = 32e6;

class usrp final : public SoapySDR::Device
{
public:
    explicit usrp(const Kwargs& args)
        : d_air(args.at("air"), std::stoi(args.at("radio"))), d_state(d_air.state()),
          d_only(args.count("only") ? args.at("only") : "")
    {
        // As another program may have left it.
        d_state.rx_hz = d_state.tx_hz = 100e6;
        d_state.rx_port = d_state.tx_port = 0;
        d_state.rate_hz = 2e6;
        d_state.bandwidth_hz = master_clock_hz;
    }

    std::string getDriverKey() const override { return "bench"; }
    std::string getHardwareKey() const override { return "B200 stand-in"; }
    std::size_t getNumChannels(int way) const override
    {
        return d_only != (way == SOAPY_SDR_RX ? "tx" : "rx");
    }
    names getStreamFormats(int, std::size_t) const override { return {SOAPY_SDR_CF32}; }

    names listAntennas(int way, std::size_t) const override
    {
        return way == SOAPY_SDR_RX ? names{"TX/RX", "RX2"} : names{"TX/RX"};
    }
    std::string getAntenna(int way, std::size_t) const override
    {
        return listAntennas(way, 0).at(pick(way, d_state.rx_port, d_state.tx_port));
    }
    void setAntenna(int way, std::size_t, const std::string& name) override
    {
        const names ports = listAntennas(way, 0);
        const auto found = std::find(ports.begin(), ports.end(), name);
        if (found == ports.end())
            throw std::runtime_error("no antenna " + name);
        pick(way, d_state.rx_port, d_state.tx_port) = found - ports.begin();
    }

    // Like UHD, it takes the nearest value that it can do, and says nothing.
    names listGains(int, std::size_t) const override { return {"PGA"}; }
    Range getGainRange(int way, std::size_t, const std::string&) const override
    {
        return way == SOAPY_SDR_RX ? Range(0, most_rx_gain_db, 1) : Range(0, most_tx_gain_db, 0.25);
    }
    double getGain(int way, std::size_t, const std::string&) const override
    {
        return pick(way, d_state.rx_gain_mdb, d_state.tx_gain_mdb) / 1e3;
    }
    void setGain(int way, std::size_t, const std::string& name, double db) override
    {
        if (getGainMode(way, 0))
            return;
        pick(way, d_state.rx_gain_mdb, d_state.tx_gain_mdb) =
            1e3 * std::clamp(db, 0.0, getGainRange(way, 0, name).maximum());
    }

    bool hasGainMode(int way, std::size_t) const override { return way == SOAPY_SDR_RX; }
    bool getGainMode(int way, std::size_t) const override
    {
        return way == SOAPY_SDR_RX && d_state.ill_left;
    }
    void setGainMode(int, std::size_t, bool automatic) override { d_state.ill_left = automatic; }

    RangeList getBandwidthRange(int, std::size_t) const override { return {Range(200e3, 56e6)}; }
    double getBandwidth(int, std::size_t) const override { return d_state.bandwidth_hz; }
    void setBandwidth(int way, std::size_t, double hz) override
    {
        if (way == SOAPY_SDR_RX)
            d_state.bandwidth_hz = hz;
    }

    names listFrequencies(int, std::size_t) const override { return {"RF"}; }
    RangeList getFrequencyRange(int, std::size_t, const std::string&) const override
    {
        return {Range(70e6, 6e9)};
    }
    double getFrequency(int way, std::size_t, const std::string&) const override
    {
        return pick(way, d_state.rx_hz, d_state.tx_hz);
    }
    void setFrequency(int way, std::size_t, const std::string&, double hz, const Kwargs&) override
    {
        pick(way, d_state.rx_hz, d_state.tx_hz) = std::clamp(hz, 70e6, 6e9);
    }

    RangeList getSampleRateRange(int, std::size_t) const override
    {
        return {Range(master_clock_hz / 512, master_clock_hz)};
    }
    double getSampleRate(int, std::size_t) const override { return d_state.rate_hz; }
    void setSampleRate(int, std::size_t, double rate) override
    {
        d_state.rate_hz =
            master_clock_hz / std::clamp(std::round(master_clock_hz / rate), 1., 512.);
    }

    bool hasHardwareTime(const std::string&) const override { return true; }
    long long getHardwareTime(const std::string&) const override { return to_ns(d_air.now()); }

    Stream* setupStream(int way, const std::string&, const std::vector<std::size_t>&,
                        const Kwargs& args) override
    {
        if (way == SOAPY_SDR_TX)
            return transmitter();
        d_state.low_latency = args.count("latency") && args.at("latency") == "0";
        const bool asked = args.count("spp") && !d_state.ignores_spp;
        d_state.packet_len =
            std::min(asked ? std::stoul(args.at("spp")) : default_packet_len, default_packet_len);
        return receiver();
    }
    void closeStream(Stream*) override {}
    std::size_t getStreamMTU(Stream* stream) const override
    {
        return stream == receiver() ? d_state.packet_len.load() : default_packet_len;
    }

    int activateStream(Stream* stream, int, long long, std::size_t) override
    {
        if (stream == receiver()) {
            d_next = d_packet_end = d_air.now();
            d_receiving = true;
        }
        return 0;
    }
    int deactivateStream(Stream* stream, int, long long) override
    {
        if (stream == receiver())
            d_receiving = false;
        return 0;
    }

    int readStream(Stream*, void* const* buffers, std::size_t room, int& flags, long long& time_ns,
                   long timeout_us) override
    {
        if (!d_receiving || d_state.fault == falls_silent || d_state.fault == unplugged) {
            std::this_thread::sleep_for(std::chrono::microseconds(timeout_us));
            if (d_receiving && d_state.fault == unplugged)
                throw std::runtime_error("usb rx transfer status: no device");
            return SOAPY_SDR_TIMEOUT;
        }
        d_air.obey(d_state.rx_stall);
        if (d_air.now() - d_next > fifo_len) {
            d_next = d_packet_end = d_air.now();
            ++d_state.overflows;
            return SOAPY_SDR_OVERFLOW;
        }
        if (d_next == d_packet_end)
            d_packet_end += d_state.packet_len;
        // No time-out here: it would be in real time, while the clock may be slow.
        d_air.wait_until(d_packet_end + transport_len);
        const std::size_t count = std::min<std::size_t>(room, d_packet_end - d_next);
        d_air.receive(d_next, static_cast<sample*>(buffers[0]), count,
                      d_state.rx_gain_mdb / 1e3 - most_rx_gain_db / 2);
        flags = SOAPY_SDR_HAS_TIME;
        time_ns = to_ns(d_next);
        d_next += count;
        return count;
    }

    // The bridge drops start-of-burst flags, and later pieces also carry a time, so a burst is
    // known by the end flag of the one before.
    int writeStream(Stream*, const void* const* buffers, std::size_t count, int& flags,
                    long long time_ns, long) override
    {
        if (d_state.fault == send_fails || d_state.fault == unplugged)
            return SOAPY_SDR_STREAM_ERROR;
        if (d_state.needs_time && !(flags & SOAPY_SDR_HAS_TIME))
            return SOAPY_SDR_STREAM_ERROR;
        const bool begins = !d_burst.open;
        if (begins && !begin_burst(flags & SOAPY_SDR_HAS_TIME, time_ns) && d_state.refuses_late)
            return SOAPY_SDR_TIME_ERROR;
        if (!d_burst.late)
            send(static_cast<const sample*>(buffers[0]), count, flags & SOAPY_SDR_END_BURST);
        d_burst.open = !(flags & SOAPY_SDR_END_BURST);
        // UHD keeps the flags of gr-uhd's empty first send, and gives them to the next packet.
        if (!d_has_sent && !d_burst.open && count <= default_packet_len)
            d_state.unended_bursts += d_burst.has_signal;
        d_has_sent = true;
        return count;
    }

    int readStreamStatus(Stream*, std::size_t& channels, int& flags, long long& time_ns,
                         long timeout_us) override
    {
        std::unique_lock lock(d_mutex);
        if (!d_news.wait_for(lock, std::chrono::microseconds(timeout_us),
                             [this] { return !d_late_times.empty(); }))
            return SOAPY_SDR_TIMEOUT;
        channels = 1;
        flags = SOAPY_SDR_HAS_TIME;
        time_ns = d_late_times.front();
        d_late_times.pop_front();
        return SOAPY_SDR_TIME_ERROR;
    }

private:
    struct burst {
        bool open, late, has_signal, cut;
        ticks start, next;
    };

    static word& pick(int way, word& rx, word& tx) { return way == SOAPY_SDR_RX ? rx : tx; }
    static Stream* receiver() { return reinterpret_cast<Stream*>(1); }
    static Stream* transmitter() { return reinterpret_cast<Stream*>(2); }
    long long to_ns(ticks time) const { return std::llround(time * 1e9 / d_air.rate()); }

    //! False if it is late. The device then discards all of it, and says so.
    bool begin_burst(bool timed, long long time_ns)
    {
        d_air.obey(d_state.tx_stall);
        const ticks earliest = std::max(d_air.now() + transport_len, d_burst.next);
        const ticks start = timed ? std::llround(time_ns * 1e-9 * d_air.rate()) : earliest;
        const bool late = start < earliest;
        d_burst = {false, late, false, false, start, late ? d_burst.next : start};
        if (late) {
            ++d_state.late_bursts;
            const std::lock_guard lock(d_mutex);
            d_late_times.push_back(time_ns);
            d_news.notify_one();
        }
        return !late;
    }

    void send(const sample* samples, std::size_t count, bool ends)
    {
        d_air.wait_until(d_burst.next - fifo_len);
        d_burst.next = std::max(d_burst.next, d_air.now());
        std::vector<sample> kept(samples, samples + count);
        for (ticks n = 0; n < ticks(count); ++n) {
            if (kept[n] == sample())
                continue;
            d_burst.has_signal = true;
            if (d_burst.next + n < d_burst.start + ramp_len ||
                (ends && n >= ticks(count) - filter_tail_len)) {
                kept[n] = 0;
                d_state.cut_bursts += !std::exchange(d_burst.cut, true);
            }
        }
        d_air.transmit(d_burst.next, kept.data(), count,
                       d_state.tx_gain_mdb / 1e3 - most_tx_gain_db);
        d_burst.next += count;
    }

    antenna d_air;
    panel& d_state;
    const std::string d_only;
    std::atomic<bool> d_receiving = false;
    ticks d_next = 0, d_packet_end = 0;
    burst d_burst{};
    bool d_has_sent = false;
    std::mutex d_mutex;
    std::condition_variable d_news;
    std::deque<long long> d_late_times;
};

//! With a serial that tells the radios apart, a node's source and sink share one device.
SoapySDR::KwargsList find(const Kwargs& args)
{
    if (!args.count("air") || !args.count("radio"))
        return {};
    return {{{"air", args.at("air")}, {"radio", args.at("radio")}, {"serial", args.at("radio")}}};
}

SoapySDR::Device* make(const Kwargs& args) { return new usrp(args); }

const SoapySDR::Registry registered("bench", &find, &make, SOAPY_SDR_ABI_VERSION);

} // namespace
} // namespace bench
