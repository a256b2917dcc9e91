import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Inspection } from "../../core/inspection/inspection.ts";
import { call } from "../api/client.ts";
import { useAction } from "../api/use-action.ts";
import { useQuery } from "../api/use-query.ts";
import { size, tag } from "../format.ts";
import { InspectionView } from "../inspection/inspection-view.tsx";
import type { PageLocation } from "../router.ts";
import { Field, FileButton, Form, textIn } from "../ui/form.tsx";
import { PageHead } from "../ui/layout.tsx";
import { Empty, ErrorNote, Note } from "../ui/states.tsx";

function headersIn(text: string = ""): Record<string, string> {
  const lines = text.split(/\r?\n/).filter((line) => line.trim());
  return Object.fromEntries(
    lines.map((line) => {
      const colon = line.indexOf(":");
      if (colon < 1) throw new Error(`A header is written as “name: value”, and “${line}” is not.`);
      return [line.slice(0, colon).trim(), line.slice(colon + 1).trim()];
    }),
  );
}

/** A file goes as its bytes, so that the server sees what a worker would. */
async function base64Of(file: File): Promise<string> {
  return btoa(Array.from(new Uint8Array(await file.arrayBuffer()), (byte) => String.fromCharCode(byte)).join(""));
}

export function PlaygroundPage({ pageLocation }: { pageLocation: PageLocation }): VNode {
  const types = useQuery("registry", {}).data?.types ?? [];
  const [file, setFile] = useState<File>();
  const [result, setResult] = useState<Inspection>();
  const action = useAction();

  async function run(form: FormData): Promise<void> {
    const message = {
      body: file ? await base64Of(file) : String(form.get("body")),
      isBase64: file !== undefined || form.has("isBase64"),
      type: textIn(form, "type"),
      contentType: textIn(form, "contentType"),
      headers: headersIn(textIn(form, "headers")),
    };
    setResult(await call("playground", message));
  }

  const removeFile = (
    <button type="button" class="small" onClick={() => setFile(undefined)}>
      Remove
    </button>
  );
  return (
    <>
      <PageHead title="Playground" hint="Run a message through the registry. Nothing is stored or published." />
      <div class="halves">
        <div class="card padded">
          <Form onSubmit={(form) => action.run(() => run(form))}>
            <div class="fields">
              <Field label="Type" hint="Blank if the message carries its own tag.">
                <input name="type" list="tags" placeholder="Name@version" defaultValue={pageLocation.params.type} />
              </Field>
              <Field label="Content type">
                <input name="contentType" placeholder="application/json" />
              </Field>
            </div>
            <datalist id="tags">
              {types
                .flatMap(({ name, versions }) => versions.map(({ version }) => tag({ type: name, version })))
                .map((each) => (
                  <option key={each} value={each} />
                ))}
            </datalist>
            {file ? (
              <Note tone="info" title={file.name} action={removeFile}>
                {size(file.size)}
              </Note>
            ) : (
              <Field label="Body">
                <textarea name="body" rows={14} spellcheck={false} placeholder="Paste a message" />
              </Field>
            )}
            <Field label="Headers" hint="One a line, as name: value.">
              <textarea name="headers" rows={2} spellcheck={false} />
            </Field>
            <div class="row">
              <button type="submit" class="primary">
                Run
              </button>
              <FileButton label="Open a file" onPick={setFile} />
              {!file && (
                <label class="row check">
                  <input name="isBase64" type="checkbox" />
                  Pasted as Base64
                </label>
              )}
            </div>
          </Form>
        </div>
        <div class="stack" aria-busy={action.isBusy}>
          <ErrorNote error={action.error} />
          {result && !action.error && <InspectionView inspection={result} showsResultFirst />}
          {!result && !action.error && (
            <Empty icon="playground" title="The result appears here">
              With each migration step, or with the reason why the message fails.
            </Empty>
          )}
        </div>
      </div>
    </>
  );
}
