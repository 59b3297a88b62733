#!/usr/bin/env bash
# Makes the image $1 without a registry: Debian from this machine's apt source, with Python and with the wheels
# that the Dockerfile installs, so that the build needs no network. Needs root, debootstrap and a pip in $2.
set -euo pipefail
project=$(cd "$(dirname "$0")/../.." && pwd)
root=$(mktemp -d)
trap 'rm -rf --one-file-system "$root"' EXIT

suite=$(. /etc/os-release && echo "$VERSION_CODENAME")
sources() { apt-get indextargets --format '$(REPO_URI)' "Release: $suite" 'Identifier: Packages' 'Origin: Debian'; }
[ -n "$(sources)" ] || apt-get update -qq
debootstrap --variant=minbase --include=python3,python3-venv "$suite" "$root" "$(sources | sed -n 1p)" >/dev/null
rm -rf "$root"/var/cache/apt/archives/*.deb "$root"/var/lib/apt/lists/*

python=$(chroot "$root" python3 -c 'import sys; print("%d.%d" % sys.version_info[:2])')
"$2" -m pip download --quiet --dest "$root/wheels" --python-version "$python" --only-binary :all: \
  -c "$project/constraints.txt" "$project[fast,fmu]" hatchling
printf '[global]\nno-index = true\nfind-links = /wheels\n' > "$root/etc/pip.conf"
chmod 755 "$root"
tar -C "$root" -c . | docker import - "$1"
