#!/usr/bin/env bash
# Gathers all that a node or the monitor installs, so that install.sh needs no network.
# Usage: make-wheelhouse.sh DIR [PYTHON_VERSION [ARCHITECTURE]]; by default 3.11 and aarch64.
set -euo pipefail

wheelhouse=${1:?give the folder to fill}
version=${2:-3.11}
architecture=${3:-aarch64}
project=$(cd "$(dirname "$0")/.." && pwd)

platforms=(--platform "manylinux2014_$architecture")
for glibc in $(seq 17 36); do
    platforms+=(--platform "manylinux_2_${glibc}_$architecture")
done

mkdir -p "$wheelhouse"
rm -f "$wheelhouse"/crowdlight-*.whl
python3 -m pip wheel --quiet --no-deps --wheel-dir "$wheelhouse" "$project"
wheels=("$wheelhouse"/crowdlight-*.whl)
python3 -m pip download --quiet --dest "$wheelhouse" --only-binary :all: \
    --python-version "$version" "${platforms[@]}" "${wheels[0]}[pi,monitor]"
echo "$wheelhouse holds a node and the monitor for Python $version on $architecture"
