# shellcheck shell=bash
# Builds the frame checker. Source it from the top of the checkout, after scripts/lib.

unpack_zlib() {
    unpack_packages "$1" "$2" zlib1g-dev
}

# build_frame_checker FILE: a static check-frames for the architecture of the selected kernel.
build_frame_checker() {
    local zlib=$CACHE/zlib-$KERNEL_ARCH compiler=gcc
    cached "zlib-$KERNEL_ARCH" unpack_zlib "$KERNEL_ARCH"
    if [ "$KERNEL_ARCH" = arm64 ]; then
        install_c_compiler arm64
        compiler=$GNU_TARGET-gcc
    fi
    "$compiler" -static -O2 -Wall -Wextra -Werror -I "$zlib/usr/include" -o "$1" \
        tests/vm/checker/check-frames.c "$zlib"/usr/lib/*/libz.a
}
