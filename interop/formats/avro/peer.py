"""`write SCHEMA FOLDER` writes the samples there. `read SCHEMA FOLDER` fails unless its files hold the same values."""

import io
import json
import struct
import sys
from datetime import date, datetime, time, timezone
from decimal import Decimal
from pathlib import Path
from uuid import UUID

import fastavro
from fastavro.schema import fingerprint, to_parsing_canonical_form

action, schema, folder = sys.argv[1], json.loads(Path(sys.argv[2]).read_text()), Path(sys.argv[3])
header = b"\xc3\x01" + bytes.fromhex(fingerprint(to_parsing_canonical_form(schema), "CRC-64-AVRO"))
names = [field["name"] for field in schema["fields"]]


def float32(value):
    return struct.unpack("f", struct.pack("f", value))[0]


# fastavro leaves big-decimal, a fixed UUID, nanoseconds and duration as their base types.
def big_decimal(unscaled, length, scale):
    out = io.BytesIO()
    fastavro.schemaless_writer(out, "bytes", unscaled.to_bytes(length, "big", signed=True))
    fastavro.schemaless_writer(out, "int", scale)
    return out.getvalue()


SAMPLES = [
    dict(zip(names, values, strict=True))
    for values in [
        [
            2**31 - 1, 2**63 - 1, float32(0.1), sys.float_info.max, True, "Zoë 😀", b"\0\xff", b"\1\2", "PAID",
            {"__proto__": 2**53 + 1}, "gift", 1, [{"inner": {"inner": None}}],
            Decimal("99999999999999999999999999999.999999999"), Decimal("19.90"), big_decimal(1990, 2, 2),
            UUID("123e4567-e89b-12d3-a456-426614174000"), UUID("ffffffff-0000-4000-8000-000000000001").bytes,
            date.max, time(23, 59, 59, 999000), time.max, datetime(9999, 12, 31, 23, 59, 59, 999000, timezone.utc),
            datetime.max.replace(tzinfo=timezone.utc), 2**63 - 1, datetime(2024, 2, 29, 12, 0, 0, 1000),
            datetime(2024, 2, 29, 12, 0, 0, 1), 1709208000 * 10**9 + 1, struct.pack("<III", 14, 3, 2**32 - 1),
        ],
        [
            -(2**31), -(2**63), float32(-3.4028235e38), 5e-324, False, "", b"", b"\xff\xff", "NEW",
            {"a": -(2**52) - 1}, None, 1, [], Decimal("-0.000000128"), Decimal("-9999999999999999.99"),
            big_decimal(-123456789012345678901234567890, 13, -5), UUID(int=0), bytes(16), date.min, time.min,
            time(0, 0, 0, 1), datetime(1969, 12, 31, 23, 59, 59, 999000, timezone.utc),
            datetime(1, 1, 1, 0, 0, 0, 1, timezone.utc), 1, datetime(1969, 12, 31, 23, 59, 59, 999000),
            datetime(1900, 1, 1, 0, 0, 0, 1), 0, bytes(12),
        ],
    ]
]

if action == "write":
    samples = [{**sample, "either": (branch, 1)} for sample, branch in zip(SAMPLES, ["long", "int"])]
    for at, sample in enumerate(samples):
        out = io.BytesIO()
        fastavro.schemaless_writer(out, schema, sample)
        (folder / f"bare-{at}").write_bytes(out.getvalue())
        (folder / f"single-{at}").write_bytes(header + out.getvalue())
    for codec in ["null", "deflate", "snappy", "zstandard"]:
        for kind, repeats in [("file", 1), ("long", 1500)]:
            with open(folder / f"{kind}-{codec}", "wb") as out:
                fastavro.writer(out, schema, samples * repeats, codec=codec, sync_interval=300_000)
else:
    for at, sample in enumerate(SAMPLES):
        bare, single, file = (io.BytesIO((folder / f"{kind}-{at}").read_bytes()) for kind in ["bare", "single", "file"])
        assert single.read(10) == header
        found = [fastavro.schemaless_reader(bare, schema), fastavro.schemaless_reader(single, schema), *fastavro.reader(file)]
        assert found == [sample] * 3, found
print(f"fastavro {fastavro.__version__}")
