# shellcheck shell=bash
# What examples/run, tests/run and .ci/run share. Sourcing it moves to the source root.

cd "$(dirname "${BASH_SOURCE[0]}")/.." || exit
jobs=${CMAKE_BUILD_PARALLEL_LEVEL:-$(getconf _NPROCESSORS_ONLN)}
release=build/release

# Installs those of the named Debian packages that are missing, and says so first. Fails where it
# cannot: without apt, or without the right to use it.
install_packages() {
  command -v apt-get >/dev/null || return 1
  local package missing=() apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq)
  for package in "$@"; do
    [[ $(dpkg-query -W -f='${db:Status-Status}' "$package" 2>/dev/null) == installed* ]] ||
      missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  echo "Installing with apt-get: ${missing[*]}" >&2
  ((EUID == 0)) || apt=(sudo "${apt[@]}")
  # One unreachable source fails the update, though the others may hold all that is needed.
  "${apt[@]}" update >&2 || true
  "${apt[@]}" install -y --no-install-recommends "${missing[@]}" >&2
}

# Installs the build tools, the libraries and any further packages named, where it can.
install_dependencies() {
  local tools=()
  command -v "${CXX:-c++}" >/dev/null || tools+=(g++)
  command -v cmake >/dev/null || tools+=(cmake)
  command -v make >/dev/null || tools+=(make)
  install_packages ${tools[@]+"${tools[@]}"} libeigen3-dev libcli11-dev nlohmann-json3-dev "$@" ||
    echo "No system packages were installed; CMake will fetch the libraries that it lacks." >&2
  install_packages libzip-dev libexpat1-dev libfreexl-dev libmatio-dev libhdf5-dev \
    libsndfile1-dev ||
    echo "Excel, MAT and WAV files are read only where their libraries are installed." >&2
  command -v cmake >/dev/null || {
    echo "Install CMake 3.21 or later and a C++17 compiler, then run this again." >&2
    return 1
  }
}

# install_python_packages VENV REQUIREMENTS
# Makes the virtual environment if there is none, and installs what the file lists, once.
install_python_packages() {
  local venv=$1 requirements=$2 installed=$1/${2//\//-}
  cmp -s "$requirements" "$installed" && return
  echo "Installing into $venv: $(tr '\n' ' ' <"$requirements")" >&2
  python3 -c 'import ensurepip' 2>/dev/null || install_packages python3 python3-venv || return
  [[ -x $venv/bin/pip ]] || python3 -m venv "$venv" || return
  "$venv/bin/pip" install --quiet --disable-pip-version-check -r "$requirements" >&2 &&
    cp "$requirements" "$installed"
}

# Installs what the Python module needs to be built and tested. Fails where it cannot.
install_binding_tools() {
  install_python_packages build/venv tests/python/requirements.txt || return
  local headers
  headers=$(build/venv/bin/python -c 'import sysconfig; print(sysconfig.get_path("include"))')
  [[ -e $headers/Python.h ]] || install_packages python3-dev
  [[ -e $headers/Python.h ]]
}

# Sets `binding` to the CMake arguments that build the Python module, or that leave it out.
choose_binding() {
  if install_binding_tools; then
    binding=(-DGPKMD_BUILD_PYTHON=ON "-DPython_EXECUTABLE=$PWD/build/venv/bin/python")
  else
    echo "The Python package is left out: it needs Python 3.10, its headers and pip." >&2
    binding=(-DGPKMD_BUILD_PYTHON=OFF)
  fi
}

# configure PRESET [CMAKE ARGUMENT...]
configure() {
  local preset=$1
  shift
  # Ninja starts a program's files without waiting for the libraries that it links.
  if [[ ! -e build/$preset/CMakeCache.txt ]] && command -v ninja >/dev/null; then
    set -- -G Ninja "$@"
  fi
  cmake --preset "$preset" --log-level=WARNING "$@" >/dev/null
}
