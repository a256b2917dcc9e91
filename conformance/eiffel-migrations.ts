/** Files to lay over Eiffel's unedited schemas, by their path in the registry. */
export function eiffelMigrationFiles(): Record<string, unknown> {
  const purl = (path: string): object => ({
    op: "format",
    path,
    template: "pkg:maven/{groupId}/{artifactId}@{version}",
  });
  const serializer = purl("/meta/source/serializer");
  const keptAsCustomData = (key: string): object => ({
    op: "compute",
    path: "/data/customData",
    when: `has(data.${key})`,
    expr: `parent.?customData.orValue([]) + [{'key': '${key}', 'value': data.${key}}]`,
  });
  const security = [
    { op: "move", from: "/meta/security/sdm/authorIdentity", to: "/meta/security/authorIdentity" },
    // Its new place needs the signing algorithm, which old events do not state.
    keptAsCustomData("meta.security.sdm.encryptedDigest"),
    { op: "remove", path: "/meta/security/sdm" },
  ];
  // Issues became links, and the events that those would point to were never sent.
  const issues = [keptAsCustomData("data.issues"), { op: "remove", path: "/data/issues" }];
  const artifact = [
    // A Maven file's name follows from its coordinates.
    {
      op: "compute",
      path: "/data/fileInformation/*",
      expr: `{'name': [data.data.gav.artifactId, data.data.gav.version, value.classifier].filter(part, part != '').join('-')
        + (value.extension == '' ? '' : '.' + value.extension)}`,
    },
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
  return Object.fromEntries(
    Object.entries(stepsByVersion).flatMap(([name, versions]) =>
      Object.entries(versions).map(([major, steps]) => [`Eiffel${name}Event/v${major}.0.0.migration.json`, steps]),
    ),
  );
}
