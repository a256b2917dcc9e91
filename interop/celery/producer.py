"""Calls tasks by their old signatures, and prints their results."""

import sys
from datetime import datetime, timezone
from decimal import Decimal
from uuid import UUID

from celery import Celery

url, queue = sys.argv[1:]
app = Celery(broker=url, backend="rpc://", task_default_queue=queue)
old_protocol = Celery(broker=url, task_default_queue=queue, task_protocol=1, set_as_current=False)
at = datetime(2024, 3, 9, 10, 15, 30, tzinfo=timezone.utc)
order = {"state": 1, "at": at, "total": Decimal("19.90"), "weight": 2.0}


def place(order_id, task="shop.tasks.place_order"):
    return app.signature(task, [order_id], order, queue=queue, immutable=True)


old_protocol.send_task("shop.tasks.place_order", ["protocol 1"], order)
results = [
    place(9007199254740993).delay(),
    place(UUID(int=7)).apply_async(compression="zlib"),
    place("retried").delay(),
    (place("first") | place("chained", "shop.tasks.place_next")).delay(),
    app.send_task("shop.tasks.refund", [7, Decimal("0.10")], countdown=0.1),
    app.send_task("shop.tasks.note", ["größer"]),
    app.send_task("shop.tasks.note", [{1}], serializer="pickle"),
]
for result in results:
    print("result", repr(result.get(propagate=False)))
