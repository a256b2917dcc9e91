import { installJars, installOnce, installPython } from "./installs.ts";
import { run } from "./programs.ts";

/** A producer and a consumer that know nothing of Upcaster. Both take the broker's URL and a name to use there. */
export interface Framework {
  transport: "amqp" | "bullmq";
  /** Set when the name is that of a topic exchange, with a queue of the same name bound to it. */
  usesExchange?: boolean;
  install?(): Promise<unknown>;
  command(role: "producer" | "consumer"): string[];
  env?: NodeJS.ProcessEnv;
}

function python(name: string): Framework {
  return {
    transport: "amqp",
    install: () => installPython(name),
    command: (role) => ["python3", "-u", `${name}/${role}.py`],
    // A Celery worker that accepts pickle will not otherwise start as root.
    env: { PYTHONPATH: `${name}/var`, PYTHONUTF8: "1", C_FORCE_ROOT: "1" },
  };
}

function bullMq(library: string): Framework {
  return { transport: "bullmq", command: (role) => [process.execPath, `bullmq/${role}.js`, library] };
}

const PHP_PACKAGES = [
  ...["php-cli", "php-amqp", "php-xml"],
  ...["amqp-messenger", "event-dispatcher", "property-access", "serializer"].map((name) => `php-symfony-${name}`),
];

export const FRAMEWORKS = {
  celery: python("celery"),
  cloudevents: { ...python("cloudevents"), usesExchange: true },
  bullmq5: bullMq("bullmq5"),
  bullmq6: bullMq("bullmq"),
  nestjs: {
    transport: "amqp",
    install: () =>
      installOnce("nestjs/package-lock.json", "nestjs/node_modules", [
        ...["npm", "ci", "--prefix", "nestjs", "--ignore-scripts", "--prefer-offline", "--no-audit"],
      ]),
    command: (role) => [process.execPath, `nestjs/${role}.js`],
  },
  spring: {
    transport: "amqp",
    usesExchange: true,
    async install() {
      await installJars("spring");
      const javac = ["javac", "-encoding", "UTF-8", "-cp", "spring/var/jars/*"];
      await run([...javac, "-d", "spring/var/producer", "spring/Producer.java"]);
      await run([...javac, "-d", "spring/var/consumer", "spring/Consumer.java"]);
    },
    command: (role) => [
      ...["java", "-XX:TieredStopAtLevel=1", "-Dfile.encoding=UTF-8", "-Dstdout.encoding=UTF-8"],
      ...["-cp", `spring/var/${role}:spring/var/jars/*`],
      `com.example.shop.${role === "producer" ? "Producer" : "Consumer"}`,
    ],
  },
  symfony: {
    transport: "amqp",
    usesExchange: true,
    install: () =>
      run(["dpkg", "--status", ...PHP_PACKAGES]).catch(async () => {
        if (process.getuid?.() !== 0) throw new Error(`Symfony needs: sudo apt-get install ${PHP_PACKAGES.join(" ")}`);
        await run(["apt-get", "update"]);
        await run(["apt-get", "install", "-y", "--no-install-recommends", ...PHP_PACKAGES], {
          DEBIAN_FRONTEND: "noninteractive",
        });
      }),
    command: (role) => ["php", `symfony/${role}.php`],
  },
} satisfies Record<string, Framework>;
