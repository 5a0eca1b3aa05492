# What `cmake --install` and `cpack` deliver. Paths are relative, so an installation can be moved.
include(CMakePackageConfigHelpers)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/sdpmpi)
set(drop_in_dir ${CMAKE_INSTALL_LIBEXECDIR}/sdpmpi)

file(RELATIVE_PATH from_bin ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
file(RELATIVE_PATH from_drop_in ${CMAKE_INSTALL_FULL_LIBEXECDIR}/sdpmpi ${CMAKE_INSTALL_FULL_LIBDIR})
file(RELATIVE_PATH pkgconfig_to_include ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_FULL_INCLUDEDIR})
set_target_properties(sdpmpi PROPERTIES INSTALL_RPATH $ORIGIN/${from_bin})
set_target_properties(sdpmpi_csdp sdpmpi_sdpa PROPERTIES INSTALL_RPATH $ORIGIN/${from_drop_in})
set_target_properties(sdpmpi sdpmpi_csdp sdpmpi_sdpa sdpmpi_library sdpmpi_python
                      PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)

install(TARGETS sdpmpi)
install(TARGETS sdpmpi_csdp sdpmpi_sdpa DESTINATION ${drop_in_dir})
install(TARGETS sdpmpi_library EXPORT sdpmpi)
install(TARGETS sdpmpi_python DESTINATION sdpmpi COMPONENT python EXCLUDE_FROM_ALL)
install(FILES include/sdpmpi.h TYPE INCLUDE)
install(FILES docs/sdpmpi.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(PROGRAMS examples/check_proof.py DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(DIRECTORY docs/ DESTINATION ${CMAKE_INSTALL_DOCDIR} FILES_MATCHING PATTERN *.md PATTERN *.png)

install(EXPORT sdpmpi NAMESPACE sdpmpi:: FILE sdpmpi-targets.cmake DESTINATION ${package_dir})
write_basic_package_version_file(sdpmpi-config-version.cmake COMPATIBILITY SameMajorVersion)
install(FILES ${CMAKE_CURRENT_LIST_DIR}/sdpmpi-config.cmake ${PROJECT_BINARY_DIR}/sdpmpi-config-version.cmake
        DESTINATION ${package_dir})

list(TRANSFORM MPI_C_INCLUDE_DIRS PREPEND -I OUTPUT_VARIABLE mpi_cflags)
list(JOIN mpi_cflags " " mpi_cflags)
list(JOIN MPI_C_LIBRARIES " " mpi_libs)
configure_file(${CMAKE_CURRENT_LIST_DIR}/sdpmpi.pc.in sdpmpi.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/sdpmpi.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The sdpmpi maintainers")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION math)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS openmpi-bin)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS libopenmpi-dev) # for the header
include(CPack)
