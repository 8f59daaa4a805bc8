// SPDX-License-Identifier: GPL-3.0-or-later
#include "pluto.h"

#include <algorithm>
#include <cmath>
#include <sstream>

namespace bench
{
namespace
{

constexpr std::size_t kernel_buffers = 4;
constexpr ticks transport_len = 300; //!< each way between the host and the device
constexpr double middle_rx_gain_db = 35;

const std::string phy = "ad9361-phy", adc = "cf-ad9361-lpc", dac = "cf-ad9361-dds-core-lpc";
const std::string rx_lo = phy + " OUTPUT altvoltage0 frequency";
const std::string tx_lo = phy + " OUTPUT altvoltage1 frequency";
const std::string rx_off = phy + " OUTPUT altvoltage0 powerdown";
const std::string tx_off = phy + " OUTPUT altvoltage1 powerdown";
const std::string rx = phy + " INPUT voltage0 ", tx = phy + " OUTPUT voltage0 ";
const std::string fir = phy + " INPUT out voltage_filter_fir_en";

struct attribute {
    std::string name, file, value;
};

struct channel {
    std::string device;
    bool output;
    std::string id, scan_element;
    std::vector<attribute> attributes;

    std::string key(const attribute& entry) const
    {
        return device + (output ? " OUTPUT " : " INPUT ") + id + " " + entry.name;
    }
};

channel stream_channel(const std::string& device, int index)
{
    const bool output = device == dac;
    const std::string file = output ? "out_voltage_" : "in_voltage_";
    return {device,
            output,
            "voltage" + std::to_string(index),
            "<scan-element index='" + std::to_string(index) + "' format='le:S" +
                (output ? "16" : "12") + "/16&gt;&gt;0'/>",
            {{"sampling_frequency", file + "sampling_frequency", "30720000"},
             {"sampling_frequency_available", file + "sampling_frequency_available", ""}}};
}

// gr-iio finds attributes by their sysfs file names.
const std::vector<channel> channels = {
    {phy,
     true,
     "altvoltage0",
     "",
     {{"frequency", "out_altvoltage0_RX_LO_frequency", "2400000000"},
      {"powerdown", "out_altvoltage0_RX_LO_powerdown", "0"}}},
    {phy,
     true,
     "altvoltage1",
     "",
     {{"frequency", "out_altvoltage1_TX_LO_frequency", "2450000000"},
      {"powerdown", "out_altvoltage1_TX_LO_powerdown", "0"}}},
    {phy,
     false,
     "voltage0",
     "",
     {{"hardwaregain", "in_voltage0_hardwaregain", "71.000000 dB"},
      {"gain_control_mode", "in_voltage0_gain_control_mode", "slow_attack"},
      {"rf_port_select", "in_voltage0_rf_port_select", "A_BALANCED"},
      {"sampling_frequency", "in_voltage_sampling_frequency", "30720000"},
      {"rf_bandwidth", "in_voltage_rf_bandwidth", "18000000"},
      {"quadrature_tracking_en", "in_voltage_quadrature_tracking_en", "1"},
      {"rf_dc_offset_tracking_en", "in_voltage_rf_dc_offset_tracking_en", "1"},
      {"bb_dc_offset_tracking_en", "in_voltage_bb_dc_offset_tracking_en", "1"}}},
    {phy,
     true,
     "voltage0",
     "",
     {{"hardwaregain", "out_voltage0_hardwaregain", "-10.000000 dB"},
      {"rf_port_select", "out_voltage0_rf_port_select", "A"},
      {"sampling_frequency", "out_voltage_sampling_frequency", "30720000"},
      {"rf_bandwidth", "out_voltage_rf_bandwidth", "18000000"}}},
    {phy, false, "out", "", {{"voltage_filter_fir_en", "in_out_voltage_filter_fir_en", "0"}}},
    stream_channel(adc, 0),
    stream_channel(adc, 1),
    stream_channel(dac, 0),
    stream_channel(dac, 1),
};

const std::map<std::string, std::pair<double, double>> limits = {
    {rx_lo, {325e6, 3800e6}},
    {tx_lo, {325e6, 3800e6}},
    {rx + "hardwaregain", {-3, 71}},
    {tx + "hardwaregain", {-89.75, 0}},
    {rx + "sampling_frequency", {520'833, 61'440'000}},
    {tx + "sampling_frequency", {520'833, 61'440'000}},
};

// libiio validates the XML, and complains of every element that has no declaration.
const char* const document_type =
    "<?xml version='1.0' encoding='utf-8'?><!DOCTYPE context [<!ELEMENT context ANY>"
    "<!ELEMENT device ANY><!ELEMENT channel ANY><!ELEMENT scan-element EMPTY>"
    "<!ELEMENT attribute EMPTY><!ELEMENT debug-attribute EMPTY>"
    "<!ATTLIST context name CDATA #IMPLIED><!ATTLIST debug-attribute name CDATA #IMPLIED>"
    "<!ATTLIST device id CDATA #IMPLIED name CDATA #IMPLIED>"
    "<!ATTLIST channel id CDATA #IMPLIED type CDATA #IMPLIED>"
    "<!ATTLIST scan-element index CDATA #IMPLIED format CDATA #IMPLIED>"
    "<!ATTLIST attribute name CDATA #IMPLIED filename CDATA #IMPLIED>]>";

bool contains(const std::string& text, const std::string& part)
{
    return text.find(part) != std::string::npos;
}

} // namespace

pluto::pluto(const std::string& air_path, int radio) : d_air(air_path, radio)
{
    for (const channel& each : channels)
        for (const attribute& entry : each.attributes)
            d_values[each.key(entry)] = entry.value;
    d_values[phy + " filter_fir_config"] = "";
    show_settings();
}

std::string pluto::describe() const
{
    std::ostringstream xml;
    xml << document_type << "<context name='network'>";
    for (const std::string& device : {phy, adc, dac}) {
        xml << "<device id='" << device << "' name='" << device << "'>";
        for (const channel& each : channels) {
            if (each.device != device)
                continue;
            xml << "<channel id='" << each.id << "' type='" << (each.output ? "output" : "input")
                << "'>" << each.scan_element;
            for (const attribute& entry : each.attributes)
                xml << "<attribute name='" << entry.name << "' filename='" << entry.file << "'/>";
            xml << "</channel>";
        }
        xml << (device == phy
                    ? "<attribute name='filter_fir_config'/><attribute name='tx_path_rates'/>"
                    : "<debug-attribute name='direct_reg_access'/>")
            << "</device>";
    }
    return xml.str() + "</context>";
}

std::optional<std::string> pluto::read(const std::string& key)
{
    const std::lock_guard lock(d_mutex);
    const long rate = number(tx + "sampling_frequency");
    if (key == adc + " DEBUG direct_reg_access")
        return d_overflowed.exchange(false) ? "0x4" : "0x0";
    if (key == dac + " DEBUG direct_reg_access")
        return d_underflowed.exchange(false) ? "0x1" : "0x0";
    if (contains(key, "sampling_frequency_available"))
        return std::to_string(rate) + " " + std::to_string(rate / 8) + " ";
    if (key == phy + " tx_path_rates") {
        std::ostringstream rates;
        rates << "BBPLL:" << 1024 * rate << " DAC:" << 32 * rate << " T2:" << 16 * rate
              << " T1:" << 8 * rate << " TF:" << 4 * rate << " TXSAMP:" << rate;
        return rates.str();
    }
    if (!d_values.count(key))
        return std::nullopt;
    return d_values[key];
}

bool pluto::write(const std::string& key, const std::string& value)
{
    const std::lock_guard lock(d_mutex);
    if (contains(key, "direct_reg_access"))
        return true;
    if (state().ill_left.exchange(0))
        d_values[rx_off] = d_values[tx_off] = "1";
    if (!d_values.count(key))
        return false;
    const double asked = std::atof(value.c_str());
    if (const auto range = limits.find(key); range != limits.end())
        if (asked < range->second.first || asked > range->second.second)
            return false;
    if (key == rx + "hardwaregain" && d_values[rx + "gain_control_mode"] != "manual")
        return false;
    if (contains(key, phy) && contains(key, "sampling_frequency")) {
        if (asked < 25e6 / 12 && !number(fir))
            return false;
        // One clock drives both ways, and the FPGA's filters keep their ratio to it.
        const double ratio = asked / number(tx + "sampling_frequency");
        for (auto& [name, rate] : d_values)
            if (contains(name, "sampling_frequency") && !contains(name, "available"))
                rate = std::to_string(std::lround(std::stod(rate) * ratio));
    } else {
        d_values[key] = contains(key, "hardwaregain") ? std::to_string(asked) + " dB" : value;
    }
    show_settings();
    return true;
}

void pluto::show_settings()
{
    state().rx_hz = number(rx_off) ? 0 : number(rx_lo);
    state().tx_hz = number(tx_off) ? 0 : number(tx_lo);
    state().rate_hz = number(adc + " INPUT voltage0 sampling_frequency");
    state().rx_gain_mdb = 1e3 * number(rx + "hardwaregain");
    state().tx_gain_mdb = 1e3 * number(tx + "hardwaregain");
}

void pluto::start_receiving(std::size_t buffer_len)
{
    state().packet_len = buffer_len;
    d_rx_ends = {d_air.now() + ticks(buffer_len)};
    while (d_rx_ends.size() < kernel_buffers)
        submit_for_receiving();
}

void pluto::submit_for_receiving()
{
    const ticks now = d_air.now();
    if (now > d_rx_ends.back()) {
        d_overflowed = true;
        ++state().overflows;
    }
    d_rx_ends.push_back(std::max(now, d_rx_ends.back()) + state().packet_len);
}

std::vector<std::int16_t> pluto::refill()
{
    d_air.obey(state().rx_stall);
    const ticks end = d_rx_ends.front();
    d_air.wait_until(end + transport_len);
    std::vector<sample> samples(state().packet_len);
    d_air.receive(end - samples.size(), samples.data(), samples.size(),
                  state().rx_gain_mdb / 1e3 - middle_rx_gain_db);
    d_rx_ends.pop_front();
    submit_for_receiving();
    std::vector<std::int16_t> parts(2 * samples.size());
    for (std::size_t n = 0; n < samples.size(); ++n) {
        parts[2 * n] = std::lrint(2047 * samples[n].real());
        parts[2 * n + 1] = std::lrint(2047 * samples[n].imag());
    }
    return parts;
}

void pluto::push(const std::vector<std::int16_t>& parts)
{
    std::vector<sample> samples(parts.size() / 2);
    for (std::size_t n = 0; n < samples.size(); ++n)
        samples[n] = sample(parts[2 * n], parts[2 * n + 1]) / 32768.f;
    const bool has_signal = std::any_of(parts.begin(), parts.end(), [](auto part) { return part; });
    if (has_signal)
        d_air.obey(state().tx_stall);
    ticks start = d_air.now() + transport_len;
    if (!d_tx_ends.empty() && start <= d_tx_ends.back())
        start = d_tx_ends.back();
    else
        d_underflowed = true;
    d_air.transmit(start, samples.data(), samples.size(), state().tx_gain_mdb / 1e3);
    d_tx_ends.push_back(start + samples.size());
    if (d_tx_ends.size() == kernel_buffers) {
        d_air.wait_until(d_tx_ends.front());
        d_tx_ends.pop_front();
    }
}

} // namespace bench
