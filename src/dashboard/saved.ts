interface Saved {
  get(): string;
  set(value: string): void;
}

/** Where the browser forbids storage, the value lasts until the page is reloaded. */
function savedIn(storage: "localStorage" | "sessionStorage", key: string): Saved {
  let held = "";
  try {
    held = window[storage].getItem(key) ?? "";
  } catch {}
  return {
    get: () => held,
    set(value) {
      held = value;
      try {
        if (value) window[storage].setItem(key, value);
        else window[storage].removeItem(key);
      } catch {}
    },
  };
}

export const saved = {
  // Dashboards under different prefixes share an origin, and must not be sent each other's tokens.
  tokens: savedIn("sessionStorage", `upcaster.tokens:${location.pathname.replace(/\/$/, "")}`),
  name: savedIn("localStorage", "upcaster.name"),
  theme: savedIn("localStorage", "upcaster.theme"),
};
