# shellcheck shell=bash disable=SC2034
# Sourced by the other scripts: Debian's packages, and the CMake configuration.

build_packages=(g++ cmake ninja-build pkg-config binutils libfmt-dev libspdlog-dev libcli11-dev
  nlohmann-json3-dev libhwloc-dev libdw-dev libzydis-dev)
test_packages=(libboost-dev doctest-dev libgtest-dev libbenchmark-dev relacy-dev python3 git make meson
  catch2 ccache gdb)
library_packages=(libboost-dev libconcurrentqueue-dev libreaderwriterqueue-dev libtbb-dev libatomic-queue-dev
  libxenium-dev libcds-dev libcuckoo-dev libck-dev libboost-thread-dev libabsl-dev liburcu-dev)
browser_packages=(chromium chromium-driver python3-selenium)

# Installs the packages that are missing. Without dpkg it only names what is needed.
install_missing() {
  if ! command -v dpkg-query >/dev/null || ! command -v apt-get >/dev/null; then
    echo "This is not Debian. Jostle needs your system's equivalents of: $*" >&2
    return
  fi
  local package missing=() as_root=()
  for package in "$@"; do
    [ "$(dpkg-query -W -f='${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || missing+=("$package")
  done
  [ ${#missing[@]} -gt 0 ] || return 0
  echo "Installing with apt-get: ${missing[*]}" >&2
  if [ "$(id -u)" -ne 0 ]; then
    if ! command -v sudo >/dev/null; then
      echo "That needs root, and there is no sudo. Install them, then run this again." >&2
      exit 2
    fi
    as_root=(sudo)
  fi
  "${as_root[@]}" apt-get update -qq >&2
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
}

# configure FOLDER [CMAKE ARGUMENT...]
configure() {
  local folder=$1 generator=()
  shift
  if [ ! -e "$folder/CMakeCache.txt" ] && command -v ninja >/dev/null; then generator=(-G Ninja); fi
  cmake -S . -B "$folder" "${generator[@]}" --log-level=WARNING "$@" >&2
}

# build FOLDER [CMAKE ARGUMENT...]
build() {
  cmake --build "$1" --parallel "$(nproc)" "${@:2}" >&2
}

fail() {
  echo "$(basename "$0"): $1" >&2
  exit 2
}

# Prints the comment at the top of a script, and exits.
usage_of() {
  sed -n '2,/^[^#]/s/^# \?//p' "$(cd "${caller:-.}" && realpath -- "$1")"
  exit 0
}

# Of two exit statuses: bad input counts before a violation, and that before an open question.
worse_status() {
  local status
  for status in 2 1 3 0; do
    if [ "$1" = "$status" ] || [ "$2" = "$status" ]; then break; fi
  done
  # Any other status means that a program died.
  if [ "$1" -gt 3 ] || [ "$2" -gt 3 ]; then status=1; fi
  echo "$status"
}
