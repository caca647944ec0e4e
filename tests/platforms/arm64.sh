# For emulate.sh: 64-bit ARM Linux under qemu, which is only unpacked and registers no handler.

needs=(apt-get dpkg)
packages=()
wheels=(--target "$work/env/lib/python$version/site-packages")
for tag in 2014 _2_24 _2_26 _2_27 _2_28; do wheels+=(--platform "manylinux${tag}_aarch64"); done

set_up() {
    mkdir -p "$work/debs"
    (cd "$work/debs" && apt-get download -qq qemu-user-static libc6-arm64-cross)
    for deb in "$work"/debs/*.deb; do dpkg -x "$deb" "$work/qemu"; done
    find "$work/qemu/usr/bin" -type f ! -name qemu-aarch64-static -delete
    rm -r "$work/debs"
    micromamba create -q -y -p "$work/env" -c conda-forge --platform linux-aarch64 --no-pyc \
        "python=$version" libstdcxx
    # -0 makes this script sys.executable, so that cvgen's workers are emulated too.
    cat > "$work/env/bin/emulated" << END
#!/bin/sh
exec "$work/qemu/usr/bin/qemu-aarch64-static" -cpu neoverse-n1 -0 "$work/env/bin/emulated" \\
    -L "$work/qemu/usr/aarch64-linux-gnu" "$work/env/bin/python$version" "\$@"
END
    chmod +x "$work/env/bin/emulated"
}

emulated() {
    CVGEN_CACHE_DIR=$work/cache env -u OPENBLAS_CORETYPE "$work/env/bin/emulated" "$@"
}
