#!/usr/bin/env bash
# Installs a crowdlight node, or the monitor, on 64-bit Raspberry Pi OS. It is safe to run again.
set -euo pipefail

usage() {
    cat <<'TEXT'
Usage: install.sh [--bundle DIR] [--wheelhouse DIR] [--root DIR]
       install.sh --rollback [--root DIR]

  --bundle DIR      from `crowdlight provision`: a node's, or an operator's for the monitor
  --wheelhouse DIR  install from make-wheelhouse.sh's wheels, with no network
  --root DIR        install under DIR, and leave users and services alone
  --rollback        go back to the software and settings before the last change
TEXT
}

fail() {
    echo "error: $*" >&2
    exit 2
}

project=$(cd "$(dirname "$0")/.." && pwd)
bundle='' wheelhouse='' root='' rollback=false
while [ $# -gt 0 ]; do
    case $1 in
        --bundle | --wheelhouse | --root)
            [ $# -ge 2 ] || fail "$1 needs a folder"
            [ "$1" != --root ] || mkdir -p "$2"
            [ -d "$2" ] || fail "$2: no such folder"
            declare "${1#--}=$(cd "$2" && pwd)"
            shift
            ;;
        --rollback) rollback=true ;;
        --help) usage && exit 0 ;;
        *) fail "unknown option $1; see --help" ;;
    esac
    shift
done
home=$root/opt/crowdlight
settings=$root/etc/crowdlight

if [ -z "$root" ]; then
    [ "$(id -u)" = 0 ] || fail "run this with sudo"
    ! grep -q ' / overlay ' /proc/mounts ||
        fail "the root is read-only; run 'raspi-config nonint disable_overlayfs' and reboot first"
fi
[ "$(getconf LONG_BIT)" = 64 ] || fail "this system is 32-bit; onnxruntime needs a 64-bit one"

# A rename, so that a power cut leaves the old link or the new one.
point() {
    ln -sfn "$2" "$1.new"
    mv -T "$1.new" "$1"
}

digest() {
    (cd "$1" && shift && find "$@" -type f ! -path '*/__pycache__/*' -print0 | sort -z |
        xargs -0 sha256sum | sha256sum | cut -c 1-12)
}

role() {
    if [ -f "$1/node.env" ]; then echo node; else echo monitor; fi
}

restart() {
    sync
    if [ -z "$root" ]; then
        systemctl daemon-reload
        systemctl restart "crowdlight-$(role "$home/current/settings")"
    fi
}

# A deployment is a folder of two links: to a release's programs, and to a bundle.
if $rollback; then
    [ -e "$home/previous" ] || fail "there is nothing to roll back to"
    now=$(readlink "$home/current")
    point "$home/current" "$(readlink "$home/previous")"
    point "$home/previous" "$now"
    restart
    echo "rolled back to $(basename "$(readlink "$home/current")")"
    exit 0
fi

[ -n "$bundle" ] || [ -e "$home/current" ] || fail "give --bundle, from 'crowdlight provision'"
bundle=${bundle:-$(readlink -f "$home/current/settings")}
[ -f "$bundle/site.toml" ] || fail "$bundle has no site.toml"
[ -f "$bundle/secrets.toml" ] || fail "$bundle is no bundle; give a folder in nodes/ or operators/"
role=$(role "$bundle") unit=crowdlight-$(role "$bundle").service extra=pi
[ "$role" = node ] || extra=monitor
[ ! -e "$home/current" ] || [ "$role" = "$(role "$home/current/settings")" ] ||
    fail "a computer is either a node or the monitor, and this one is the other"

if [ -n "$wheelhouse" ]; then
    release=$(digest "$wheelhouse" .)
    from=(--no-index --find-links "$wheelhouse" "crowdlight[$extra]")
else
    release=$(digest "$project" edge pyproject.toml)
    from=("${project}[$extra]")
fi
programs=$home/releases/$release
if [ ! -e "$programs/complete" ]; then
    rm -rf "$programs"
    python3 -m venv "$programs" || fail "install python3-venv"
    "$programs/bin/pip" install --quiet "${from[@]}" || fail "pip failed; nothing was changed"
    touch "$programs/complete"
fi
"$programs/bin/crowdlight" check "$bundle/site.toml" || fail "nothing was changed"

if [ -z "$root" ]; then
    id crowdlight &>/dev/null || useradd --system --no-create-home --shell /usr/sbin/nologin crowdlight
    groupadd --force --system gpio
fi
kept=$home/bundles/$(digest "$bundle" .)
if [ ! -d "$kept" ]; then
    mkdir -p "$home/bundles"
    rm -rf "$kept.new"
    cp -r "$bundle" "$kept.new"
    chmod -R u=rwX,g=rX,o= "$kept.new"
    [ -n "$root" ] || chown -R root:crowdlight "$kept.new"
    mv -T "$kept.new" "$kept"
fi

deployment=deployments/$release-$(basename "$kept")
mkdir -p "$home/$deployment"
point "$home/$deployment/bin" "../../releases/$release/bin"
point "$home/$deployment/settings" "../../bundles/$(basename "$kept")"

install -D -m 644 "$project/deploy/$unit" -t "$root/etc/systemd/system"
install -D -m 644 "$project/deploy/journald.conf" "$root/etc/systemd/journald.conf.d/crowdlight.conf"
install -D -m 644 "$project/deploy/watchdog.conf" "$root/etc/systemd/system.conf.d/crowdlight.conf"
mkdir -p "$root/etc/systemd/system/multi-user.target.wants"
point "$root/etc/systemd/system/multi-user.target.wants/$unit" "../$unit"
point "$settings" ../opt/crowdlight/current/settings

now=$(readlink "$home/current" || true)
if [ "$now" = "$deployment" ]; then
    echo "already installed: $(basename "$deployment")"
    exit 0
fi
[ -z "$now" ] || point "$home/previous" "$now"
point "$home/current" "$deployment"

wanted="$deployment $now"
for old in "$home"/deployments/* "$home"/releases/* "$home"/bundles/*; do
    [[ $wanted == *"$(basename "$old")"* ]] || rm -rf "$old"
done
restart || fail "it did not start; see 'journalctl -u $unit', or use --rollback"
echo "installed $(basename "$deployment")."
[ "$role" != node ] || echo "Add firmware_config/config.txt to the Pi's, and reboot."
