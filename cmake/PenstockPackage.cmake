# Installs the library, and lets find_package(Penstock) find both the installed copy and the build folder.
include(CMakePackageConfigHelpers)
set(package_folder "${CMAKE_INSTALL_LIBDIR}/cmake/Penstock")

install(TARGETS penstock EXPORT PenstockTargets)
install(PROGRAMS ${engine_files} DESTINATION "${engine_destination}")
install(FILES "${PROJECT_SOURCE_DIR}/include/penstock.h" TYPE INCLUDE)
install(FILES "${repository}/LICENSE" "${repository}/THIRD-PARTY-NOTICES.md" TYPE DOC)

configure_package_config_file(
    "${CMAKE_CURRENT_LIST_DIR}/PenstockConfig.cmake.in" PenstockConfig.cmake INSTALL_DESTINATION "${package_folder}")
write_basic_package_version_file(PenstockConfigVersion.cmake COMPATIBILITY SameMajorVersion)
export(EXPORT PenstockTargets NAMESPACE Penstock:: FILE PenstockTargets.cmake)
install(EXPORT PenstockTargets NAMESPACE Penstock:: DESTINATION "${package_folder}")
install(FILES "${PROJECT_BINARY_DIR}/PenstockConfig.cmake" "${PROJECT_BINARY_DIR}/PenstockConfigVersion.cmake"
    DESTINATION "${package_folder}")
