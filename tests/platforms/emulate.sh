#!/usr/bin/env bash
# Tries cvgen's wheel on an emulated platform. README.md beside this file says what that needs.
#
#   emulate.sh PLATFORM FOLDER                sets up FOLDER, and runs the trial
#   emulate.sh PLATFORM FOLDER ARGUMENTS...   runs the emulated Python with these arguments instead
#
# PLATFORM is windows or arm64. NATIVE names a Python of this machine that has cvgen.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
checkout=$(cd "$here/../.." && pwd)
native=${NATIVE:-$checkout/.venv/bin/python}
work=$(realpath --canonicalize-missing "$2")
version=3.14
unset PYTHONDONTWRITEBYTECODE NUMBA_CACHE_DIR
export OPENBLAS_NUM_THREADS=1

# This defines `needs`, `wheels`, `packages`, `set_up` and `emulated`.
source "$here/$1.sh"
shift 2

pip() { "$native" -m pip --quiet --disable-pip-version-check "$@"; }
install() {
    pip install --only-binary :all: --no-compile --python-version "$version" "${wheels[@]}" "$@"
}

for program in micromamba "${needs[@]}"; do
    if ! type "$program" > /dev/null 2>&1; then
        echo "This needs $program: see $here/README.md." >&2
        exit 2
    fi
done

rm -rf "$work/wheel" "$work/run"
mkdir -p "$work/run"
pip wheel --no-deps --wheel-dir "$work/wheel" "$checkout"
if [ ! -e "$work/ready" ]; then
    rm -rf "$work/env"
    set_up
    touch "$work/ready"
fi
if cmp --silent "$checkout/pyproject.toml" "$work/pyproject.toml"; then
    install --upgrade --no-deps "$work"/wheel/cvgen-*.whl
else
    install --upgrade "$work"/wheel/cvgen-*.whl pytest hypothesis "${packages[@]}"
    cp "$checkout/pyproject.toml" "$work"
fi

# The tests are copied away from the sources, so that they import the wheel.
cd "$work/run"
cp -r "$checkout"/{README.md,pyproject.toml,docs,tests} .
if [ $# -gt 0 ]; then
    emulated "$@"
    exit
fi

table1() {
    "$native" -m cvgen run busetti2003_table1 --replications "$1" --store "$2" --workers 1 --quiet
}
table1 2000 begun.zarr
cp -r begun.zarr extended.zarr
table1 6000 extended.zarr
emulated -m pytest tests/platforms/trial.py "tests/test_docs.py::test_examples_run[README.md]" \
    tests/release
