# What released commits offered must keep working. These files stay as they were released, so the
# project's formatting and warnings do not apply to them. This is no CMakeLists.txt because
# surface.py takes every .txt file here for a release.
file(GLOB programs CONFIGURE_DEPENDS "${CMAKE_CURRENT_LIST_DIR}/*.cpp")
foreach(program IN LISTS programs)
  cmake_path(GET program STEM commit)
  gpkmd_add_program(released_${commit} SOURCES ${program} LIBRARIES gpkmd_plot gpkmd_io)
  gpkmd_optimise_lightly(released_${commit})
  set_target_properties(released_${commit} PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
  if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
    set_source_files_properties(${program} PROPERTIES COMPILE_OPTIONS -Wno-error)
  endif()
  add_test(NAME "released: a program written against ${commit}" COMMAND released_${commit})
endforeach()

if(TARGET gpkmd-cli)
  gpkmd_add_script_test("released: flags, JSON keys and CSV columns" released/surface.py
    $<TARGET_FILE:gpkmd-cli>)
endif()
