"""A Celery worker that knows only today's signatures."""

import sys

from celery import Celery
from celery.signals import task_failure

url, queue = sys.argv[1:]
app = Celery(broker=url, backend="rpc://", task_default_queue=queue)
app.conf.update(accept_content=["json", "pickle"], worker_redirect_stdouts=False, worker_enable_remote_control=False)


def place_order(self, order_id, *, status, placed_at, total, weight):
    if order_id == "retried" and self.request.retries < 2:
        raise self.retry(countdown=0)
    print(f"order {order_id!r} {status} {placed_at.isoformat()} {total!r} {weight!r} retries={self.request.retries}")
    return total * 2


app.task(place_order, name="shop.tasks.place_order", bind=True)
# The worker itself sends a chain's later tasks, with their old arguments, which it must then not check.
app.task(place_order, name="shop.tasks.place_next", bind=True, typing=False)


@app.task(name="shop.tasks.record_order")
def record_order(id, status, placedAt, note):
    print(f"record {id!r} {status} {placedAt} {note}")


@app.task(name="shop.tasks.refund")
def refund(order_id, amount):
    print(f"refund {order_id!r} {amount!r}")
    return "refunded"


@app.task(name="shop.tasks.note")
def note(value):
    print(f"note {value!r}")
    return "noted"


@task_failure.connect
def report(exception, **_):
    print("refused", repr(exception))


app.worker_main(["--quiet", "worker", "--pool=solo", "--without-mingle", "--without-gossip", "--without-heartbeat"])
