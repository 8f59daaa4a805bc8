// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/oac/api.h>

#include <optional>
#include <set>

namespace gr::oac
{

/*!
 * \brief The adapter from a kernel over whole frames to a block.
 *
 * Frames that lie whole in the scheduler's buffers are processed in place. The rest are pieced
 * together here, so no frame is too large and no result depends on how the stream is cut. A tag on
 * input 0 comes out on the first item of its frame's result, on every output. If the kernel
 * throws, the block reports the cause (see failures.h) and ends its stream.
 *
 * GNU Radio empties every buffer on unlock() and on a restart. After unlock() the block counts
 * what was lost upstream, and skips to the start of the next whole result. It ends with the cause
 * if that cannot be counted, or if a restart cut a result, since the source may have been rewound.
 * A block with a sync tag waits for the next tag instead.
 */
class OAC_API frame_block : public gr::block
{
public:
    bool check_topology(int ninputs, int noutputs) override;
    bool start() override;
    void forecast(int noutput_items, gr_vector_int& ninput_items_required) final;
    int general_work(int noutput_items, gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) final;

protected:
    struct ports {
        std::vector<int> item_sizes;
        std::size_t items_per_frame;
        std::size_t required = 1; //!< the ports after so many are optional
    };

    //! The item size of a vector of `count`.
    template <class Item>
    static int vector_size(std::size_t count = 1)
    {
        return count * sizeof(Item);
    }

    //! \param frames_per_result input frames that make one output frame
    frame_block(const std::string& name, const ports& in, const ports& out,
                std::size_t frames_per_result = 1);

    /*!
     * \brief Start a frame at each tag with this key, and skip what comes before the first.
     * \param one_frame also skip from the end of that frame to the next tag
     */
    void start_frames_at(const std::string& tag_key, bool one_frame);

    //! What becomes of the `num_sensors` tags. `supply` adds one if no block before this one did.
    enum class sensor_tags { forward, supply, drop };

    /*!
     * \brief Warn, and put a `mismatch` tag with the warning on the result, if the `num_sensors`
     * tags of one result do not add up to this count. 0 is any count.
     */
    void expect_sensors(std::size_t count, sensor_tags tags);

    /*!
     * \brief Turn `frames` input frames into as many results, on the ports that are connected.
     *
     * Where a result takes several frames they come one a call, and the last call writes it.
     */
    virtual void process(const gr_vector_const_void_star& in, const gr_vector_void_star& out,
                         std::size_t frames) = 0;

    //! How many of these frames process() should get now, from 1 up. The others wait for a later
    //! call.
    virtual std::size_t frames_wanted(std::size_t possible) const { return possible; }

    //! How many frames of the current result came before this call of process().
    std::size_t frames_gathered() const { return d_gathered; }

    //! So many results will never be finished, the current one first. Drop what is gathered.
    virtual void on_results_lost(std::uint64_t) {}

private:
    struct buffers;

    //! What is missing from a stream between its last item read and its next.
    struct gap {
        enum { counted, up_to_a_start, unknown } kind;
        std::uint64_t items = 0;
        std::string hidden_by = {}; //!< the block that makes it unknown
    };

    //! How the block goes on after its buffers have been emptied.
    struct resumption {
        gap missing;
        std::uint64_t results_lost = 0, items_to_skip = 0;
        std::set<long> sources = {};
        std::weak_ptr<block_detail> detail = {};
    };

    static gap gap_before(const block& reader);
    static gap gap_after(block& writer);
    resumption plan() const;
    void resume();

    void run(buffers& io);
    void drain(buffers& io);
    void take(buffers& io, std::size_t available);
    void forward_tags(const buffers& io, std::size_t count);
    void check_sensors(std::uint64_t result_start);

    const ports d_in, d_out;
    const std::size_t d_frames_per_result;
    pmt::pmt_t d_sync_key = pmt::PMT_NIL;
    bool d_one_frame_a_tag = false;
    bool d_skipping = false;
    std::optional<resumption> d_resumption;
    std::string d_misframed;     //!< why the block cannot go on, if it cannot
    std::uint64_t d_to_skip = 0; //!< items left of a result whose start was lost
    std::size_t d_staged = 0;    //!< items of an unfinished input frame
    std::size_t d_gathered = 0;  //!< frames of an unfinished result
    std::size_t d_pending = 0;   //!< items of a result that are still to go out
    long d_sensors_expected = 0, d_sensors_tagged = 0;
    sensor_tags d_sensor_tags = sensor_tags::forward;
    std::vector<std::vector<char>> d_in_stage, d_out_stage;
    std::vector<tag_t> d_tags;
    gr_vector_const_void_star d_from;
    gr_vector_void_star d_to;
};

} // namespace gr::oac
