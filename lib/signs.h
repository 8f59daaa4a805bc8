// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cstdint>
#include <utility>
#include <vector>

namespace gr::oac
{

/*!
 * \brief Shuffle equally many -1 and +1 down each column of `signs`, which is (rows, columns).
 * \param stream four random bytes for each sign, as a little-endian number
 */
inline void balanced_signs(const std::uint8_t* stream, std::size_t rows, std::size_t columns,
                           std::int8_t* signs)
{
    std::vector<std::pair<std::uint32_t, std::size_t>> order(rows);
    for (std::size_t column = 0; column < columns; ++column) {
        for (std::size_t row = 0; row < rows; ++row) {
            const std::uint8_t* at = stream + 4 * (row * columns + column);
            order[row] = {at[0] | at[1] << 8 | at[2] << 16 | std::uint32_t{at[3]} << 24, row};
        }
        std::sort(order.begin(), order.end());
        for (std::size_t row = 0; row < rows; ++row)
            signs[row * columns + column] = order[row].second % 2 ? -1 : 1;
    }
}

//! The mean down each column of `margins`, with `signs` of the same shape taken off.
inline void signed_mean(const float* margins, const std::int8_t* signs, std::size_t rows,
                        std::size_t columns, float* mean)
{
    std::fill_n(mean, columns, 0.f);
    for (std::size_t row = 0; row < rows; ++row, margins += columns, signs += columns)
        for (std::size_t column = 0; column < columns; ++column)
            mean[column] += margins[column] * signs[column];
    for (std::size_t column = 0; column < columns; ++column)
        mean[column] /= rows;
}

} // namespace gr::oac
