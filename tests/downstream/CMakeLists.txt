# SPDX-License-Identifier: GPL-3.0-or-later
# Another module, which finds the installed kernels. scripts/installs builds it.
cmake_minimum_required(VERSION 3.18)
project(downstream LANGUAGES CXX C)

find_package(gnuradio-oac 0.1 REQUIRED)
add_executable(downstream ../kernels.cc)
target_link_libraries(downstream PRIVATE gnuradio::gnuradio-oac)
