#!/bin/sh
# Writes the Python for these protos into services/, or into the folder given.
set -eu
cd "$(dirname "$0")/.."
out=${1:-services}
python -m grpc_tools.protoc -Iprotos --python_out="$out" --grpc_python_out="$out" \
    --mypy_out=quiet:"$out" --mypy_grpc_out=quiet:"$out" protos/netmimo/proto/*.proto
# These two define no service.
rm "$out"/netmimo/proto/common_pb2_grpc.py* "$out"/netmimo/proto/slot_pb2_grpc.py*
