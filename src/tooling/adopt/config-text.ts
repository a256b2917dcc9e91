import { Document, visit } from "yaml";

const SECRET_KEY = /passw|passphrase|secret|token|credential/i;
const URL_PASSWORD = /^([a-z][\w+.-]*:\/\/[^:/]*:)(.+)(@[^@]*)$/is;
const URL_PARAMETER = /([?&])([^=&]+)=([^&]+)/g;
/** Stands for `${NAME}` until the text around it has been escaped. */
const MARKED_VARIABLE = /\0(\w+)\0/g;

export interface ConfigText {
  text: string;
  /** The environment variables that took the place of secrets. */
  variables: string[];
}

/** An environment for reading a config, so that `configText` writes its variables again instead of their values. */
export function markingEnvironment(): NodeJS.ProcessEnv {
  return Object.fromEntries(Object.entries(process.env).map(([name, value]) => [name, value && marked(name)]));
}

/** YAML that reads back as `value`, with each secret as a variable that is named after `prefix`. */
export function configText(value: object, prefix: string): ConfigText {
  const variables = new Map<string, string>();
  const hidden = (secret: string): string => {
    if (secret.includes("\0")) return secret;
    const count = variables.size === 0 ? "" : `_${variables.size + 1}`;
    const name = variables.get(secret) ?? `${prefix.toUpperCase().replace(/\W|^(?=\d)/g, "_")}_PASSWORD${count}`;
    variables.set(secret, name);
    return marked(name);
  };
  const withoutSecrets = (key: string, text: unknown): unknown => {
    if (typeof text !== "string" || text === "") return text;
    if (SECRET_KEY.test(key)) return hidden(text);
    if (!text.includes("://")) return text;
    return text
      .replace(URL_PASSWORD, (_all, before, secret, after) => before + hidden(secret) + after)
      .replace(URL_PARAMETER, (all, mark, name, secret) =>
        SECRET_KEY.test(name) ? `${mark}${name}=${hidden(secret)}` : all,
      );
  };
  const document = new Document(JSON.parse(JSON.stringify(value, withoutSecrets)));
  visit(document, {
    Scalar(_key, node) {
      if (typeof node.value === "string")
        node.value = node.value.replaceAll("${", () => "$${").replace(MARKED_VARIABLE, (_all, name) => `\${${name}}`);
    },
  });
  return { text: document.toString({ lineWidth: 0 }), variables: [...variables.values()] };
}

function marked(name: string): string {
  return `\0${name}\0`;
}
