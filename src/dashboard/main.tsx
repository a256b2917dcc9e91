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

applyTheme();
listenForKeys();
render(<App />, document.body);
