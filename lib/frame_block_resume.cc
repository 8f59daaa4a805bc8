// SPDX-License-Identifier: GPL-3.0-or-later
// How a frame_block finds its frames again after unlock() or a restart.
//
// Both empty every buffer and reset its counters, so nothing afterwards shows what was lost. But
// both first call check_topology(), with all threads stopped and the old buffers still intact.
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/oac/frame_block.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::oac
{
namespace
{

int count_inputs(const block& reader) { return reader.detail() ? reader.detail()->ninputs() : 0; }

//! Null if the input was disconnected, or the block that fed it is gone.
block_sptr writer_of(const block& reader, int port)
{
    const buffer_reader_sptr input = reader.detail()->input(port);
    try {
        return input ? input->buffer()->link() : nullptr;
    } catch (const std::bad_weak_ptr&) {
        return nullptr;
    }
}

std::set<long> sources_of(const block& reader)
{
    std::set<long> sources;
    for (int port = 0; port < count_inputs(reader); ++port)
        if (const block_sptr writer = writer_of(reader, port))
            sources.merge(count_inputs(*writer) ? sources_of(*writer)
                                                : std::set<long>{writer->unique_id()});
    return sources;
}

} // namespace

frame_block::gap frame_block::gap_before(const block& reader)
{
    gap common{gap::counted};
    for (int port = 0; port < count_inputs(reader); ++port) {
        const block_sptr writer = writer_of(reader, port);
        gap here = writer ? gap_after(*writer) : gap{gap::up_to_a_start};
        if (here.kind == gap::unknown)
            return here;
        if (here.kind == gap::counted)
            here.items += reader.detail()->input(port)->items_available();
        if (port && (here.kind != common.kind || here.items != common.items))
            return {gap::unknown, 0, reader.name()};
        common = here;
    }
    return common;
}

frame_block::gap frame_block::gap_after(block& writer)
{
    if (const auto* ours = dynamic_cast<const frame_block*>(&writer)) {
        resumption next = ours->plan();
        if (next.missing.kind == gap::counted)
            next.missing.items = ours->d_pending + next.results_lost * ours->d_out.items_per_frame;
        return next.missing;
    }
    const gap before = gap_before(writer);
    if (before.kind != gap::counted || !before.items)
        return before;
    const double items = before.items * writer.relative_rate();
    if (!writer.fixed_rate() || writer.history() > 1 || std::abs(items - std::round(items)) > 1e-6)
        return {gap::unknown, 0, writer.name()};
    return {gap::counted, static_cast<std::uint64_t>(std::llround(items))};
}

frame_block::resumption frame_block::plan() const
{
    if (!pmt::is_null(d_sync_key))
        return {{gap::up_to_a_start}};
    resumption next{gap_before(*this)};
    if (next.missing.kind != gap::counted)
        return next;
    if (!next.missing.items && count_inputs(*this) && detail()->input(0)->done())
        return {{gap::up_to_a_start}}; // The stream was read to its end, so the next is a new one.

    const std::uint64_t length = d_frames_per_result * d_in.items_per_frame;
    const std::uint64_t begun = d_gathered * d_in.items_per_frame + d_staged;
    const std::uint64_t skipped = std::min(d_to_skip, next.missing.items);
    const std::uint64_t lost = begun + next.missing.items - skipped;
    next.results_lost = (lost + length - 1) / length;
    next.items_to_skip = d_to_skip - skipped + next.results_lost * length - lost;
    return next;
}

bool frame_block::check_topology(int, int)
{
    if (detail()) {
        d_resumption = plan();
        d_resumption->sources = sources_of(*this);
        d_resumption->detail = detail();
    }
    return true;
}

bool frame_block::start()
{
    resume();
    return true;
}

void frame_block::resume()
{
    if (!d_resumption)
        return;
    const resumption next = *std::exchange(d_resumption, std::nullopt);
    const bool restarted = next.detail.lock() != detail();
    const std::set<long> sources = sources_of(*this);
    const bool new_stream = std::none_of(sources.begin(), sources.end(),
                                         [&](long id) { return next.sources.count(id); });
    const bool synced = !pmt::is_null(d_sync_key);
    if (synced && !d_skipping && !d_one_frame_a_tag && !new_stream)
        d_logger->warn("the flowgraph was interrupted; waiting for the next sync tag");

    on_results_lost(std::max<std::uint64_t>(next.results_lost, d_gathered > 0));
    d_staged = d_gathered = d_pending = 0;
    d_skipping = synced;
    d_to_skip = new_stream ? 0 : next.items_to_skip;

    const std::string event = restarted ? "the restart" : "unlock()";
    const std::string advice = ", so the start of a round is no longer known. Mark rounds with the "
                               "demapper's sync_tag, or make the source and these blocks anew.";
    if (new_stream)
        d_misframed.clear();
    else if (next.missing.kind == gap::unknown)
        d_misframed =
            event + " dropped an unknown part of the stream at " + next.missing.hidden_by + advice;
    else if (d_to_skip && (restarted || sources != next.sources))
        d_misframed = event + " cut the stream in the middle of a round" + advice;
    else if (next.results_lost)
        d_logger->debug("{} dropped {} frames that were under way", event, next.results_lost);
}

} // namespace gr::oac
