#!/bin/sh
# Writes the Python for these protos into services/, or into the folder given.
set -eu
cd "$(dirname "$0")/.."
out=${1:-services}

# Generated code needs a grpcio and a protobuf as new as its generator, so this version is the
# floor of both in pyproject.toml. It is kept apart, or it would hold back the environment's own.
# It has wheels for Python 3.11 and 3.12.
version=1.62.3
tools=build/grpcio-tools-$version
[ -d "$tools" ] || python -m pip install --quiet --disable-pip-version-check --no-deps \
    --target "$tools" "grpcio-tools==$version"

PYTHONPATH=$tools python -m grpc_tools.protoc -Iprotos --python_out="$out" \
    --grpc_python_out="$out" --mypy_out=quiet:"$out" --mypy_grpc_out=quiet:"$out" \
    protos/netmimo/proto/*.proto
# These two define no service.
rm "$out"/netmimo/proto/common_pb2_grpc.py* "$out"/netmimo/proto/slot_pb2_grpc.py*
