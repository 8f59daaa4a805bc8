# SPDX-License-Identifier: GPL-3.0-or-later
add_executable(test_kernels kernels.cc)
target_link_libraries(test_kernels PRIVATE gnuradio-oac)
add_test(NAME kernels COMMAND test_kernels)

add_executable(test_beacon_fuzz beacon_fuzz.cc)
target_link_libraries(test_beacon_fuzz PRIVATE gnuradio-oac)
add_test(NAME beacon_fuzz COMMAND test_beacon_fuzz)

foreach(release 0.1.0 1.0.0)
    add_executable(test_headers_${release} release/${release}/headers.cc)
    target_link_libraries(test_headers_${release} PRIVATE gnuradio-oac)
    add_test(NAME headers_${release} COMMAND test_headers_${release})
endforeach()

if(OAC_PYTHON)
    # Installs under the build folder and flies from there. scripts/test runs the Python tests.
    set(staged ${CMAKE_CURRENT_BINARY_DIR}/staged)
    add_test(NAME stage COMMAND ${CMAKE_COMMAND} -E env DESTDIR=${staged}
        ${CMAKE_COMMAND} --install ${PROJECT_BINARY_DIR})
    add_test(NAME flight COMMAND ${staged}${CMAKE_INSTALL_FULL_BINDIR}/gr_oac fly --seed 1 --json)
    set_tests_properties(stage PROPERTIES FIXTURES_SETUP installed)
    set_tests_properties(flight PROPERTIES FIXTURES_REQUIRED installed)
endif()
