// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/oac/failures.h>

#include <mutex>
#include <utility>

namespace gr::oac
{
namespace
{

std::mutex guard;
std::vector<std::string> failures;

} // namespace

void report_failure(const std::string& block_name, const std::string& cause)
{
    const std::lock_guard lock(guard);
    failures.push_back(block_name + ": " + cause.substr(0, cause.find('\n')));
}

std::vector<std::string> take_failures()
{
    const std::lock_guard lock(guard);
    return std::exchange(failures, {});
}

} // namespace gr::oac
