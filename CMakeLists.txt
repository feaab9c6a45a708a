cmake_minimum_required(VERSION 3.21)

# The version is written once, in the header, so that the headers work with no configure step.
file(STRINGS include/gpkmd/core/config.hpp gpkmd_version REGEX "^#define GPKMD_VERSION_")
list(TRANSFORM gpkmd_version REPLACE "^.* " "")
list(JOIN gpkmd_version "." gpkmd_version)

project(gpkmd
  VERSION ${gpkmd_version}
  DESCRIPTION "Oscillation modes, with error bars, from short noisy multichannel records"
  LANGUAGES CXX)

option(GPKMD_BUILD_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(GPKMD_BUILD_EXAMPLES "Build the gpkmd program and the examples" ${PROJECT_IS_TOP_LEVEL})
option(GPKMD_INSTALL "Add the install rules" ${PROJECT_IS_TOP_LEVEL})

include(cmake/dependencies.cmake)
gpkmd_require_eigen()
find_package(Threads REQUIRED)

add_library(gpkmd INTERFACE)
add_library(gpkmd::gpkmd ALIAS gpkmd)
target_compile_features(gpkmd INTERFACE cxx_std_17)
target_include_directories(gpkmd INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_link_libraries(gpkmd INTERFACE Eigen3::Eigen Threads::Threads)
include(cmake/gpkmd-compiled.cmake)

if(GPKMD_INSTALL)
  include(cmake/install.cmake)
endif()

if(GPKMD_BUILD_TESTS OR GPKMD_BUILD_EXAMPLES)
  include(cmake/own_build.cmake)
endif()
if(GPKMD_BUILD_TESTS)
  enable_testing()
endif()
if(GPKMD_BUILD_EXAMPLES)
  add_subdirectory(examples)
endif()
if(GPKMD_BUILD_TESTS)
  add_subdirectory(tests)
endif()
