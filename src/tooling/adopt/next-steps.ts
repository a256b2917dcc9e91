import { join } from "node:path";
import { shellWord } from "../shell-word.ts";
import type { Project } from "./adopt.ts";
import type { DraftType } from "./draft-type.ts";

/** How to put the worker in the way of the messages, and then to migrate `first`. */
export function nextSteps(project: Project, first: DraftType): string {
  return [
    "To put Upcaster between the producer and the consumer:",
    ...numbered(insertionSteps(project)),
    "",
    `To migrate a type, such as ${first.name}:`,
    ...numbered(migrationSteps(project, first)),
  ].join("\n");
}

function insertionSteps({ configFile, variables, source, destination }: Project): string[] {
  const [from, to] = [source.queue, destination.queue ?? destination.exchange].map((name) => JSON.stringify(name));
  const steps: string[] = [];
  if (destination.transport === "folder") {
    steps.push(`The config writes to the folder ${destination.path}. Give it your own source and destination.`);
  } else if (destination.transport === "kafka") {
    const [raw, typed] = [source.topic, destination.topic].map((name) => JSON.stringify(name));
    steps.push(
      `Create the topic ${typed} with the partitions and settings that ${raw} has.`,
      `Have the consumer read ${typed} instead. The producer stays as it is.`,
      `Offsets do not carry over, and a new group starts at the earliest. To leave out what the consumer has had, stop it and give the group ${JSON.stringify(source.group)} its offsets with kafka-consumer-groups.sh --reset-offsets.`,
    );
  } else {
    const binding = destination.exchange
      ? ` Bind that queue with the key # to a durable topic exchange ${to}, which keeps routing keys.`
      : "";
    const warning =
      source.transport === "amqp" ? " Do not bind it to the producer's exchange, or each message comes twice." : "";
    if (source.transport === "amqp") {
      steps.push(
        `Declare the queue ${to} with the arguments and policies that ${from} has, such as a dead-letter exchange or priorities. Without them, a message that the consumer rejects is lost.`,
      );
    }
    steps.push(
      `Have the consumer read the queue ${to} instead of ${from}.${binding}${warning} The producer stays as it is.`,
    );
  }
  if (source.queueType === "stream") {
    steps.push(
      "The worker sends the stream on from its beginning, and offsets do not carry over. Start the consumer at the end of the new stream only once the worker has caught up, or it gets old messages again.",
    );
  }
  if (source.transport === "bullmq")
    steps.push("If a producer waits for results with waitUntilFinished, add `completion: downstream` to the source.");
  if (variables.length > 0)
    steps.push(`Set ${variables.join(" and ")}, since the config holds no password. Write it as in the URL.`);
  steps.push(
    'Read the schemas before you commit them, since the keys of a map may be data. List secret fields under "sensitive" in type.json.',
  );
  const file = shellWord(configFile);
  return [...steps, `Check the setup, and start the worker:\n     upcaster doctor ${file}\n     upcaster run ${file}`];
}

function migrationSteps({ schemasDir }: Project, { name, folder, version }: DraftType): string[] {
  const next = Number.parseInt(version, 10) + 1;
  const copy = `${schemasDir}-next`;
  const schemaOf = (each: string | number): string => join(copy, folder, `v${each}.schema.json`);
  const schemas = `--schemas ${shellWord(copy)}`;
  return [
    `Work in a copy, since a running worker loads each change at once:\n     cp -R ${shellWord(schemasDir)} ${shellWord(copy)}`,
    `${schemaOf(version)} requires nothing and allows null. Tighten it to what you know.`,
    `Copy it to v${next}.schema.json, and change that to the shape that the consumer is to get.`,
    `Draft the migration, and check it:\n     upcaster draft ${schemas} ${name.startsWith("-") ? "-- " : ""}${shellWord(name)}\n     upcaster check ${schemas}`,
    `Once the consumer can read the new shape, copy it back:\n     cp -R ${shellWord(`${copy}/.`)} ${shellWord(schemasDir)}`,
  ];
}

function numbered(steps: readonly string[]): string[] {
  return steps.map((step, index) => `  ${index + 1}. ${step}`);
}
