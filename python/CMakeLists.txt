# SPDX-License-Identifier: GPL-3.0-or-later
# GNU Radio's CMake files have chosen its own Python. pybind11 must be the one that built GNU Radio
# too, so it is never fetched.
find_package(pybind11 REQUIRED)

file(GLOB bindings CONFIGURE_DEPENDS oac/bindings/*.cc)
pybind11_add_module(_native NO_EXTRAS ${bindings})
target_link_libraries(_native PRIVATE gnuradio-oac)
target_compile_definitions(_native PRIVATE OAC_VERSION="${PROJECT_VERSION}")

# conda-forge builds GNU Radio with these blank, and modules that differ cannot share its types.
file(READ ${Gnuradio_DIR}/GrPybind.cmake gr_pybind)
if(gr_pybind MATCHES "PYBIND11_BUILD_ABI")
    target_compile_definitions(_native PRIVATE PYBIND11_BUILD_ABI="" PYBIND11_COMPILER_TYPE="")
endif()

if(SKBUILD)
    set(modules_dir .)
    set(share_dir ${SKBUILD_DATA_DIR}/share/gnuradio)
else()
    if(NOT requested_python_dir)
        # Debian's Python looks in dist-packages, and under /usr in a folder with no minor version.
        set(version ${PYTHON_VERSION_MAJOR}.${PYTHON_VERSION_MINOR})
        if(NOT EXISTS /etc/debian_version OR NOT PYTHON_EXECUTABLE MATCHES "^/usr/bin/")
            set(GR_PYTHON_DIR lib/python${version}/site-packages)
        elseif(CMAKE_INSTALL_PREFIX STREQUAL "/usr")
            set(GR_PYTHON_DIR lib/python3/dist-packages)
        else()
            set(GR_PYTHON_DIR lib/python${version}/dist-packages)
        endif()
    endif()
    set(modules_dir ${GR_PYTHON_DIR})
    set(share_dir share/gnuradio)

    get_filename_component(python_dir ${GR_PYTHON_DIR} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
    file(RELATIVE_PATH to_library ${python_dir}/gnuradio/oac ${CMAKE_INSTALL_FULL_LIBDIR})
    file(RELATIVE_PATH to_python ${CMAKE_INSTALL_FULL_BINDIR} ${python_dir})
    set_target_properties(_native PROPERTIES INSTALL_RPATH "$ORIGIN/${to_library}")
    # Linux cuts a first line short, and ends its path at a space. Then the shell starts Python, with
    # a line that Python takes for a string.
    set(launcher "#!${PYTHON_EXECUTABLE}")
    string(LENGTH "${launcher}" launcher_len)
    if(launcher_len GREATER 127 OR launcher MATCHES " ")
        set(launcher "#!/bin/sh\n\"exec\" \"${PYTHON_EXECUTABLE}\" \"$0\" \"$@\"")
    endif()
    configure_file(gr_oac.in gr_oac @ONLY)
    install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/gr_oac DESTINATION ${CMAKE_INSTALL_BINDIR})
endif()

set(package_dir ${modules_dir}/gnuradio/oac)
set_target_properties(_native PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
install(FILES gr_oac.py DESTINATION ${modules_dir})
install(TARGETS _native DESTINATION ${package_dir})
install(DIRECTORY oac/ DESTINATION ${package_dir} FILES_MATCHING PATTERN *.py PATTERN *.pyi PATTERN py.typed
    PATTERN *.html
    PATTERN bindings EXCLUDE PATTERN __pycache__ EXCLUDE)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/grc/ DESTINATION ${share_dir}/grc/blocks)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/examples/ DESTINATION ${share_dir}/examples/oac
    PATTERN __pycache__ EXCLUDE)
