// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/oac/failures.h>

#include <algorithm>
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
    const std::string line = block_name + ": " + cause.substr(0, cause.find('\n'));
    // A block that has failed does so again after every unlock().
    if (std::find(failures.begin(), failures.end(), line) == failures.end())
        failures.push_back(line);
}

std::vector<std::string> take_failures()
{
    const std::lock_guard lock(guard);
    return std::exchange(failures, {});
}

} // namespace gr::oac
