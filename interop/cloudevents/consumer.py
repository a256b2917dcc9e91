"""Reads events with the SDK, and knows only today's types. The third argument is the SDK's binding to use."""

import sys

import pika
from cloudevents.core.bindings import amqp, rabbitmq

url, queue, binding = sys.argv[1:]


def event_of(properties, body):
    headers = properties.headers or {}
    if binding == "amqp" or (binding == "both" and "cloudEvents_type" in headers):
        return amqp.from_amqp_event(amqp.AMQPMessage({"content-type": properties.content_type}, headers, body))
    return rabbitmq.from_rabbitmq_event(rabbitmq.RabbitMQMessage(headers, properties.content_type, body))


channel = pika.BlockingConnection(pika.URLParameters(url)).channel()
for delivery, properties, body in channel.consume(queue):
    try:
        event = event_of(properties, body)
        when = event.get_time().isoformat()
        print(event.get_type(), event.get_source(), event.get_id(), when, event.get_extension("tenant"), event.get_data())
    except Exception as error:
        print("refused", repr(error))
    channel.basic_ack(delivery.delivery_tag)
