# shellcheck shell=bash
# The guest's disk and initramfs. Source it from the top of the checkout, after scripts/lib.

# i2c-tools brings a rule that gives every bus to the group i2c, as on many boards.
ROOT_PACKAGES=systemd,systemd-sysv,udev,dbus,kmod,acl,i2c-tools
ROOT_NAME=root-$(cksum <<<$ROOT_PACKAGES | cut -d ' ' -f 1)

# What the root disk needs, in the order of loading.
BOOT_MODULES=(virtio_ring virtio virtio_pci_legacy_dev virtio_pci_modern_dev virtio_pci virtio_blk
    crc16 crc32c_generic mbcache jbd2 ext4)

bootstrap_root() {
    local tree=$1/tree mirror
    install_packages debootstrap debian-archive-keyring e2fsprogs
    apt_update amd64
    mirror=$(awk '$3 == "bookworm" { print $2; exit }' "$CACHE/apt/amd64/sources.list")
    note 'making a Debian root with debootstrap'
    # In a mount namespace of its own, an interrupted run leaves nothing mounted in the cache.
    as_root unshare --mount debootstrap --variant=minbase "--include=$ROOT_PACKAGES" \
        bookworm "$tree" "$mirror" >"$1/log" 2>&1 || {
        tail "$1/log" >&2
        as_root rm -rf "$tree"
        die 'debootstrap failed'
    }
    as_root find "$tree/var/cache/apt" "$tree/var/lib/apt/lists" -type f -delete
    truncate -s 1G "$1/disk"
    as_root mke2fs -q -t ext4 -E lazy_itable_init=0 -d "$tree" "$1/disk"
    as_root rm -rf "$tree"
}

# new_disk FILE: a Debian 12 system that has never been booted.
new_disk() {
    cached "$ROOT_NAME" bootstrap_root
    cp --sparse=always "$CACHE/$ROOT_NAME/disk" "$1"
}

# build_initramfs FOLDER PACKAGE: makes FOLDER/initramfs, which adds the tests to the disk and boots it.
build_initramfs() {
    local root=$1/initramfs.d index module
    local tests=$root/overlay/opt/tests modules=$root/overlay/usr/lib/modules/$KERNEL_RELEASE
    rm -rf "$root"
    install -D "$KERNEL_ROOT/bin/busybox" "$root/bin/busybox"
    install tests/systemd/guest/init "$root"
    for index in "${!BOOT_MODULES[@]}"; do
        copy_module "${BOOT_MODULES[index]}" "$root/modules/$((100 + index)).ko"
    done

    build_module tests/vm/board "$1/board"
    install -D -m 644 "$1/board/board.ko" "$modules/board.ko"
    build_missing_drivers
    cp "$DRIVERS/vimc.ko" "$modules"
    for module in i2c-dev i2c-stub uio vivid "${VIDEO_MODULES[@]}"; do copy_module "$module" "$modules/$module.ko"; done
    mkdir -p "$tests/bin"
    build_frame_checker "$tests/bin/check-frames"
    cp "$root/bin/busybox" "$tests/bin"
    cp -r tests/systemd/checks tests/systemd/guest/{main,*.sh} "$tests"
    cp "$2" "$tests/sensorctl.deb"
    install -D -m 644 -t "$root/overlay/etc/systemd/system" tests/systemd/guest/tests.service
    chmod -R a+rX "$root"
    (cd "$root" && find . | cpio --quiet -o -H newc -R 0:0) >"$1/initramfs"
}
