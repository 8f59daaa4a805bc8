# SPDX-License-Identifier: GPL-3.0-or-later
# A wheel has no place for a shared library, so there the kernels go inside the Python module.
if(SKBUILD)
    add_library(gnuradio-oac STATIC)
else()
    add_library(gnuradio-oac SHARED)
endif()

file(GLOB sources CONFIGURE_DEPENDS *.cc)
target_sources(gnuradio-oac PRIVATE ${sources})
target_include_directories(gnuradio-oac PUBLIC
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:include>)
target_link_libraries(gnuradio-oac
    PUBLIC gnuradio::gnuradio-runtime gnuradio::gnuradio-fft
    PRIVATE gnuradio::gnuradio-blocks gnuradio::gnuradio-fec)
target_compile_features(gnuradio-oac PUBLIC cxx_std_17)
target_compile_definitions(gnuradio-oac PRIVATE
    gnuradio_oac_EXPORTS $<$<BOOL:${OAC_PLAIN_KERNELS}>:OAC_PLAIN_KERNELS>)

# These let loops vectorise and keep NaN checks working. -ffast-math would break the checks, and
# change denormals for the whole process.
target_compile_options(gnuradio-oac PRIVATE -fno-math-errno -ffp-contract=off
    $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range> $<$<CONFIG:Release>:-O3>)

if(NOT SKBUILD)
    include(CMakePackageConfigHelpers)
    set(config_dir ${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-oac)
    set_target_properties(gnuradio-oac PROPERTIES
        VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR}
        INSTALL_RPATH_USE_LINK_PATH ON)
    # Every release keeps the headers of those before it working, 0.1 included.
    write_basic_package_version_file(gnuradio-oacConfigVersion.cmake
        COMPATIBILITY AnyNewerVersion)
    install(TARGETS gnuradio-oac EXPORT targets)
    install(EXPORT targets NAMESPACE gnuradio:: FILE gnuradio-oacTargets.cmake
        DESTINATION ${config_dir})
    install(FILES ${PROJECT_SOURCE_DIR}/cmake/gnuradio-oacConfig.cmake
        ${CMAKE_CURRENT_BINARY_DIR}/gnuradio-oacConfigVersion.cmake DESTINATION ${config_dir})
    install(DIRECTORY ${PROJECT_SOURCE_DIR}/include/ DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
endif()
