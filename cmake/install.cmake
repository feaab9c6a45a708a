# The package that find_package(gpkmd) loads.
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

set(gpkmd_package_folder "${CMAKE_INSTALL_DATADIR}/cmake/gpkmd")

install(DIRECTORY include/gpkmd DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}"
  FILES_MATCHING PATTERN "*.hpp")
install(FILES LICENSE DESTINATION "${CMAKE_INSTALL_DOCDIR}")
install(TARGETS gpkmd EXPORT gpkmd-targets INCLUDES DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}")
install(EXPORT gpkmd-targets NAMESPACE gpkmd:: DESTINATION "${gpkmd_package_folder}")

write_basic_package_version_file("${PROJECT_BINARY_DIR}/gpkmd-config-version.cmake"
  COMPATIBILITY SameMajorVersion ARCH_INDEPENDENT)
install(FILES cmake/gpkmd-config.cmake cmake/gpkmd-compiled.cmake
  "${PROJECT_BINARY_DIR}/gpkmd-config-version.cmake" DESTINATION "${gpkmd_package_folder}")
