"""Sends old events in each of the SDK's modes. With a third argument `one`, it sends a single order."""

import sys
from datetime import datetime, timezone

import pika
from cloudevents.core.bindings import amqp, rabbitmq
from cloudevents.core.v1.event import CloudEvent

url, exchange, *one = sys.argv[1:]
channel = pika.BlockingConnection(pika.URLParameters(url)).channel()
channel.confirm_delivery()


def send(mode, name, data):
    attributes = {"type": f"com.example.{name}", "source": "/shop", "id": f"{mode}-{name}", "tenant": "eu"}
    time = datetime(2024, 3, 9, 10, 15, 31, tzinfo=timezone.utc)
    event = CloudEvent({**attributes, "time": time, "datacontenttype": "application/json"}, data)
    if mode == "amqp":
        message = amqp.to_binary_event(event)
        content_type, headers, body = "application/json", message.application_properties, message.application_data
    else:
        message = (rabbitmq.to_binary_event if mode == "binary" else rabbitmq.to_structured_event)(event)
        content_type, headers, body = message.content_type, message.headers, message.body
    channel.basic_publish(exchange, name, body, pika.BasicProperties(content_type=content_type, headers=headers))


order = {"id": 9007199254740993, "state": 1, "placedAt": 1709979330123, "note": "größer"}
if one:
    send("structured", "order.placed.v1", order)
    sys.exit()
for mode in ["structured", "binary", "amqp"]:
    send(mode, "order.placed.v1", order)
    send(mode, "refund", {"id": 7, "amount": 0.1})
    send(mode, "note", {"text": "größer"})
