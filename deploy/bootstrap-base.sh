#!/usr/bin/env bash
# Make a Debian image with Python 3.11, for machines that cannot pull one. Needs root.
# Usage: deploy/bootstrap-base.sh IMAGE [MIRROR]
set -euo pipefail

image=${1:?give the name of the image to make}
if docker image inspect "$image" >/dev/null 2>&1; then
    echo "$image exists; to make it anew, remove it with: docker rmi $image"
    exit
fi
if [ "$(id -u)" != 0 ]; then
    echo "Bootstrapping $image needs root: run this with sudo." >&2
    exit 1
fi
if ! command -v debootstrap >/dev/null; then
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends debootstrap
fi

work=$(mktemp -d /var/tmp/netmimo-base.XXXXXX)
# An interrupted debootstrap can leave /proc mounted inside.
trap 'rm -rf --one-file-system "$work"' EXIT

echo "Bootstrapping $image, which takes a minute or two."
if ! debootstrap --variant=minbase --include=python3-venv bookworm "$work/root" ${2:+"$2"} \
    >"$work/log" 2>&1; then
    tail -n 20 "$work/log" >&2
    exit 1
fi
rm -rf "$work"/root/{var/cache/apt/*,var/lib/apt/lists/*,usr/share/{info,locale,man}/*}
tar -C "$work/root" --one-file-system -c . |
    docker import --change 'ENV PATH=/usr/sbin:/usr/bin:/sbin:/bin' - "$image"
