/** Files to lay over Eiffel's unedited schemas, by their path in the registry. */
export function eiffelMigrationFiles(): Record<string, unknown> {
  const purl = (path: string): object => ({
    op: "format",
    path,
    template: "pkg:maven/{groupId}/{artifactId}@{version}",
  });
  const serializer = purl("/meta/source/serializer");
  const security = [
    { op: "move", from: "/meta/security/sdm/authorIdentity", to: "/meta/security/authorIdentity" },
    { op: "call", name: "keepDigest" },
  ];
  const issues = [{ op: "call", name: "keepIssues" }];
  const artifact = [
    { op: "call", name: "nameFiles", path: "/data" },
    ...["/data/gav", "/data/implements/*", "/data/dependsOn/*"].map(purl),
    { op: "rename", path: "/data/gav", to: "identity" },
  ];
  const stepsByVersion: Record<string, Record<number, object[]>> = {
    ArtifactCreated: { 2: [serializer, ...artifact], 3: security },
    ArtifactPublished: { 2: [serializer], 3: security },
    ArtifactReused: { 2: [serializer], 3: security },
    TestCaseTriggered: { 2: [serializer], 3: security },
    IssueVerified: { 2: issues, 3: [serializer], 4: security },
    SourceChangeCreated: { 2: issues, 3: [serializer], 4: security },
    TestExecutionRecipeCollectionCreated: {
      2: [{ op: "toEntries", path: "/data/batches/*/recipes/*/constraints" }],
      3: [serializer],
      4: security,
    },
  };
  const model = `export * from ${JSON.stringify(`${import.meta.dirname}/eiffel-functions.ts`)};\n`;
  return Object.fromEntries(
    Object.entries(stepsByVersion).flatMap(([name, versions]): [string, unknown][] => [
      [`Eiffel${name}Event/model.ts`, model],
      ...Object.entries(versions).map(([major, steps]): [string, unknown] => [
        `Eiffel${name}Event/v${major}.0.0.migration.json`,
        steps,
      ]),
    ]),
  );
}
