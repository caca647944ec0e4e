# For emulate.sh: Windows's Python under wine 8.

needs=(wine ld)
# pip reads the markers of dependencies for this machine, so those that Windows adds are named.
packages=(colorama tzdata)
wheels=(--target "$work/env/Lib/site-packages" --platform win_amd64)
export WINEPREFIX=$work/prefix WINEARCH=win64 WINEDEBUG=-all

set_up() {
    micromamba create -q -y -p "$work/env" -c conda-forge --platform win-64 --no-pyc \
        "python=$version"
    wineboot --init
    wine winecfg -v win10
    # Wine lacks bcryptprimitives.dll, which pydantic and cryptography import for one function.
    printf 'LIBRARY bcryptprimitives.dll\nEXPORTS\nProcessPrng = advapi32.SystemFunction036\n' \
        > "$work/prng.def"
    ld -m i386pep --shared -e 0 "$work/prng.def" \
        -o "$WINEPREFIX/drive_c/windows/system32/bcryptprimitives.dll"
    # Wine aborts in platform.uname(), which Dask calls. Without this module Python asks elsewhere.
    rm "$work/env/DLLs/_wmi.pyd"
    # Wine also lacks CopyFile2, which shutil calls if Python has it.
    sed -i 's/hasattr(_winapi, "CopyFile2")/False/' "$work/env/Lib/shutil.py"
}

# Microsoft's own C library, which comes with this Python, is used in place of wine's.
# Under wine Python does not start if its output is a file, so the output goes through a pipe.
emulated() {
    CVGEN_CACHE_DIR=Z:$work/cache WINEDLLOVERRIDES="ucrtbase=n,b;winedbg.exe=d" \
        wine "$work/env/python.exe" "$@" < /dev/null 2>&1 | cat
}
