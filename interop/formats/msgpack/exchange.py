"""Prints a scan and a Celery task as JSON lines. Given messages instead, fails unless each has that scan under "scan"."""

import json
import struct
import sys
from base64 import b64decode, b64encode

import msgpack
from celery import Celery
from kombu import Message

SCAN = {
    "ids": [-(2**63), 2**53 + 1, 2**64 - 1],
    "kg": 2.0,
    "ratio": 0.1,
    "key": b"\x00\xff",
    "times": [msgpack.Timestamp(1), msgpack.Timestamp(1709979330, 123456789), msgpack.Timestamp(-1, 1)],
    "bins": {7: "größer 📦"},
    "own": msgpack.ExtType(7, b"\x01\x02"),
    "none": None,
}
SINGLE = {**SCAN, "ratio": struct.unpack("f", struct.pack("f", 0.1))[0]}
# kombu refuses to read a map with integer keys.
ARGUMENT = {**SCAN, "bins": {}}


def show(body, properties, headers):
    print(json.dumps({"body": b64encode(body).decode(), "properties": properties, "headers": headers}))


def write():
    show(msgpack.packb(SINGLE, use_single_float=True), {"contentType": "application/msgpack", "type": "Scan"}, {})
    app = Celery(broker="memory://")
    app.send_task("shop.scan", [ARGUMENT], serializer="msgpack", compression="zlib", task_id="1")
    with app.connection() as connection:
        sent = connection.default_channel._get("celery")
    properties = {"contentType": sent["content-type"], "contentEncoding": sent["content-encoding"]}
    show(b64decode(sent["body"]), properties, {name: sent["headers"][name] for name in ("task", "id", "compression")})


def read(message):
    body, properties, headers = b64decode(message["body"]), message["properties"], message["headers"]
    if "task" in headers:
        found = Message(
            body,
            content_type=properties["contentType"],
            content_encoding=properties["contentEncoding"],
            headers=headers,
            accept={"application/x-msgpack"},
        ).decode()[:2]
        expected = [[], {"scan": ARGUMENT}]
    else:
        found, expected = msgpack.unpackb(body, strict_map_key=False), {"scan": SINGLE}
    # Unlike ==, this tells 2.0 from 2.
    assert repr(found) == repr(expected), f"Expected {expected}, found {found}"


if len(sys.argv) == 1:
    write()
for argument in sys.argv[1:]:
    read(json.loads(argument))
