#!/usr/bin/env bash
# Run scripts/try_system.py, or Python with the given arguments, on Windows Python under Wine.
# It needs uv, micromamba, and Debian's wine, wine64 and binutils-mingw-w64-x86-64.
# Downloads are kept in _build/wine.
set -euo pipefail
root="$(cd "$(dirname "$0")/.." && pwd)"
work="${WINE_WORK:-$root/_build/wine}"
for tool in wine uv micromamba x86_64-w64-mingw32-ld; do
    command -v "$tool" >/dev/null || { echo "This needs $tool." >&2; exit 1; }
done
mkdir -p "$work"
export WINEPREFIX="$work/prefix" WINEDEBUG=-all LC_ALL=C.UTF-8
unset PYTHONPATH PYTHONUTF8 PYTHONIOENCODING

# Python 3.12 crashes under Wine 8.
[ -f "$work/python/python.exe" ] ||
    micromamba create -y -q -p "$work/python" --platform win-64 -c conda-forge python=3.11
[ -d "$WINEPREFIX" ] || winecfg -v win10

# Packages written in Rust take random bytes from a library that Wine 8 lacks. This one passes the
# call to an older function that does the same.
printf 'EXPORTS\nProcessPrng = advapi32.SystemFunction036\n' >"$work/random.def"
x86_64-w64-mingw32-ld --shared --entry 0 "$work/random.def" \
    -o "$WINEPREFIX/drive_c/windows/system32/bcryptprimitives.dll"

uv pip install --quiet --python-platform x86_64-pc-windows-msvc --python-version 3.11 \
    --target "$work/python/Lib/site-packages" --constraint "$root/requirements.txt" \
    --reinstall-package course-lib "$root[lab]"

# Python's own C runtime in place of Wine's. Its streams must be pipes.
(($#)) || set -- "$root/scripts/try_system.py"
: | WINEDLLOVERRIDES=ucrtbase=n,b wine "$work/python/python.exe" "$@" 2>&1 | cat
