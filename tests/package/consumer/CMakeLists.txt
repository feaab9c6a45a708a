cmake_minimum_required(VERSION 3.21)
project(consumer LANGUAGES CXX)

if(GPKMD_URL)
  include(FetchContent)
  FetchContent_Declare(gpkmd GIT_REPOSITORY ${GPKMD_URL} GIT_TAG ${GPKMD_COMMIT})
  FetchContent_MakeAvailable(gpkmd)

  get_property(targets DIRECTORY "${gpkmd_SOURCE_DIR}" PROPERTY BUILDSYSTEM_TARGETS)
  get_property(folders DIRECTORY "${gpkmd_SOURCE_DIR}" PROPERTY SUBDIRECTORIES)
  get_property(packages GLOBAL PROPERTY PACKAGES_FOUND)
  list(REMOVE_ITEM packages Eigen3 Git Threads)
  if(NOT targets STREQUAL "gpkmd;gpkmd_compiled" OR folders OR packages OR CMAKE_BUILD_TYPE)
    message(FATAL_ERROR "As a subproject gpkmd may only add two targets, and find Eigen and threads: "
      "targets '${targets}', folders '${folders}', packages '${packages}', "
      "build type '${CMAKE_BUILD_TYPE}'")
  endif()
else()
  find_package(gpkmd 0.1 REQUIRED)
endif()

add_executable(consumer main.cpp ritz.cpp)
target_link_libraries(consumer PRIVATE gpkmd::gpkmd)

add_executable(separate EXCLUDE_FROM_ALL main.cpp ritz.cpp)
target_link_libraries(separate PRIVATE gpkmd::compiled)

# As -march=native on one target would make it.
add_executable(misaligned EXCLUDE_FROM_ALL main.cpp ritz.cpp)
target_link_libraries(misaligned PRIVATE gpkmd::compiled)
target_compile_definitions(misaligned PRIVATE EIGEN_MAX_ALIGN_BYTES=64)
