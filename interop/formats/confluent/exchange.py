"""Prints a message for each case in a file. Given a file of messages too, fails unless each reads as its case."""

import json
import sys
from base64 import b64decode, b64encode
from datetime import datetime, timezone
from decimal import Decimal

from confluent_kafka.schema_registry import (
    Schema,
    SchemaReference,
    SchemaRegistryClient,
    header_schema_id_serializer,
    prefix_schema_id_serializer,
)
from confluent_kafka.schema_registry.avro import AvroDeserializer, AvroSerializer
from confluent_kafka.schema_registry.json_schema import JSONDeserializer, JSONSerializer
from confluent_kafka.schema_registry.protobuf import ProtobufDeserializer, ProtobufSerializer
from confluent_kafka.serialization import MessageField, SerializationContext
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

url, cases_file, *messages_file = sys.argv[1:]
client = SchemaRegistryClient({"url": url})
# A topic's subject is known without asking the server for an association.
NAMING = {"subject.name.strategy.type": "TOPIC"}


def parts(case):
    """The value, and what makes a serializer and a deserializer for it."""
    ids = {case["field"]: [-(2**63), 2**63 - 1]}
    if case["topic"] == "protobuf":
        with open(case["descriptors"], "rb") as file:
            files = descriptor_pb2.FileDescriptorSet.FromString(file.read()).file
        order = message_factory.GetMessages(files, descriptor_pool.DescriptorPool())["shop.Order"]
        value = order(**ids, total={"units": 2**64 - 1}, at={"seconds": 1709979330, "nanos": 123456789})
        return value, lambda conf: ProtobufSerializer(order, client, conf), ProtobufDeserializer(order, NAMING, client)
    references = [SchemaReference(**each) for each in case["references"]]
    schema = Schema(case["schema"], case["topic"].upper(), references)
    if case["topic"] == "json":
        value = {**ids, "total": {"units": 2.0}}
        return value, lambda conf: JSONSerializer(schema, client, conf=conf), JSONDeserializer(None, None, client, NAMING)
    at = datetime(2024, 3, 9, 10, 15, 30, 123456, timezone.utc)
    value = {**ids, "total": {"units": Decimal("12345678901234567890.12")}, "at": at}
    return value, lambda conf: AvroSerializer(client, schema, conf=conf), AvroDeserializer(client, conf=NAMING)


def write(case, place):
    value, serializer, _ = parts(case)
    context = SerializationContext(case["topic"], MessageField.VALUE, {})
    body = serializer({**NAMING, "schema.id.serializer": place})(value, context)
    headers = {name: b64encode(each).decode() for name, each in context.headers.items()}
    print(json.dumps({"topic": case["topic"], "field": case["field"], "body": b64encode(body).decode(), "headers": headers}))


def read(case, message):
    value, _, deserializer = parts(case)
    headers = {name: b64decode(each) for name, each in message["headers"].items()}
    found = deserializer(b64decode(message["body"]), SerializationContext(case["topic"], MessageField.VALUE, headers))
    assert found == value, f"Expected {value}, found {found}"


with open(cases_file) as file:
    cases = json.load(file)
if messages_file:
    with open(messages_file[0]) as file:
        for message in json.load(file):
            read(next(each for each in cases if (each["topic"], each["field"]) == (message["topic"], message["field"])), message)
else:
    for case in cases:
        write(case, prefix_schema_id_serializer)
        write(case, header_schema_id_serializer)
