#!/usr/bin/env bash
# Gives the README's set-up lines, as they stand, to PowerShell for Linux in a fresh clone.
# The programs that they start are Windows's, under wine.
#
#   powershell.sh FOLDER     FOLDER is the one that `make windows` set up
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
work=$(realpath "$1")
source "$here/windows.sh"

if [ ! -e "$work/powershell" ]; then
    micromamba create -q -y -p "$work/powershell" -c conda-forge powershell
fi
rm -rf "$work/clone"
git clone --quiet "$here/../.." "$work/clone"
cd "$work/clone"

# Linux neither adds .exe to a name nor runs such a file, so a small script stands for each program.
stand_in() {
    mkdir -p "$(dirname "$1")"
    printf '#!/bin/bash\nset -o pipefail\nwine "%s" "$@" < /dev/null 2>&1 | cat\n' "$2" > "$1"
    chmod +x "$1"
}
stand_in "$work/path/python" "$work/env/python.exe"
for program in pip cvgen pytest; do
    stand_in ".venv/Scripts/$program" ".venv/Scripts/$program.exe"
done

{
    echo '$ErrorActionPreference = "Stop"; $PSNativeCommandUseErrorActionPreference = $true'
    sed -n '/^```bat$/,/^```$/{/^```/!p}' README.md
} > "$work/readme.ps1"

# The whole suite would take too long under wine.
export PYTEST_ADDOPTS="tests/model tests/release/test_formats.py"
export CVGEN_CACHE_DIR=Z:$work/cache WINEDLLOVERRIDES="ucrtbase=n,b;winedbg.exe=d"
export POWERSHELL_TELEMETRY_OPTOUT=1 POWERSHELL_UPDATECHECK=Off
PATH=$work/path:$PATH "$work/powershell/bin/pwsh" -NoProfile -NonInteractive -File "$work/readme.ps1"
