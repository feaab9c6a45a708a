# What pip's build differs in. pyproject.toml has CMake read this straight after project().
set(GPKMD_BUILD_PYTHON ON CACHE BOOL "")
set(GPKMD_BUILD_TESTS OFF CACHE BOOL "")
set(GPKMD_INSTALL OFF CACHE BOOL "")

# The Eigen that pip installs for the build lies below site-packages. The system's comes first.
list(TRANSFORM CMAKE_PREFIX_PATH APPEND /cmeel.prefix OUTPUT_VARIABLE gpkmd_pip_prefixes)
list(APPEND CMAKE_SYSTEM_PREFIX_PATH ${gpkmd_pip_prefixes})
