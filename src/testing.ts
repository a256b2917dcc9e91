export { type ConformanceOptions, type Scenario, transportConformance } from "./io/transports/conformance.ts";
