option(GPKMD_BUILD_BENCHMARKS "Build the benchmarks with everything else, not only by name" OFF)

# A wheel holds the Python module alone, and needs none of the programs' libraries.
if(SKBUILD_PROJECT_NAME STREQUAL "gpkmd")
  add_subdirectory(python)
  return()
endif()

file(GLOB lists CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" */CMakeLists.txt)
foreach(list IN LISTS lists)
  cmake_path(GET list PARENT_PATH folder)
  if(folder STREQUAL "benchmarks" AND NOT GPKMD_BUILD_BENCHMARKS)
    add_subdirectory(${folder} EXCLUDE_FROM_ALL)
  else()
    add_subdirectory(${folder})
  endif()
endforeach()

gpkmd_add_program(gpkmd-quick-start SOURCES quick_start.cpp LIBRARIES gpkmd_modal)
add_test(NAME quick_start COMMAND gpkmd-quick-start)
