#!/bin/sh
# What the project needs from the distribution.
#
#   packages.sh check GROUP...      names what is missing, and installs nothing
#   packages.sh install GROUP...    installs what is missing, on Debian or Ubuntu
#   packages.sh opentracker FOLDER  unpacks opentracker there, since installing starts a service
#   packages.sh nginx FOLDER        the same for nginx, and for transmission-daemon and nats-server
#
# No package in the groups build, run and test starts a service.
set -eu

table() {
    cat <<'EOF'
make   make                  command -v make
build  gcc                   command -v "${CC:-cc}"
build  libc6-dev             echo '#include <stdio.h>' | ${CC:-cc} -E -
build  pkg-config            command -v pkg-config
build  libcurl4-openssl-dev  pkg-config libcurl
build  libssl-dev            pkg-config libcrypto
build  zlib1g-dev            pkg-config zlib
build  libminiupnpc-dev      pkg-config miniupnpc
build  libnatpmp-dev         echo '#include <natpmp.h>' | ${CC:-cc} -E -
build  libjansson-dev        pkg-config jansson
build  libmicrohttpd-dev     pkg-config libmicrohttpd
build  libsqlite3-dev        pkg-config sqlite3
build  libnats-dev           pkg-config libnats
build  libjs-chart.js        test -s "${CHART_JS:-}" || ls /usr/share/javascript/chart.js/[Cc]hart*.js
gtk    libgtk-4-dev          pkg-config --atleast-version=4.6 gtk4
gtk    libglib2.0-dev-bin    command -v glib-compile-resources
gtk    dbus-x11              pkg-config gtk4 || command -v dbus-launch # else GTK brings in systemd
gtk    librsvg2-common       ls /usr/lib*/gdk-pixbuf-2.0/*/loaders/*svg* || ls /usr/lib/*/gdk-pixbuf-2.0/*/loaders/*svg*
run    ca-certificates       test -s /etc/ssl/certs/ca-certificates.crt -o -d /etc/pki/tls
run    python3               /usr/bin/python3 -c 'import http.server'
python python3               /usr/bin/python3 -c 'import dataclasses, shutil'
deb    debhelper             command -v dh
deb    dpkg-dev              command -v dpkg-buildpackage
test   check                 pkg-config check
test   aria2                 command -v aria2c
test   mktorrent             command -v mktorrent
test   iproute2              PATH=$PATH:/usr/sbin:/sbin command -v ip
faults nftables              PATH=$PATH:/usr/sbin:/sbin command -v nft
faults openssl               command -v openssl
rivals python3-libtorrent    /usr/bin/python3 -c 'import libtorrent'
rivals transmission-cli      command -v transmission-cli
page   chromium              command -v chromium
page   chromium-driver       command -v chromedriver
page   python3-selenium      /usr/bin/python3 -c 'import selenium'
window xvfb                  command -v Xvfb
window xdotool               command -v xdotool
window dbus-daemon           command -v dbus-daemon
window at-spi2-core          test -e /usr/share/dbus-1/services/org.a11y.Bus.service
window python3-gi            /usr/bin/python3 -c 'import gi'
trial  git                   command -v git
trial  zsh                   command -v zsh
trial  fish                  command -v fish
trial  mandoc                command -v mandoc
trial  desktop-file-utils    command -v desktop-file-validate
bench  time                  test -x /usr/bin/time
vuze   default-jre-headless  command -v java
vuze   biglybt               ls /usr/share/java/biglybt*.jar
fuzz   clang                 command -v clang
fuzz   libclang-rt-dev       ls "$(clang -print-resource-dir)"/lib/*/libclang_rt.fuzzer*.a
lint   clang-format          command -v clang-format
lint   clang-tidy            command -v clang-tidy
lint   eslint                command -v eslint
lint   node-typescript       command -v tsc
lint   flake8                command -v flake8
lint   mypy                  command -v mypy
lint   shellcheck            command -v shellcheck
EOF
}

fail() {
    printf '%s\n' "$@" >&2
    exit 1
}

# Prints each missing package of the given groups after a space.
missing() {
    table | while read -r group package probe; do
        case " $* " in
        *" $group "*) sh -c "$probe" </dev/null >/dev/null 2>&1 || printf ' %s' "$package" ;;
        esac
    done
}

apt_get() {
    set -- env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300 "$@"
    if [ "$(id -u)" -eq 0 ]; then
        "$@"
    elif command -v sudo >/dev/null; then
        sudo "$@"
    else
        fail "Installing needs root, and there is no sudo. Run this command once as root."
    fi
}

update_lists() {
    command -v apt-get >/dev/null || fail "There is no apt-get here. Install the equivalents."
    # One unreachable source need not stop the others from serving.
    apt_get update || echo "Going on with the package lists that are here."
}

check() {
    packages=$(missing "$@")
    [ -z "$packages" ] || fail "Missing packages:$packages" \
        "On Debian or Ubuntu: sudo apt-get install$packages"
}

install() {
    packages=$(missing "$@")
    [ -n "$packages" ] || return 0
    echo "Installing with apt-get:$packages"
    update_lists
    # Where a release lacks one of these names, another package holds its files.
    known=
    for package in $packages; do
        if apt-cache show "$package" >/dev/null 2>&1; then known="$known $package"; fi
    done
    # shellcheck disable=SC2086 # a list of words
    apt_get install --no-install-recommends $known
    check "$@"
}

unpack() {
    if PATH=$PATH:/usr/sbin:$2/usr/bin:$2/usr/sbin command -v "$1" >/dev/null; then return; fi
    echo "Unpacking $1 in $2, and installing the libraries that it needs."
    update_lists
    mkdir -p "$2"
    cd "$2"
    rm -f "$1"_*.deb
    apt-get -qq -o APT::Sandbox::User=root download "$1"
    # Its other dependencies may hold the service.
    libraries=$(dpkg-deb --field "$1"_*.deb Depends | tr , '\n' | grep -E '^ ?(lib|zlib)' | paste -sd,)
    [ -z "$libraries" ] || apt_get satisfy --no-install-recommends "$libraries"
    dpkg-deb --extract "$1"_*.deb .
}

action=${1:-}
[ $# -ge 2 ] || fail "usage: $0 check|install GROUP..." \
    "       $0 opentracker|nginx|transmission-daemon|nats-server FOLDER"
shift
case $action in
check) check "$@" ;;
install) install "$@" ;;
opentracker | nginx | transmission-daemon | nats-server) unpack "$action" "$1" ;;
*) fail "$0: unknown action $action" ;;
esac
