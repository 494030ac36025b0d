# shellcheck shell=bash
# Installs and unpacks Debian 12 packages. Source it from bash with `set -euo pipefail`.
#
# apt runs on a private copy of the machine's Debian sources, with backports added, so
# nothing under /etc/apt changes and no foreign architecture is registered with dpkg.

CACHE=${XDG_CACHE_HOME:-$HOME/.cache}/sensorctl

note() { echo "${0##*/}: $*" >&2; }

die() {
    note "$@"
    exit 1
}

as_root() {
    if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

# locked NAME COMMAND...: one process at a time runs a command under each name.
locked() {
    mkdir -p "$CACHE"
    (
        flock 9
        "${@:2}"
    ) 9>"$CACHE/$1.lock"
}

# cached NAME COMMAND...: fills $CACHE/NAME once, by running COMMAND... FOLDER.
cached() {
    [ -d "$CACHE/$1" ] || locked "$1" fill_cache "$@"
}

fill_cache() {
    local folder=$CACHE/$1
    if [ -d "$folder" ]; then return; fi
    rm -rf "$folder.partial"
    mkdir "$folder.partial"
    "${@:2}" "$folder.partial"
    mv "$folder.partial" "$folder"
}

debian_sources() {
    # shellcheck disable=SC2016 # apt expands these.
    apt-get indextargets --no-release-info --format '$(REPO_URI) $(RELEASE) $(COMPONENT)' |
        awk '$3 != "main" || $2 !~ /^bookworm(-updates|-security)?$/ || seen[$0]++ { next }
             { print "deb", $0 }
             $2 == "bookworm-updates" || ($2 == "bookworm" && !mirror) { mirror = $1 }
             END { if (!mirror) exit 1; print "deb", mirror, "bookworm-backports main" }'
}

# apt_options ARCH: sets APT to the options that select that architecture's private state.
apt_options() {
    local state=$CACHE/apt/$1
    APT=(-o "Dir::Etc::sourcelist=$state/sources.list" -o Dir::Etc::sourceparts=-
        -o "Dir::State::lists=$state/lists" -o Dir::Cache::pkgcache= -o Dir::Cache::srcpkgcache=
        -o "APT::Architecture=$1" -o "APT::Architectures=$1" -o Acquire::Languages=none
        -o Acquire::Retries=3 -o "APT::Sandbox::User=$(id -un)")
}

# apt_update ARCH: as apt_options, and fetches the lists unless they are under an hour old.
apt_update() {
    apt_options "$1"
    locked "apt-$1" fetch_lists "$CACHE/apt/$1"
}

fetch_lists() {
    if [ -n "$(find "$1/updated" -mmin -60 2>/dev/null)" ]; then return; fi
    mkdir -p "$1/lists/partial"
    debian_sources >"$1/sources.list" || die "apt has no Debian 12 (bookworm) source; this script needs one"
    apt-get "${APT[@]}" -qq update >&2
    touch "$1/updated"
}

is_installed() {
    [ "$(dpkg-query -W -f '${db:Status-Status}' "$1" 2>/dev/null)" = installed ]
}

apt_install() {
    local log=$CACHE/install.log
    note "installing $*"
    apt_update "$(dpkg --print-architecture)"
    as_root env DEBIAN_FRONTEND=noninteractive apt-get "${APT[@]}" -o DPkg::Lock::Timeout=600 \
        -qq install --no-install-recommends "$@" >"$log" 2>&1 </dev/null || {
        cat "$log" >&2
        die "could not install $*"
    }
}

# install_packages PACKAGE...: installs those that are missing.
install_packages() {
    local package missing=()
    for package; do is_installed "$package" || missing+=("$package"); done
    [ ${#missing[@]} = 0 ] || locked install apt_install "${missing[@]}"
}

# install_qemu PACKAGE...: from backports, whose QEMU faults on an unaligned access to
# Device memory as hardware does. Bookworm's own 7.2 lets it pass.
install_qemu() {
    local package missing=()
    for package; do
        is_installed "$package" &&
            dpkg --compare-versions "$(dpkg-query -W -f '${Version}' "$package")" ge 1:9 ||
            missing+=("$package")
    done
    [ ${#missing[@]} = 0 ] || locked install apt_install -t bookworm-backports "${missing[@]}"
}

# dependency ARCH PACKAGE PATTERN: the first dependency of a package that matches.
dependency() {
    apt_update "$1"
    apt-cache "${APT[@]}" depends "$2" |
        awk -v pattern="$3" '$1 ~ /Depends:$/ && $2 ~ pattern && !found++ { print $2 } END { exit !found }' ||
        die "$2:$1 has no dependency like $3"
}

# unpack_packages ARCH FOLDER PACKAGE...: extracts packages without installing them.
unpack_packages() {
    local arch=$1 folder=$2 deb
    shift 2
    note "unpacking $* ($arch)"
    apt_update "$arch"
    mkdir -p "$folder/.debs"
    (cd "$folder/.debs" && apt-get "${APT[@]}" -qq download "$@" >&2)
    for deb in "$folder"/.debs/*.deb; do dpkg -x "$deb" "$folder"; done
    rm -r "$folder/.debs"
}
