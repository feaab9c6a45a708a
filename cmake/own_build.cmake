# How the project's own programs and tests are built. None of this reaches a user of gpkmd::gpkmd.

option(GPKMD_WARNINGS_AS_ERRORS "Fail on a compiler warning" OFF)
set(GPKMD_SANITIZERS "" CACHE STRING "A value for -fsanitize, such as address,undefined")

get_property(gpkmd_multi_config GLOBAL PROPERTY GENERATOR_IS_MULTI_CONFIG)
if(PROJECT_IS_TOP_LEVEL AND NOT gpkmd_multi_config AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "The build type" FORCE)
endif()
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/bin")

add_library(gpkmd_settings INTERFACE)
target_link_libraries(gpkmd_settings INTERFACE gpkmd::gpkmd)
target_compile_definitions(gpkmd_settings INTERFACE GPKMD_SEPARATE_COMPILATION)
if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  target_compile_options(gpkmd_settings INTERFACE
    -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wno-sign-conversion
    $<$<BOOL:${GPKMD_WARNINGS_AS_ERRORS}>:-Werror>)
endif()
if(GPKMD_SANITIZERS)
  target_compile_options(gpkmd_settings INTERFACE
    -fsanitize=${GPKMD_SANITIZERS} -fno-sanitize-recover=all -fno-omit-frame-pointer)
  target_link_options(gpkmd_settings INTERFACE -fsanitize=${GPKMD_SANITIZERS})
  if(CMAKE_CXX_COMPILER_ID MATCHES "Clang")
    target_compile_options(gpkmd_settings INTERFACE
      "-fsanitize-ignorelist=${PROJECT_SOURCE_DIR}/cmake/unchecked.txt")
  endif()
endif()

# gpkmd_<module>: the module's heavy functions, compiled once for every program and test.
function(gpkmd_add_module module)
  add_library(gpkmd_${module} STATIC EXCLUDE_FROM_ALL "${PROJECT_SOURCE_DIR}/cmake/module.cpp")
  target_compile_definitions(gpkmd_${module} PRIVATE
    "GPKMD_MODULE_HEADER=\"gpkmd/${module}/compiled.hpp\"")
  target_link_libraries(gpkmd_${module} PUBLIC ${ARGN})
  # The Python module links these objects too. Hidden names let them inline as a program's do.
  set_target_properties(gpkmd_${module} PROPERTIES
    POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden)
endfunction()

gpkmd_add_module(core gpkmd_settings)
gpkmd_add_module(gp gpkmd_core)
gpkmd_add_module(kmd gpkmd_gp)
gpkmd_add_module(modal gpkmd_kmd)
gpkmd_add_module(plot gpkmd_modal)
gpkmd_add_module(io gpkmd_core)

# For code that mostly formats text or asserts: it takes long to optimise, and little time is spent
# in it.
function(gpkmd_optimise_lightly target)
  if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
    target_compile_options(${target} PRIVATE $<$<CONFIG:Release>:-O1>)
  endif()
  if(GPKMD_SANITIZERS)
    target_compile_options(${target} PRIVATE -O0)
  endif()
endfunction()
gpkmd_optimise_lightly(gpkmd_plot)

# gpkmd_add_program(<name> SOURCES <file>... LIBRARIES <target>...)
# An executable in bin/ that may start threads and include "support/..." from examples/.
function(gpkmd_add_program name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;LIBRARIES")
  add_executable(${name} ${arg_SOURCES})
  target_include_directories(${name} PRIVATE "${PROJECT_SOURCE_DIR}/examples")
  target_link_libraries(${name} PRIVATE ${arg_LIBRARIES} gpkmd_settings)
endfunction()

# What the tests labelled "threads" need, so that ThreadSanitizer builds no more than that.
add_custom_target(gpkmd-threaded)
