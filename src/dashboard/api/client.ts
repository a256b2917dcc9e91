import type { InputOf, OutputOf, Route, RouteName } from "../../ops/contract.ts";
import { saved } from "../saved.ts";
import { announce } from "./events.ts";
import { FLEET } from "./fleet.ts";
import { currentToken } from "./tokens.ts";

/** Filled in at build time: see vite.config.ts. */
declare const ROUTE_ADDRESSES: Record<RouteName, Pick<Route, "method" | "path">>;

export class ApiError extends Error {
  /** 0 when no answer came. */
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

export function errorOf(thrown: unknown): Error {
  return thrown instanceof Error ? thrown : new Error(String(thrown));
}

/** The query part of a URL, without the absent and empty values. */
export function queryOf(values: object): string {
  const given = Object.entries(values).filter(([, value]) => value !== undefined && value !== "");
  return given.length > 0 ? `?${new URLSearchParams(given)}` : "";
}

/** `path` is taken as relative to the page, so that the dashboard works behind a path prefix. */
export async function send(path: string, init: RequestInit = {}): Promise<Response> {
  const headers = new Headers(init.headers);
  const [token, name] = [currentToken(), saved.name.get()];
  if (token) headers.set("authorization", `Bearer ${token}`);
  if (name) headers.set("x-upcaster-user", encodeURIComponent(name));
  const url = new URL(`.${path}`, location.origin + location.pathname);
  if (FLEET) url.searchParams.set("fleet", FLEET);
  const response = await fetch(url, { ...init, headers }).catch(() => {
    throw new ApiError(0, "The server cannot be reached.");
  });
  if (response.ok) return response;
  if (response.status === 401) announce("unauthorized");
  const answer = await response.json().catch(() => undefined);
  throw new ApiError(response.status, answer?.error?.message ?? `The server answered with status ${response.status}.`);
}

export async function call<Name extends RouteName>(
  name: Name,
  input: InputOf<Name>,
  signal?: AbortSignal,
): Promise<OutputOf<Name>> {
  const { method, path: template } = ROUTE_ADDRESSES[name];
  const rest: Record<string, unknown> = { ...input };
  const path = template.replace(/:(\w+)/g, (_, key: string) => {
    const value = String(rest[key]);
    delete rest[key];
    return encodeURIComponent(value);
  });
  const response = await (method === "GET"
    ? send(path + queryOf(rest), { signal })
    : send(path, { method, signal, headers: { "content-type": "application/json" }, body: JSON.stringify(rest) }));
  return response.json();
}
