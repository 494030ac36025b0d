# shellcheck shell=bash
# shellcheck disable=SC2034 # The variables are for the caller.
# Debian's kernel for a guest, and modules built against it. Source it after debian.sh and arm.sh.

unpack_kernel() {
    local arch=$1 folder=$2 image headers
    image=$(dependency "$arch" "linux-image-$arch" '^linux-image-')
    headers=${image/image/headers}
    unpack_packages "$arch" "$folder" "$image" "$headers" "${headers%-*}-common" busybox-static
    unpack_packages "$(dpkg --print-architecture)" "$folder" "$(dependency "$arch" "$headers" '^linux-kbuild-')"
}

# select_kernel arm64|amd64: unpacks that kernel with its headers and a static busybox under
# KERNEL_ROOT, and sets KERNEL_RELEASE, KERNEL_IMAGE and KERNEL_MODULES.
select_kernel() {
    KERNEL_ARCH=$1
    KERNEL_ROOT=$CACHE/kernel-$1
    cached "kernel-$1" unpack_kernel "$1"
    KERNEL_RELEASE=$(ls "$KERNEL_ROOT/lib/modules")
    KERNEL_IMAGE=$KERNEL_ROOT/boot/vmlinuz-$KERNEL_RELEASE
    KERNEL_MODULES=$KERNEL_ROOT/lib/modules/$KERNEL_RELEASE/kernel
}

# build_module SOURCE FOLDER: builds the module in SOURCE for the selected kernel, in FOLDER.
build_module() {
    local headers=$KERNEL_ROOT/usr/src/linux-headers-$KERNEL_RELEASE folder cross=()
    install_packages make gcc libelf1
    if [ "$KERNEL_ARCH" = arm64 ]; then
        install_c_compiler arm64
        cross=(ARCH=arm64 "CROSS_COMPILE=$GNU_TARGET-")
    fi
    mkdir -p "$2"
    folder=$(readlink -f "$2")
    cp -p "$1"/* "$folder"
    make -s -C "$headers" -f "${headers%-*}-common/Makefile" "M=$folder" "${cross[@]}" \
        CONFIG_DEBUG_INFO_BTF_MODULES= modules >&2
}
