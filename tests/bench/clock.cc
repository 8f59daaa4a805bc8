// SPDX-License-Identifier: GPL-3.0-or-later
/*
 * Preloaded, this gives a program the air's slow clock as CLOCK_BOOTTIME. A node times a Pluto's
 * pauses by that, and would otherwise take each wait of the slow clock for an overflow.
 */
#include "air.h"

#include <dlfcn.h>

#include <cstdlib>
#include <ctime>

extern "C" int clock_gettime(clockid_t id, timespec* time) noexcept
{
    static const auto real =
        reinterpret_cast<int (*)(clockid_t, timespec*)>(dlsym(RTLD_NEXT, "clock_gettime"));
    if (id != CLOCK_BOOTTIME)
        return real(id, time);
    static const auto* const air = new bench::antenna(std::getenv("BENCH_AIR"), 0);
    const std::int64_t ns = air->now() * 1e9 / air->rate();
    *time = {ns / 1'000'000'000, ns % 1'000'000'000};
    return 0;
}
