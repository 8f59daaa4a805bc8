# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.18)
project(gr-oac VERSION 1.1.0 LANGUAGES CXX C
        DESCRIPTION "Over-the-air majority vote for GNU Radio")

option(OAC_WARNINGS_AS_ERRORS "Stop at any compiler warning" OFF)
option(OAC_PLAIN_KERNELS "Build only the portable copy of each vectorised kernel" OFF)
option(OAC_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)
option(OAC_PYTHON "Build the Python package, the GRC blocks and gr_oac" ON)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

include(GNUInstallDirs)
# GNU Radio fills this in if the user has not, on Debian with a folder that Python never searches.
set(requested_python_dir ${GR_PYTHON_DIR})
find_package(Gnuradio 3.10 REQUIRED COMPONENTS blocks fec fft)

add_compile_options(-Wall -Wextra -Wno-psabi)
if(OAC_WARNINGS_AS_ERRORS)
    add_compile_options(-Werror)
endif()
if(OAC_SANITIZE)
    add_compile_options(-g -fsanitize=address,undefined -fno-sanitize-recover=all)
    add_link_options(-fsanitize=address,undefined)
endif()

add_subdirectory(lib)
if(OAC_PYTHON)
    add_subdirectory(python)
endif()
if(NOT SKBUILD)
    enable_testing()
    add_subdirectory(tests)
    include(cmake/Package.cmake)
endif()
