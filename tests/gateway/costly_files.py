"""Small files that take a gigabyte or a minute to read, each as a scenario that holds it."""

import base64
import io
import struct
import zipfile
import zlib

import h5py
import numpy as np
import openpyxl

from netmimo.results.archive import pack


def source(data, **keys):
    return {"content_base64": base64.b64encode(data).decode(), **keys}


def zeros_deflated(mebibytes):
    """After a full flush each block of the stream is the same."""
    stream = zlib.compressobj(9)
    first, later = (stream.compress(bytes(2**20)) + stream.flush(zlib.Z_FULL_FLUSH) for _ in "12")
    checksum = (mebibytes << 20) % 65521 << 16 | 1
    return first + later * (mebibytes - 1) + b"\3\0" + checksum.to_bytes(4)


def many_chunks():
    with h5py.File(data := io.BytesIO(), "w") as file:
        file.create_dataset("gains", (2_000, 200), "f8", chunks=(1, 1), fillvalue=-90)
    return {"network": {"gains": source(data.getvalue())}}


def inflating_chunk():
    with h5py.File(data := io.BytesIO(), "w") as file:
        gains = file.create_dataset("gains", (3, 3), "f8", chunks=(3, 3), compression="gzip")
        gains.id.write_direct_chunk((0, 0), zeros_deflated(1024))
    return {"network": {"gains": source(data.getvalue())}}


def complex_int8():
    def element(kind, body):
        return struct.pack("<II", kind, len(body)) + body + bytes(-len(body) % 8)

    rows, columns = 8_000, 8_000
    head = element(6, struct.pack("<II", 0x806, 0)) + element(5, struct.pack("<ii", rows, columns))
    matrix = element(14, head + element(1, b"h") + 2 * element(1, bytes(rows * columns)))
    packed = zlib.compress(matrix, 1)
    data = b"MATLAB 5.0".ljust(124) + b"\0\1IM" + struct.pack("<II", 15, len(packed)) + packed
    return {"channel": {"replay": source(data, quantity="fading")}}


def wide_kml():
    fields = "".join(f'<Data name="f{n}"><value>1</value></Data>' for n in range(6_000))
    points = "".join(f"<Point><coordinates>8.{n:04},50</coordinates></Point>" for n in range(6_000))
    mark = f"<ExtendedData>{fields}</ExtendedData><MultiGeometry>{points}</MultiGeometry>"
    return {"network": {"sites": {"content": f"<kml><Placemark>{mark}</Placemark></kml>"}}}


def many_styles():
    book = openpyxl.Workbook()
    for row in (("x", "y"), (0, 0), (500, 0)):
        book.active.append(row)
    book.save(plain := io.BytesIO())
    styles = "".join(
        f'<xf numFmtId="0"><alignment indent="{n % 250}" textRotation="{n // 250 % 180}" '
        f'relativeIndent="{n // 45_000}"/></xf>'
        for n in range(300_000)
    )
    with zipfile.ZipFile(plain) as old, zipfile.ZipFile(data := io.BytesIO(), "w", 8) as new:
        for name in old.namelist():
            new.writestr(
                name, old.read(name).replace(b"</cellXfs>", f"{styles}</cellXfs>".encode())
            )
    return {"network": {"sites": source(data.getvalue())}}


def learned_state(mebibytes):
    data = pack("learned state", 1, {}, {"table": np.zeros(mebibytes << 20, np.uint8)})
    return {"policy": {"start_from": source(data)}}


FILES = (many_chunks, inflating_chunk, complex_int8, wide_kml, many_styles)
