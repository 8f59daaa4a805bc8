# `cpack` makes a Debian package. Configure with -DCMAKE_INSTALL_PREFIX=/usr first.
set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The gr-oac authors")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION hamradio)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS
    "gnuradio, python3-bs4, python3-matplotlib, python3-pymap3d, python3-scipy, python3-tqdm, python3-yaml, python3-zmq")
set(CPACK_STRIP_FILES ON)
include(CPack)
