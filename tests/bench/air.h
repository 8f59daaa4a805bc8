// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <atomic>
#include <complex>
#include <cstdint>
#include <string>
#include <vector>

namespace bench
{

using sample = std::complex<float>;
//! A time, in samples since the air was made.
using ticks = std::int64_t;
using word = std::atomic<std::int64_t>;

constexpr int max_radios = 8;
constexpr ticks ring_len = 1 << 18;
constexpr int log_len = 1 << 12;

//! What a test sets and reads of one radio. support/bench.py lists the same words in this order.
struct panel {
    // Set by the test.
    word delay;        //!< samples from a burst's time to the air
    word offset_hz;    //!< of the oscillator
    word tx_stall;     //!< the next burst is held up for so many samples, once
    word rx_stall;     //!< likewise the next read, which overflows the receiver
    word fault;        //!< see `faults`
    word ignores_spp;  //!< packets keep their default length
    word refuses_late; //!< a late burst fails the write, as on a bladeRF
    word needs_time;   //!< an untimed write fails, as on a Pluto with timestamps
    word ill_left;     //!< as other programs leave a radio: oscillators off, or automatic gain on
    // Set by the radio.
    word rx_hz, tx_hz, rate_hz, rx_gain_mdb, tx_gain_mdb, rx_port, tx_port;
    word bandwidth_hz, low_latency; //!< of a USRP's receiver
    word packet_len;                //!< of the receiver
    word received;                  //!< samples given to the host
    word overflows;
    word late_bursts;    //!< dropped
    word unended_bursts; //!< that carried a signal and had no end flag
    word cut_bursts;     //!< that lost some of their signal at an edge
    word sent_hz;        //!< the frequency of the latest signal
    word bursts;         //!< stretches of signal so far, which `starts` lists
    word starts[log_len];
};

enum faults { healthy, send_fails, falls_silent, unplugged };

/*!
 * \brief One radio's place in an air that all the bench's processes share through a file.
 *
 * Time is the monotonic clock, or a slower one that the test advances. Each transmitter has a ring
 * whose cells are stamped with their time, so nothing is ever cleared or locked. A receiver hears
 * the sum of the transmitters on its frequency, its own too, and noise.
 */
class antenna
{
public:
    antenna(const std::string& air_path, int radio);
    ~antenna();
    antenna(const antenna&) = delete;

    panel& state() const;
    double rate() const;
    ticks now() const;
    void wait_until(ticks time) const;
    //! Wait out a stall that the test has ordered, if any.
    void obey(word& stall) const;

    //! `gain_db` is relative to the transmitter's full power.
    void transmit(ticks time, const sample* samples, std::size_t count, double gain_db);
    //! `gain_db` is relative to the middle of the receiver's range.
    void receive(ticks time, sample* samples, std::size_t count, double gain_db);

private:
    struct shared;

    void shift(ticks time, sample* samples, std::size_t count, int direction) const;

    shared* d_air;
    const int d_radio;
    std::vector<sample> d_noise;
    std::uint32_t d_random;
    ticks d_last_signal = -ring_len;
};

} // namespace bench
