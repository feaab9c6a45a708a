# gpkmd::compiled: the heavy code as a static library. It is built in the user's own tree, with the
# user's compiler, flags and Eigen, and only if something links it. The source tree and the
# installed package both include this file.
function(gpkmd_add_compiled_library)
  set(folder "${CMAKE_CURRENT_BINARY_DIR}/gpkmd-compiled")
  file(CONFIGURE OUTPUT "${folder}/alignment.cpp" CONTENT [[
#include <gpkmd/core/types.hpp>
template <>
bool gpkmd::detail::give_gpkmd_compiled_the_same_march_flags<EIGEN_DEFAULT_ALIGN_BYTES>() {
  return true;
}
]])
  set(sources "${folder}/alignment.cpp")
  foreach(module IN ITEMS core gp kmd modal io plot)
    file(CONFIGURE OUTPUT "${folder}/${module}.cpp"
      CONTENT "#include <gpkmd/${module}/compiled.hpp>\n")
    list(APPEND sources "${folder}/${module}.cpp")
  endforeach()
  add_library(gpkmd_compiled STATIC EXCLUDE_FROM_ALL ${sources})
  add_library(gpkmd::compiled ALIAS gpkmd_compiled)
  target_link_libraries(gpkmd_compiled PUBLIC gpkmd::gpkmd)
  target_compile_definitions(gpkmd_compiled
    PUBLIC GPKMD_SEPARATE_COMPILATION INTERFACE GPKMD_DETAIL_CHECK_ALIGNMENT)
  set_target_properties(gpkmd_compiled PROPERTIES
    POSITION_INDEPENDENT_CODE ON EXPORT_COMPILE_COMMANDS OFF)
  # Eigen's templates fill more sections than a Windows object file holds by default.
  if(MSVC)
    target_compile_options(gpkmd_compiled PRIVATE /bigobj)
  elseif(MINGW AND CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    target_compile_options(gpkmd_compiled PRIVATE -Wa,-mbig-obj)
  endif()
endfunction()

if(NOT TARGET gpkmd::compiled)
  gpkmd_add_compiled_library()
endif()
