gpkmd_require_cli11()
gpkmd_require_json()

# All of the program but its main, which gpkmd and gpkmd-mpi share.
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
list(FILTER sources EXCLUDE REGEX "main\\.cpp$")
add_library(gpkmd_shell STATIC ${sources})
target_include_directories(gpkmd_shell PUBLIC "${PROJECT_SOURCE_DIR}/examples")
target_link_libraries(gpkmd_shell
  PUBLIC gpkmd_plot gpkmd_io Threads::Threads
  PRIVATE CLI11::CLI11 nlohmann_json::nlohmann_json)
include("${PROJECT_SOURCE_DIR}/cmake/formats.cmake")
gpkmd_add_formats(gpkmd_shell)
# Three translation units: one for CLI11, one for Eigen and JSON, and one for the formats.
set_target_properties(gpkmd_shell PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
list(FILTER sources EXCLUDE REGEX "arguments\\.cpp$")
set_source_files_properties(${sources} PROPERTIES UNITY_GROUP commands)
gpkmd_optimise_lightly(gpkmd_shell)

gpkmd_add_program(gpkmd-cli SOURCES main.cpp LIBRARIES gpkmd_shell)
set_target_properties(gpkmd-cli PROPERTIES OUTPUT_NAME gpkmd INSTALL_RPATH_USE_LINK_PATH ON)
add_dependencies(gpkmd-threaded gpkmd-cli)
set(programs gpkmd-cli)

# MPI libraries leak at exit and are not instrumented, so a sanitizer would only report on them.
if(NOT GPKMD_SANITIZERS)
  set(MPI_CXX_SKIP_MPICXX ON)
  find_package(MPI QUIET COMPONENTS CXX)
endif()
if(MPI_CXX_FOUND)
  gpkmd_add_program(gpkmd-mpi SOURCES mpi_main.cpp LIBRARIES gpkmd_shell MPI::MPI_CXX)
  # Where MPI lies outside the system's paths, the installed program must still find it.
  set_target_properties(gpkmd-mpi PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
  list(APPEND programs gpkmd-mpi)
endif()

if(GPKMD_INSTALL)
  install(TARGETS ${programs})
endif()
