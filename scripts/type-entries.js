// Makes the declarations in dist/types serve both `import` and `require`, so that each type exists once.
import { writeFileSync } from "node:fs";

writeFileSync("dist/types/package.json", '{ "type": "commonjs" }\n');
for (const name of ["index", "testing"]) {
  for (const ending of ["d.ts", "d.cts"])
    writeFileSync(`dist/${name}.${ending}`, `export * from "./types/${name}.js";\n`);
}
