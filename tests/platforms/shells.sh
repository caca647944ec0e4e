#!/usr/bin/env bash
# Runs the README's set-up lines, as they stand, in a fresh clone and on Windows's Python.
#
#   shells.sh SHELL FOLDER
#
# SHELL is cmd, which is wine's, or powershell, which is PowerShell for Linux.
# FOLDER is the one that `make windows` set up.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
work=$(realpath "$2")
source "$here/windows.sh"

readme_lines() { sed -n '/^```bat$/,/^```$/{/^```/!p}' README.md; }

in_cmd() {
    readme_lines | sed 's/$/\r\nif errorlevel 1 exit 1\r/' > "$work/readme.bat"
    WINEPATH=$(winepath --windows "$work/env") \
        wine cmd /c '..\readme.bat' < /dev/null 2>&1 | cat
}

# Linux neither adds .exe to a name nor runs such a file, so a small script stands for each program.
stand_in() {
    mkdir -p "$(dirname "$1")"
    printf '#!/bin/bash\nset -o pipefail\nwine "%s" "$@" < /dev/null 2>&1 | cat\n' "$2" > "$1"
    chmod +x "$1"
}

in_powershell() {
    if [ ! -e "$work/powershell" ]; then
        micromamba create -q -y -p "$work/powershell" -c conda-forge powershell
    fi
    stand_in "$work/path/python" "$work/env/python.exe"
    for program in pip cvgen pytest; do
        stand_in ".venv/Scripts/$program" ".venv/Scripts/$program.exe"
    done
    {
        echo '$ErrorActionPreference = "Stop"; $PSNativeCommandUseErrorActionPreference = $true'
        readme_lines
    } > "$work/readme.ps1"
    POWERSHELL_TELEMETRY_OPTOUT=1 POWERSHELL_UPDATECHECK=Off PATH=$work/path:$PATH \
        "$work/powershell/bin/pwsh" -NoProfile -NonInteractive -File "$work/readme.ps1"
}

rm -rf "$work/clone"
git clone --quiet "$here/../.." "$work/clone"
cd "$work/clone"

# The whole suite would take too long under wine.
export PYTEST_ADDOPTS="tests/model tests/release/test_formats.py"
export CVGEN_CACHE_DIR=Z:$work/cache WINEDLLOVERRIDES="ucrtbase=n,b;winedbg.exe=d"
"in_$1"
