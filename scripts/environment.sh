# shellcheck shell=bash
# The set-up that the scripts share. Source it, then call `activate`.
#
# Everything lands in the user's cache. A venv holds only third-party packages and is named after
# its pins, so clones share it and a changed pin gets a new one.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
cache=${XDG_CACHE_HOME:-$HOME/.cache}/modbus-equipment

say() {
  echo "==> $*" >&2
}

fail() {
  echo "error: $*" >&2
  exit 1
}

# Installs Debian packages, or fails where that is not ours to do.
apt_install() {
  [[ $EUID == 0 ]] && command -v apt-get >/dev/null || return 1
  say "Installing $*"
  apt-get -qq update >&2 &&
    DEBIAN_FRONTEND=noninteractive apt-get -qq install -y --no-install-recommends "$@" >&2
}

need_chromium() {
  command -v chromium >/dev/null || apt_install chromium || fail "This needs chromium on the PATH."
}

# Waits for the set-up lock, and holds it until the calling subshell ends.
lock_cache() {
  exec 9>"$cache/setup.lock"
  if command -v flock >/dev/null; then
    flock 9
  else # macOS
    perl -e 'open(my $lock, ">&=", 9) or die; flock($lock, 2) or die'
  fi
}

# Sets $uv.
find_uv() {
  uv=$(command -v uv) && "$uv" --version >/dev/null 2>&1 && return
  uv=$cache/uv/bin/uv
  [[ -x $uv ]] && return
  python3 -m pip --version >/dev/null 2>&1 || apt_install python3-pip ||
    fail "Install uv, or Python 3 with pip, and run this again."
  say "Installing uv"
  python3 -m pip install --quiet --upgrade --target "$cache/uv" "$(grep '^uv==' "$root/requirements.txt")" >&2
}

# Sets $python.
find_python() {
  local wanted='>=3.14.2,<3.15' from_debian=$cache/python3.14
  python=$("$uv" python find --system --no-project "$wanted" 2>/dev/null) && return
  if [[ ! -e $from_debian/.complete ]]; then
    say "Getting Python 3.14"
    if "$uv" python install --quiet --no-bin "$wanted"; then
      python=$("$uv" python find --system --no-project "$wanted")
      return
    fi
    command -v apt-get >/dev/null || fail "Install Python 3.14.2 or a later 3.14, and run this again."
    say "uv could not download it; unpacking Debian's instead"
  fi
  python=$("$root/scripts/python314" "$from_debian")
}

is_built() {
  [[ -e $1/.complete && -x $1/bin/python ]]
}

# build_venv FOLDER REQUIREMENTS
build_venv() (
  mkdir -p "$cache"
  lock_cache
  is_built "$1" && exit
  find_uv
  find_python
  say "Installing $2 into $1"
  rm -rf "$1"
  "$uv" venv --quiet --no-project --python "$python" "$1"
  "$uv" pip install --quiet --python "$1" --requirements "$root/$2"
  # Stands in for the wheel's entry point, which would tie the venv to one clone.
  cat >"$1/bin/modbus-equipment" <<'LAUNCHER'
#!/bin/sh
exec "$(dirname "$0")/python" -P -c 'import sys
from modbus_equipment_tools.cli import main
sys.argv[0] = "modbus-equipment"
sys.exit(main())' "$@"
LAUNCHER
  chmod +x "$1/bin/modbus-equipment"
  touch "$1/.complete"
)

# activate REQUIREMENTS: puts that file's venv, and this checkout's code, first on the paths.
activate() {
  local pins venv
  pins=$(cat "$root/requirements.txt" "$root/$1" | grep '^[^#]' | cksum)
  venv=$cache/${1%.txt}-${pins%% *}
  is_built "$venv" || build_venv "$venv" "$1"
  export VIRTUAL_ENV=$venv PATH=$venv/bin:$PATH PYTHONPATH=$root
  # Containers often set this to keep a checkout clean. Each start would then compile Home Assistant anew.
  if [[ -n ${PYTHONDONTWRITEBYTECODE:-} ]]; then
    unset PYTHONDONTWRITEBYTECODE
    export PYTHONPYCACHEPREFIX=${PYTHONPYCACHEPREFIX:-$cache/bytecode}
  fi
}
