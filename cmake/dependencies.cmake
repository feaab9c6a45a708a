# Each dependency comes from the parent project, else from the system, else from a release that is
# pinned by its commit's hash, since a tag can be moved. Git cannot clone a hash shallowly.

# Downloads a header-only release and names its headers `target`. The release's own CMakeLists.txt
# is not run, since it would add options, tests and install rules to this build.
function(gpkmd_fetch_headers name target repository commit headers)
  message(STATUS "gpkmd: ${name} is not installed; fetching it from ${repository}")
  include(FetchContent)
  FetchContent_Declare(${name}
    GIT_REPOSITORY ${repository} GIT_TAG ${commit} GIT_SUBMODULES "" SOURCE_SUBDIR headers-only)
  FetchContent_MakeAvailable(${name})
  FetchContent_GetProperties(${name} SOURCE_DIR source)
  add_library(${target} INTERFACE IMPORTED)
  target_include_directories(${target} INTERFACE "${source}/${headers}")
endfunction()

function(gpkmd_require_eigen)
  if(NOT TARGET Eigen3::Eigen)
    # No version is named: Eigen 5 rejects a request for 3.4, and 3.4.0 rejects a range.
    find_package(Eigen3 QUIET NO_MODULE)
  endif()
  if(NOT TARGET Eigen3::Eigen)
    gpkmd_fetch_headers(eigen Eigen3::Eigen https://gitlab.com/libeigen/eigen.git
      3147391d946bb4b6c68edd901f2add6ac1f31f8c .)  # 3.4.0
  elseif(Eigen3_VERSION AND Eigen3_VERSION VERSION_LESS 3.4)
    message(FATAL_ERROR "gpkmd needs Eigen 3.4 or later, but found ${Eigen3_VERSION}. Set "
      "Eigen3_DIR to a newer one, or CMAKE_DISABLE_FIND_PACKAGE_Eigen3=ON to have one fetched.")
  endif()
endfunction()

function(gpkmd_require_cli11)
  if(NOT TARGET CLI11::CLI11)
    find_package(CLI11 2.1 QUIET)
  endif()
  if(NOT TARGET CLI11::CLI11)
    gpkmd_fetch_headers(cli11 CLI11::CLI11 https://github.com/CLIUtils/CLI11.git
      70f8072f9dd2292fd0b9f9e5f58e279f60483ed3 include)  # 2.1.2
  endif()
endfunction()

function(gpkmd_require_json)
  if(NOT TARGET nlohmann_json::nlohmann_json)
    find_package(nlohmann_json 3.9 QUIET)
  endif()
  if(NOT TARGET nlohmann_json::nlohmann_json)
    gpkmd_fetch_headers(json nlohmann_json::nlohmann_json https://github.com/nlohmann/json.git
      bc889afb4c5bf1c0d8ee29ef35eaaf4c8bef8a5d include)  # 3.11.2
  endif()
endfunction()

# Provides Catch2::Catch2WithMain and catch_discover_tests, from Catch2 2.13 or 3.
function(gpkmd_require_catch2)
  find_package(Catch2 QUIET)
  if(Catch2_FOUND)
    include("${Catch2_DIR}/Catch.cmake")
  else()
    message(STATUS "gpkmd: Catch2 is not installed; fetching it")
    include(FetchContent)
    FetchContent_Declare(catch2 GIT_REPOSITORY https://github.com/catchorg/Catch2.git
      GIT_TAG fa43b77429ba76c462b1898d6cd2f2d7a9416b14)  # 3.7.1
    FetchContent_MakeAvailable(catch2)
    target_compile_features(Catch2 PUBLIC cxx_std_17)
    include("${catch2_SOURCE_DIR}/extras/Catch.cmake")
  endif()
  if(NOT TARGET Catch2::Catch2WithMain)
    set(main "${CMAKE_CURRENT_BINARY_DIR}/catch_main.cpp")
    file(CONFIGURE OUTPUT "${main}"
      CONTENT "#define CATCH_CONFIG_MAIN\n#include <catch2/catch.hpp>\n")
    add_library(gpkmd_catch_main STATIC "${main}")
    target_compile_features(gpkmd_catch_main PUBLIC cxx_std_17)
    target_link_libraries(gpkmd_catch_main PUBLIC Catch2::Catch2)
    add_library(Catch2::Catch2WithMain ALIAS gpkmd_catch_main)
  endif()
endfunction()
