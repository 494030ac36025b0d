# shellcheck shell=bash
# shellcheck disable=SC2034 # The variables are for the caller.
# Static binaries for the packages. Source it from the top of the checkout, after scripts/lib.

TARGET_FOLDER=$(readlink -m "${CARGO_TARGET_DIR:-target}")
VERSION=$(sed -n '/^version = / { s/.*"\(.*\)"/\1/p; q }' Cargo.toml)
AMD64_TARGET=x86_64-unknown-linux-gnu

# static_cargo amd64|arm64|armhf CARGO-ARGUMENTS...
static_cargo() {
    if [ "$1" = amd64 ]; then
        CARGO_BUILD_TARGET=$AMD64_TARGET RUSTFLAGS="${RUSTFLAGS:-} -C target-feature=+crt-static" cargo "${@:2}"
    else
        scripts/cross "$@"
    fi
}

# build_static amd64|arm64|armhf: the one build of that target, which every test and package uses.
build_static() {
    static_cargo "$1" build --release --locked --bin sensorctl
}

rust_target() {
    local RUST_TARGET=$AMD64_TARGET GNU_TARGET QEMU_USER
    [ "$1" = amd64 ] || select_target "$1"
    echo "$RUST_TARGET"
}

static_binary() {
    echo "$TARGET_FOLDER/$(rust_target "$1")/release/sensorctl"
}

package_file() {
    echo "$TARGET_FOLDER/debian/sensorctl_${VERSION}_$1.deb"
}
