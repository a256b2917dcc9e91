import { describe, inject } from "vitest";
import { searchCases } from "./search-cases.ts";

describe("in Redis", () => searchCases(() => ({ url: inject("redis").url })));
