import { render } from "preact";
import { App } from "./shell/app.tsx";
import { listenForKeys } from "./shell/keys.ts";
import { applyTheme } from "./shell/theme.ts";
import "./styles/base.css";
import "./styles/shell.css";
import "./styles/controls.css";
import "./styles/tabs.css";
import "./styles/panels.css";
import "./styles/dialog.css";
import "./styles/code.css";
import "./styles/data.css";
import "./styles/pages.css";
import "./styles/audit.css";

// Every address is relative to the page, which a path prefix without its trailing slash would break.
if (!location.pathname.endsWith("/"))
  history.replaceState(null, "", `${location.pathname}/${location.search}${location.hash}`);
applyTheme();
listenForKeys();
render(<App />, document.body);
