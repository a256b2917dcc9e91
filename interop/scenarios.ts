import type { FRAMEWORKS } from "./frameworks.ts";

/** A framework's program, and its arguments after the URL and the name. */
export type Side = [framework: keyof typeof FRAMEWORKS, ...args: string[]];

export interface Scenario {
  producer: Side;
  consumer: Side;
  /** Keys of the worker's source and destination, beside their addresses. */
  source?: object;
  destination: { output: string; typeName?: string };
  /** All that the two programs print, in any order. Each prints values as its language does, which shows their types. */
  expected: string[];
}

const AT = "2024-03-09T10:15:30.123Z";
const jsOrder = (id: number, more = ""): string => `{"id":${id},"status":"PAID","placedAt":"${AT}"${more}}`;
const pythonOrder = (id: string): string => `{'id': ${id}, 'status': 'PAID', 'placedAt': '${AT}', 'note': 'größer'}`;
const javaOrder = (id: string, payment = "null", total = "19.90"): string =>
  `Order[id=${id}, status=PAID, placedAt=${AT}, note=größer, total=${total}, payment=${payment}]`;
const phpOrder = (id: string): string => `Order ${id} Paid 2024-03-09 10:15:30 größer`;
const celeryOrder = (id: string, retries = 0): string =>
  `order ${id} PAID 2024-03-09T10:15:30+00:00 Decimal('19.90') 2.0 retries=${retries}`;
const BIG = "9007199254740993";
const SENT_AT = "2024-03-09T10:15:31+00:00";

function dropIn(framework: Side[0], expected: string[], more: Partial<Scenario> = {}): Scenario {
  return { producer: [framework], consumer: [framework], destination: { output: "original" }, expected, ...more };
}

function bullMq(framework: Side[0]): Scenario {
  const expected = [
    `third-try at priority 2 ${jsOrder(3)}`,
    `child ${jsOrder(3)}`,
    `child ${jsOrder(4)}`,
    'order.placed returned "3 PAID"',
    "order.placed failed: attempt 2 of never",
    'refund returned {"id":7,"amount":0.1}',
    'note returned "größer"',
    'invoice returned ["3 PAID","4 PAID"]',
  ];
  return dropIn(framework, expected, { source: { completion: "downstream" } });
}

function fromSpring(consumer: Side, output: string, typeName: string, line: string): Scenario {
  return { producer: ["spring", "one"], consumer, destination: { output, typeName }, expected: [line] };
}

function springToCloudEvents(output: string, binding: string): Scenario {
  const line = `com.example.order.placed.v2 shop order-1 ${SENT_AT} None ${pythonOrder("1")}`;
  return fromSpring(["cloudevents", binding], output, "com.example.order.placed.v{version}", line);
}

/** Each framework sends an old order, which is migrated, a refund, which is current, and a type with no schema. */
export const SCENARIOS: Record<string, Scenario> = {
  celery: dropIn("celery", [
    ...[BIG, "UUID('00000000-0000-0000-0000-000000000007')", "'protocol 1'", "'first'", "'chained'"].map((id) =>
      celeryOrder(id),
    ),
    celeryOrder("'retried'", 2),
    ...Array(4).fill("result Decimal('39.80')"),
    ...["refund 7 Decimal('0.10')", "result 'refunded'"],
    ...["note 'größer'", "result 'noted'", "note {1}", "result 'noted'"],
  ]),
  nestjs: dropIn("nestjs", [
    `event ${jsOrder(1, ',"note":"größer"')}`,
    'replies [{"id":2,"status":"PAID","year":2024}]',
    'error {"status":"error","message":"no order -1"}',
    'replies [{"id":7,"amount":0.1}]',
    "replies [1,2,3]",
  ]),
  bullmq5: bullMq("bullmq5"),
  bullmq6: bullMq("bullmq6"),
  spring: dropIn("spring", [
    javaOrder(BIG, "Card[last4=4242]"),
    ...["2", "5", "6", "8"].map((id) => javaOrder(id)),
    `[${javaOrder("3")}, ${javaOrder("4", "Card[last4=1111]")}]`,
    "Refund[id=7, amount=0.10]",
    ...["größer", "one", "two"].map((text) => `Note[text=${text}]`),
    "reply PAID",
  ]),
  cloudevents: dropIn(
    "cloudevents",
    ["structured", "binary", "amqp"].flatMap((mode) => [
      `com.example.order.placed.v2 /shop ${mode}-order.placed.v1 ${SENT_AT} eu ${pythonOrder(BIG)}`,
      `com.example.refund /shop ${mode}-refund ${SENT_AT} eu {'id': 7, 'amount': 0.1}`,
      `com.example.note /shop ${mode}-note ${SENT_AT} eu {'text': 'größer'}`,
    ]),
    { consumer: ["cloudevents", "both"] },
  ),
  symfony: dropIn("symfony", [
    `${phpOrder(BIG)} bus=shop.bus retries=0`,
    `${phpOrder("2")} bus=shop.bus retries=1`,
    "Refund 7 0.1 bus=shop.bus retries=0",
    "Note größer bus=shop.bus retries=0",
  ]),

  "spring-to-cloudevents": springToCloudEvents("cloudevents", "rabbitmq"),
  "spring-to-cloudevents-binary": springToCloudEvents("cloudevents-binary", "amqp"),
  "spring-to-cloudevents-rabbitmq": springToCloudEvents("cloudevents-rabbitmq", "rabbitmq"),
  "spring-to-celery": fromSpring(["celery"], "celery", "shop.tasks.record_order", `record 1 PAID ${AT} größer`),
  "spring-to-nestjs": fromSpring(["nestjs"], "nestjs", "order.placed", `event ${jsOrder(1, ',"note":"größer"')}`),
  "spring-to-symfony": fromSpring(["symfony"], "symfony", "App.Message.{name}", `${phpOrder("1")} bus=none retries=0`),
  "cloudevents-to-spring": {
    producer: ["cloudevents", "one"],
    consumer: ["spring"],
    destination: { output: "spring", typeName: "com.example.shop.{name}" },
    expected: [javaOrder(BIG, "null", "null")],
  },
};
