// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/block_registry.h>

#include <algorithm>

namespace gr::oac
{

/*!
 * \brief A block's output message ports, taken over from the scheduler while the block runs.
 *
 * The scheduler tells a block's subscribers to finish before it calls the block's stop(), and a
 * subscriber may finish with messages still in its queue. It cannot tell those that it does not
 * know of, so the subscriptions are kept here, and given back when the last message is handled.
 */
class outlet
{
public:
    explicit outlet(const gr::basic_block_sptr& block)
        : d_block(std::dynamic_pointer_cast<gr::block>(block))
    {
        const pmt::pmt_t ports = block->message_ports_out();
        for (std::size_t n = 0; n < pmt::length(ports); ++n) {
            const pmt::pmt_t port = pmt::vector_ref(ports, n);
            for (auto list = block->message_subscribers(port); pmt::is_pair(list);
                 list = pmt::cdr(list)) {
                const pmt::pmt_t target = pmt::car(list);
                d_subscriptions.push_back(
                    {port, target, global_block_registry.block_lookup(pmt::car(target))});
                block->message_port_unsub(port, target);
            }
        }
    }

    bool has_subscribers(const pmt::pmt_t& port) const
    {
        return std::any_of(d_subscriptions.begin(), d_subscriptions.end(),
                           [&](const subscription& s) { return pmt::eq(s.port, port); });
    }

    void publish(const pmt::pmt_t& port, const pmt::pmt_t& message) const
    {
        for (const subscription& s : d_subscriptions)
            if (const auto block = s.block.lock(); block && pmt::eq(s.port, port))
                block->post(pmt::cdr(s.target), message);
    }

    std::size_t backlog() const
    {
        std::size_t count = 0;
        for (const subscription& s : d_subscriptions) {
            const auto block = std::dynamic_pointer_cast<gr::block>(s.block.lock());
            const pmt::pmt_t port = pmt::cdr(s.target);
            if (block && !has_ended(*block) && !block->empty_handled_p(port))
                count += block->nmsgs(port);
        }
        return count;
    }

    bool stream_has_ended() const
    {
        const auto block = d_block.lock();
        return block && has_ended(*block);
    }

    void give_back() const
    {
        const auto block = d_block.lock();
        if (!block)
            return;
        for (const subscription& s : d_subscriptions)
            block->message_port_sub(s.port, s.target);
        if (has_ended(*block))
            block->notify_msg_neighbors();
    }

private:
    struct subscription {
        pmt::pmt_t port;
        pmt::pmt_t target; //!< the subscriber's alias and port
        std::weak_ptr<gr::basic_block> block;
    };

    static bool has_ended(gr::block& block)
    {
        const gr::block_detail_sptr detail = block.detail();
        return !detail || detail->done() ||
               (!detail->ninputs() && !detail->noutputs() && block.finished());
    }

    const std::weak_ptr<gr::block> d_block;
    std::vector<subscription> d_subscriptions;
};

} // namespace gr::oac
