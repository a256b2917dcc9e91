import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import {
  API,
  type Checker,
  type Symbol as Name,
  type Signature,
  SignatureKind,
  SymbolFlags,
  type Type,
} from "typescript/unstable/sync";
import { needs } from "./record.ts";

/** How far members are followed through types that are not exported themselves. */
const DEEPEST = 3;

/**
 * The exports of a declaration file, with their members, parameters and the kinds of value that each may hold.
 * `values` are the names that exist at run time. Users never make the `received` types, so those may gain members.
 * A type that was `released` member by member, and has been exported since, is still followed member by member there.
 */
export function typeEntries(
  file: string,
  values: readonly string[],
  received: readonly string[] = [],
  released: ReadonlySet<string> = new Set(),
): string[] {
  const scratch = mkdtempSync(join(tmpdir(), "upcaster-types-"));
  const config = join(scratch, "tsconfig.json");
  const typeRoots = [resolve("node_modules/@types")];
  const compilerOptions = { strict: true, module: "nodenext", lib: ["es2023"], types: ["node"], typeRoots };
  writeFileSync(config, JSON.stringify({ compilerOptions, files: [resolve(file)] }));
  const api = new API({ cwd: scratch });
  try {
    const [project] = api.updateSnapshot({ openProjects: [config] }).getProjects();
    const source = project?.program.getSourceFile(resolve(file));
    const module = source && project?.checker.getSymbolAtLocation(source);
    if (!project || !module) throw new Error(`${file} is missing or exports nothing. Run npm run build first.`);
    return new Walk(project.checker, dirname(resolve(file)), released).exportsOf(module, values, received);
  } finally {
    api.close();
    rmSync(scratch, { recursive: true });
  }
}

class Walk {
  readonly #checker: Checker;
  readonly #folder: string;
  readonly #released: ReadonlySet<string>;
  readonly #exported = new Map<number, string>();
  readonly #entries = new Set<string>();

  constructor(checker: Checker, folder: string, released: ReadonlySet<string>) {
    this.#released = released;
    this.#checker = checker;
    this.#folder = folder.toLowerCase();
  }

  exportsOf(module: Name, values: readonly string[], received: readonly string[]): string[] {
    const checker = this.#checker;
    const exports = checker.getExportsOfModule(module).map((each) => ({
      name: each.name,
      target: each.flags & SymbolFlags.Alias ? checker.getAliasedSymbol(each) : each,
    }));
    for (const { name, target } of exports) if (target.flags & SymbolFlags.Type) this.#exported.set(target.id, name);
    for (const { name, target } of exports) {
      const isGiven = !received.includes(name) && !(target.flags & SymbolFlags.Class);
      if (target.flags & SymbolFlags.Type)
        this.#type(`type ${name}`, checker.getDeclaredTypeOfSymbol(target), isGiven, 0);
      if (values.includes(name)) this.#type(`export ${name}`, checker.getTypeOfSymbol(target), false, 0);
    }
    return [...this.#entries];
  }

  /** `isGiven` says that the user makes the value. */
  #type(path: string, type: Type | undefined, isGiven: boolean, depth: number): void {
    this.#entries.add(path);
    if (!type || depth > DEEPEST || (depth > 0 && this.#isExported(path, type))) return;
    const kinds = type.isUnionType() ? type.getTypes() : [type];
    // Of several kinds of object, a new one may have required members of its own.
    const isOneObject = kinds.filter((kind) => kind.isObjectType() || kind.isIntersectionType()).length === 1;
    for (const kind of kinds) {
      if (kind.isBooleanLiteralType()) this.#entries.add(`${path}: boolean`);
      else if (kind.isLiteralType()) this.#entries.add(`${path}: ${this.#checker.typeToString(kind)}`);
      else if (kind.isIntrinsicType()) this.#intrinsic(path, kind.intrinsicName, isGiven);
      else if (kind.isObjectType() || kind.isIntersectionType()) {
        if (kind === type || !this.#isExported(path, kind)) this.#object(path, kind, isGiven, isOneObject, depth);
      }
    }
  }

  #intrinsic(path: string, name: string, isGiven: boolean): void {
    if (name === "error") throw new Error(`The type of ${path} cannot be resolved`);
    // Whether a value may be left out is said by `needs`. What we hand out may always be there, or be more precise.
    const isLoose = ["void", "any", "unknown"].includes(name) && !isGiven;
    if (name !== "undefined" && !isLoose) this.#entries.add(`${path}: ${name}`);
  }

  #isExported(path: string, type: Type): boolean {
    const [alias, own] = [type.getAliasSymbol(), type.getSymbol()];
    const name = (alias && this.#exported.get(alias.id)) ?? (own && this.#exported.get(own.id));
    if (name === undefined) return false;
    if (this.#released.has(path) && !this.#released.has(`${path}: ${name}`)) return false;
    this.#entries.add(`${path}: ${name}`);
    return true;
  }

  #object(path: string, type: Type, isGiven: boolean, isOnly: boolean, depth: number): void {
    const checker = this.#checker;
    const own = type.getSymbol();
    const isForeign = own !== undefined && !own.name.startsWith("__") && !this.#isOurs(own);
    if (isForeign || checker.isTupleType(type)) {
      const name = own?.name.replace("Readonly", "") ?? "Array";
      this.#entries.add(`${path}: ${name}`);
      const held =
        type.isTypeReference() && /^(?:Array|Promise|Map|Set)$/.test(name) ? checker.getTypeArguments(type) : [];
      for (const [index, each] of held.entries())
        this.#type(`${path}<${index + 1}>`, each, isGiven, Math.max(1, depth));
      return;
    }
    for (const signature of checker.getSignaturesOfType(type, SignatureKind.Call))
      this.#signature(`${path}()`, signature, isGiven, depth);
    for (const signature of checker.getSignaturesOfType(type, SignatureKind.Construct))
      this.#signature(`${path}.new()`, signature, isGiven, depth);
    for (const { valueType } of checker.getIndexInfosOfType(type))
      this.#type(`${path}.*`, valueType, isGiven, depth + 1);
    for (const member of depth < DEEPEST ? checker.getPropertiesOfType(type) : []) {
      if (/^(?:#|__[#@]|prototype$)/.test(member.name) || !this.#isOurs(member)) continue;
      const isRequired = !(member.flags & SymbolFlags.Optional);
      if (isRequired && isOnly)
        this.#entries.add(isGiven ? needs(path, member.name) : `${path} always has ${member.name}`);
      this.#type(`${path}.${member.name}`, checker.getTypeOfSymbol(member), isGiven, depth + 1);
    }
  }

  /** Whoever makes a function gets its arguments and makes its result. */
  #signature(path: string, signature: Signature, isGiven: boolean, depth: number): void {
    const checker = this.#checker;
    const inner = Math.max(1, depth);
    this.#entries.add(path);
    for (const [index, parameter] of signature.getParameters().entries()) {
      const { questionToken, dotDotDotToken } = (parameter.valueDeclaration?.resolve() ?? {}) as Record<
        string,
        unknown
      >;
      if (!isGiven && !questionToken && !dotDotDotToken) this.#entries.add(needs(path, `argument ${index + 1}`));
      this.#type(`${path}.argument${index + 1}`, checker.getTypeOfSymbol(parameter), !isGiven, depth + 1);
    }
    this.#type(`${path}.result`, checker.getReturnTypeOfSignature(signature), isGiven, inner + 1);
  }

  #isOurs({ declarations }: Name): boolean {
    return declarations.length === 0 || declarations.some(({ path }) => path.toLowerCase().startsWith(this.#folder));
  }
}
