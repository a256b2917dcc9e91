"""Sends Celery tasks. Arguments: the broker's URL and the queue."""

import sys
from datetime import datetime, timezone
from decimal import Decimal

from celery import Celery

url, queue = sys.argv[1:]


def send(case, protocol=2, **options):
    app = Celery(broker=url, set_as_current=False)
    app.conf.update(task_protocol=protocol)
    keywords = {"total": Decimal("19.90"), "at": datetime(2024, 3, 9, 10, 15, 30, tzinfo=timezone.utc), "note": "größer"}
    # The default origin is the name of the machine.
    with app.producer_or_acquire() as producer:
        build = app.amqp.as_task_v2 if protocol == 2 else app.amqp.as_task_v1
        app.amqp.create_task_message = lambda *args, **kwargs: build(*args, **{**kwargs, "origin": "shop"})
        app.send_task(
            "shop.tasks.place_order",
            args=[9007199254740993, "PAID"],
            kwargs=keywords,
            task_id=f"task-{case}",
            queue=queue,
            producer=producer,
            headers={"case": case},
            **options,
        )


send("v2")
send("v1", protocol=1)
send("v2-linked", link=Celery().signature("shop.tasks.send_receipt", args=[1]))
send("v1-linked", protocol=1, link=Celery().signature("shop.tasks.send_receipt", args=[1]))
send("v2-zlib", compression="zlib")
send("v2-pickle", serializer="pickle")
