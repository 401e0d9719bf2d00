#!/usr/bin/env bash
# Give Debian 12 the `docker compose` plug-in, from Debian 13 on this machine's own mirror.
# The system's package sources stay as they are. Usage: deploy/install-compose-v2.sh
set -euo pipefail

if docker compose version >/dev/null 2>&1; then
    exit
fi
# shellcheck disable=SC2016 # The format is apt's.
mirror=$(apt-get indextargets --no-release-info --format '$(REPO_URI) $(RELEASE)' |
    awk '$2 == "bookworm" && !found++ { print $1 }')
if [ -z "$mirror" ]; then
    echo "apt has no source for Debian 12; install Compose v2 in your system's own way." >&2
    exit 1
fi

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
chmod 755 "$work"
cd "$work"
mkdir -p lists/partial none
echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror trixie main" >list
apt=(apt-get -qq -o "Dir::Etc::SourceList=$work/list" -o "Dir::Etc::SourceParts=$work/none"
    -o "Dir::State::Lists=$work/lists" -o "Dir::Cache=$work" -o Acquire::Languages=none
    -o Acquire::IndexTargets::deb::DEP-11::DefaultEnabled=false -o "APT::Sandbox::User=$(id -un)")
"${apt[@]}" update
"${apt[@]}" download docker-compose/trixie
dpkg-deb --extract docker-compose_*.deb root
install -D "$(find root -type f -name docker-compose -size +1M)" \
    "${DOCKER_CONFIG:-$HOME/.docker}/cli-plugins/docker-compose"
docker compose version
