import type { ComponentType } from "preact";
import { AuditPage } from "../audit/audit-page.tsx";
import { FailurePage } from "../failures/failure-page.tsx";
import { FailuresPage } from "../failures/failures-page.tsx";
import { JobPage, JobsPage } from "../jobs/jobs-page.tsx";
import { OverviewPage } from "../overview/overview-page.tsx";
import { PlaygroundPage } from "../registry/playground-page.tsx";
import { RegistryPage } from "../registry/registry-page.tsx";
import { RetirementPage } from "../registry/retirement-page.tsx";
import { RolloutsPage } from "../rollouts/rollouts-page.tsx";
import type { PageLocation } from "../router.ts";
import type { IconName } from "../ui/icon.tsx";

interface Page {
  /** Its place in the URL, and its icon. */
  name: IconName;
  title: string;
  /** Pressed after g. */
  key: string;
  View: ComponentType<{ pageLocation: PageLocation }>;
  /** Shown instead when the URL has an id. */
  Detail?: ComponentType<{ id: string; pageLocation: PageLocation }>;
}

export const PAGES: readonly Page[] = [
  { name: "overview", title: "Overview", key: "o", View: OverviewPage },
  { name: "failures", title: "Failures", key: "f", View: FailuresPage, Detail: FailurePage },
  { name: "jobs", title: "Bulk jobs", key: "b", View: JobsPage, Detail: JobPage },
  { name: "registry", title: "Registry", key: "r", View: RegistryPage },
  { name: "playground", title: "Playground", key: "p", View: PlaygroundPage },
  { name: "rollouts", title: "Rollouts", key: "l", View: RolloutsPage },
  { name: "retirement", title: "Retirement", key: "t", View: RetirementPage },
  { name: "audit", title: "Audit", key: "a", View: AuditPage },
];
