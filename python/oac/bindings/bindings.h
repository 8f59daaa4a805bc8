// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <pybind11/complex.h>
#include <pybind11/functional.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <gnuradio/gr_complex.h>

#include <memory>
#include <stdexcept>

namespace py = pybind11;
using namespace pybind11::literals;

void bind_schemes(py::module_& module);
void bind_ofdm(py::module_& module);
void bind_channels(py::module_& module);
void bind_blocks(py::module_& module);
void bind_link(py::module_& module);
void bind_air(py::module_& module);
void bind_transceiver(py::module_& module);
void bind_benchmarks(py::module_& module);

template <class T>
using array = py::array_t<T, py::array::c_style | py::array::forcecast>;

//! The Python layer checks shapes and words the errors. This keeps a kernel within its buffer.
template <class T>
std::size_t count_rows(const array<T>& values, std::size_t row_size)
{
    if (!row_size || values.size() % row_size)
        throw std::invalid_argument("the array is not a whole number of rows");
    return values.size() / row_size;
}

template <class T>
void require_size(const array<T>& values, std::size_t size)
{
    if (static_cast<std::size_t>(values.size()) != size)
        throw std::invalid_argument("the array has the wrong size");
}

inline array<gr_complex> to_array(const std::vector<gr_complex>& samples)
{
    return array<gr_complex>(samples.size(), samples.data());
}

template <class Work>
auto without_gil(Work work)
{
    const py::gil_scoped_release release;
    return work();
}

//! Copy what a Python function returned.
template <class T>
void copy_result(const py::object& result, std::size_t count, T* out)
{
    const array<T> values = result;
    require_size(values, count);
    std::copy_n(values.data(), count, out);
}

//! A reference that any thread may drop, as the scheduler's threads do.
inline std::shared_ptr<py::object> share(py::object object)
{
    return {new py::object(std::move(object)), [](py::object* held) {
                const py::gil_scoped_acquire gil;
                delete held;
            }};
}
