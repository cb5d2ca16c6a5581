#!/bin/sh
# pack.sh TREE VERSION CHART_JS
#
# Packs TREE/debian/tmp, which `make install` has filled, and leaves the packages beside TREE.
set -eu
umask 022

here=$(cd "$(dirname "$0")" && pwd)
version=$2
chart=$(realpath "$3")
cd "$1/debian"

case ${DEBEMAIL:-} in
*'<'*) maintainer=$DEBEMAIL ;;
*) maintainer="${DEBFULLNAME:-The bittorrent project} <${DEBEMAIL:-packages@bittorrent.invalid}>" ;;
esac
MAINTAINER=$maintainer perl -pe 's/\@MAINTAINER\@/$ENV{MAINTAINER}/' "$here/control" >control
install -m 755 "$here/rules" rules
cat >changelog <<END
bittorrent ($version) unstable; urgency=medium

  * Built from source by "make deb".

 -- $maintainer  $(date -R ${SOURCE_DATE_EPOCH:+-u -d "@$SOURCE_DATE_EPOCH"})
END
echo "The source of this package states no licence." >copyright

# The program's package gets each file that bears its name.
program() {
    printf 'usr/%s\n' "bin/$1" "share/man/man1/$1.1" "share/bash-completion/completions/$1" \
        "share/fish/vendor_completions.d/$1.fish" \
        "share/zsh/site-functions/_$1 usr/share/zsh/vendor-completions" >"$1.install"
}

# PACKAGE UNIT. Each of these serves a page, and so has Chart.js within it.
service() {
    mv "tmp/usr/lib/systemd/system/$2.service" "$1.$2.service"
    echo "usr/lib/sysusers.d/$1.conf" >>"$1.install"
    for script in postinst prerm; do
        sed "s/@PACKAGE@/$1/; s/@UNIT@/$2/" "$here/$script" >"$1.$script"
    done
    if owner=$(dpkg-query --search "$chart" 2>/dev/null); then
        owner=${owner%%:*}
        dpkg-query --show --showformat 'chart:Source=${source:Package} (= ${source:Version})\n' \
            "$owner" >"$1.substvars"
        printf '\nThe program holds Chart.js, under these terms.\n\n' |
            cat copyright - "/usr/share/doc/$owner/copyright" >"$1.copyright" ||
            echo "The terms of Chart.js are missing from $1's copyright file." >&2
    fi
}

program bittorrent
service bittorrent bittorrent-daemon
echo usr/share/doc/bittorrent >>bittorrent.install
program bittorrent-tracker
service bittorrent-tracker bittorrent-tracker
echo 'usr/lib/*/libbittorrent.so.*' >libbittorrent0.install
printf 'usr/%s\n' include 'lib/*/libbittorrent.so' 'lib/*/libbittorrent.a' 'lib/*/pkgconfig' \
    >libbittorrent-dev.install
if [ -e tmp/usr/bin/bittorrent-gtk ]; then
    program bittorrent-gtk
    printf 'usr/share/%s\n' applications icons >>bittorrent-gtk.install
else
    sed -i '/^Package: bittorrent-gtk$/,/^$/d' control
fi

cd ..
DEB_RULES_REQUIRES_ROOT=no debian/rules binary >log 2>&1 || {
    cat log >&2
    exit 1
}
