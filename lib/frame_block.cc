// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/io_signature.h>
#include <gnuradio/oac/failures.h>
#include <gnuradio/oac/frame_block.h>

#include <algorithm>
#include <cstring>
#include <stdexcept>
#include <utility>

namespace gr::oac
{
namespace
{

// Four times the default: a thread's wake-up costs as much as dozens of symbols.
constexpr long output_buffer_bytes = 1 << 18;
constexpr char sensors_key[] = "num_sensors";

io_signature::sptr signature(const std::vector<int>& item_sizes, std::size_t required)
{
    return io_signature::makev(required, item_sizes.size(), item_sizes);
}

} // namespace

//! One call's view of the scheduler's buffers.
struct frame_block::buffers {
    const gr_vector_const_void_star& in;
    const gr_vector_void_star& out;
    const std::size_t in_size, out_size;
    std::size_t consumed = 0, produced = 0;
    bool enough = false;
};

frame_block::frame_block(const std::string& name, const ports& in, const ports& out,
                         std::size_t frames_per_result)
    : gr::block(name, signature(in.item_sizes, in.required),
                signature(out.item_sizes, out.required)),
      d_in(in), d_out(out), d_frames_per_result(frames_per_result),
      d_in_stage(in.item_sizes.size()), d_out_stage(out.item_sizes.size())
{
    set_relative_rate(out.items_per_frame, in.items_per_frame * frames_per_result);
    set_tag_propagation_policy(TPP_DONT);
    // Only a grid or samples: for a few bytes a round the default already holds thousands.
    if (out.item_sizes.size() == out.required || out.item_sizes[0] >= 64)
        for (std::size_t port = 0; port < out.required; ++port)
            set_min_output_buffer(port, output_buffer_bytes / out.item_sizes[port]);
}

void frame_block::start_frames_at(const std::string& tag_key, bool one_frame)
{
    d_sync_key = pmt::intern(tag_key);
    d_one_frame_a_tag = one_frame;
    d_skipping = true;
}

void frame_block::expect_sensors(std::size_t count, sensor_tags tags)
{
    d_sensors_expected = count;
    d_sensor_tags = tags;
}

void frame_block::check_sensors(std::uint64_t result_start)
{
    const auto tag_result = [&](const char* key, const pmt::pmt_t& value) {
        for (std::size_t port = 0; port < d_to.size(); ++port)
            add_item_tag(port, result_start, pmt::intern(key), value, alias_pmt());
    };
    const long tagged = std::exchange(d_sensors_tagged, 0);
    if (d_sensor_tags == sensor_tags::supply && !result_start && !tagged)
        tag_result(sensors_key, pmt::from_long(d_sensors_expected));
    if (!tagged || tagged == d_sensors_expected)
        return;
    const std::string text = "takes " + std::to_string(d_sensors_expected) +
                             " sensors a round, but the blocks before it send " +
                             std::to_string(tagged);
    d_logger->warn("{:s}. The margins will be wrong: give them all one number of sensors.", text);
    tag_result("mismatch", pmt::intern(name() + " " + text));
}

void frame_block::forecast(int, gr_vector_int& ninput_items_required)
{
    resume(); // In case a subclass's start() does not call ours.
    std::fill(ninput_items_required.begin(), ninput_items_required.end(), d_pending ? 0 : 1);
}

int frame_block::general_work(int noutput_items, gr_vector_int& ninput_items,
                              gr_vector_const_void_star& input_items,
                              gr_vector_void_star& output_items)
{
    const std::size_t available = *std::min_element(ninput_items.begin(), ninput_items.end());
    buffers io{input_items, output_items, available, static_cast<std::size_t>(noutput_items)};
    try {
        run(io);
    } catch (const std::exception& error) {
        report_failure(name(), error.what());
        return WORK_DONE;
    }
    consume_each(io.consumed);
    return io.produced;
}

void frame_block::run(buffers& io)
{
    if (!d_misframed.empty())
        throw std::runtime_error(d_misframed);
    io.consumed = std::min<std::uint64_t>(d_to_skip, io.in_size);
    d_to_skip -= io.consumed;

    const std::uint64_t origin = nitems_read(0);
    get_tags_in_range(d_tags, 0, origin, origin + io.in_size);
    d_from.resize(io.in.size());
    d_to.resize(io.out.size());

    for (drain(io); !d_pending && !io.enough && io.consumed < io.in_size; drain(io)) {
        std::size_t next_start = io.in_size;
        for (const tag_t& tag : d_tags) {
            const std::size_t at = tag.offset - origin;
            if (at < io.consumed || !pmt::eq(tag.key, d_sync_key))
                continue;
            if (at > io.consumed) {
                next_start = std::min(next_start, at);
            } else {
                d_staged = 0;
                d_skipping = false;
            }
        }
        if (d_skipping)
            io.consumed = next_start;
        else
            take(io, next_start - io.consumed);
    }
}

void frame_block::drain(buffers& io)
{
    const std::size_t count = std::min(d_pending, io.out_size - io.produced);
    if (!count)
        return;
    for (std::size_t port = 0; port < io.out.size(); ++port) {
        const std::size_t size = d_out.item_sizes[port];
        std::memcpy(static_cast<char*>(io.out[port]) + io.produced * size,
                    &d_out_stage[port][(d_out.items_per_frame - d_pending) * size], count * size);
    }
    d_pending -= count;
    io.produced += count;
}

//! Consume some of the next `available` items, and process the frames that they complete.
void frame_block::take(buffers& io, std::size_t available)
{
    const std::size_t frame_len = d_in.items_per_frame;
    const std::size_t room = (io.out_size - io.produced) / d_out.items_per_frame;
    const bool whole = !d_staged && available >= frame_len;
    const bool singly = !whole || !room || d_one_frame_a_tag || d_frames_per_result > 1;
    const std::size_t possible = singly ? 1 : std::min(available / frame_len, room);
    const std::size_t frames = frames_wanted(possible);
    io.enough = frames < possible;
    const std::size_t count = std::min(available, frames * frame_len - d_staged);

    forward_tags(io, count);
    for (std::size_t port = 0; port < io.in.size(); ++port) {
        const std::size_t size = d_in.item_sizes[port];
        d_from[port] = static_cast<const char*>(io.in[port]) + io.consumed * size;
        if (!whole) {
            d_in_stage[port].resize(frame_len * size);
            std::memcpy(&d_in_stage[port][d_staged * size], d_from[port], count * size);
            d_from[port] = d_in_stage[port].data();
        }
    }
    io.consumed += count;
    d_staged = (d_staged + count) % frame_len;
    if (d_staged)
        return;

    for (std::size_t port = 0; port < io.out.size(); ++port) {
        const std::size_t size = d_out.item_sizes[port];
        if (!room)
            d_out_stage[port].resize(d_out.items_per_frame * size);
        d_to[port] =
            room ? static_cast<char*>(io.out[port]) + io.produced * size : d_out_stage[port].data();
    }
    process(d_from, d_to, frames);
    d_skipping = d_one_frame_a_tag;
    d_gathered = (d_gathered + 1) % d_frames_per_result;
    if (d_gathered)
        return;
    if (d_sensors_expected)
        check_sensors(nitems_written(0) + io.produced);
    (room ? io.produced : d_pending) += frames * d_out.items_per_frame;
}

void frame_block::forward_tags(const buffers& io, std::size_t count)
{
    const std::uint64_t first = nitems_read(0) + io.consumed;
    for (const tag_t& tag : d_tags) {
        if (tag.offset < first || tag.offset >= first + count)
            continue;
        if (pmt::is_integer(tag.value) && pmt::eq(tag.key, pmt::intern(sensors_key))) {
            d_sensors_tagged += pmt::to_long(tag.value);
            if (d_sensor_tags == sensor_tags::drop)
                continue;
        }
        const std::size_t frame = (tag.offset - first + d_staged) / d_in.items_per_frame;
        const std::uint64_t at = nitems_written(0) + io.produced + frame * d_out.items_per_frame;
        for (std::size_t port = 0; port < io.out.size(); ++port)
            add_item_tag(port, at, tag.key, tag.value, tag.srcid);
    }
}

} // namespace gr::oac
