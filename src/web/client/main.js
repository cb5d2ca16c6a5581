// The client's page: joins the list, the details and the dialogs, and keeps them up to date.

import { byId, setText } from "../common/dom.js";
import { counted, size, speed } from "../common/format.js";
import { poll } from "../common/poll.js";
import { AddDialog, LINK } from "./add.js";
import { Details } from "./details.js";
import { LimitsDialog } from "./limits.js";
import { TorrentList } from "./list.js";
import { RemoveDialog } from "./remove.js";
import { LIST_FIELDS, call, explain, idsOf } from "./rpc.js";
import { SpeedHistory } from "./speeds.js";

const PAUSE_MS = 1000;
/** @type {Record<string, string>} the button that each key presses */
const SHORTCUTS = { a: "open-add", p: "pause", r: "resume", Delete: "open-remove" };

const speeds = new SpeedHistory();
const list = new TorrentList(() => followSelection() && refreshDetails());
const details = new Details(speeds, () => refreshDetails(), (method, parameters) => attempt(act(method, parameters)));
const adding = new AddDialog(refresh);
const limiting = new LimitsDialog(refresh);
const removing = new RemoveDialog(refresh);

/** @type {Record<string, () => Promise<unknown>>} by button; each needs a selection */
const ACTIONS = {
    "resume": () => act("torrent-start"),
    "pause": () => act("torrent-stop"),
    "verify": () => act("torrent-verify"),
    "open-limits": () => limiting.openFor(list.selected()),
    "open-remove": () => removing.open(list.selected()),
};

/** @returns {boolean} whether the details are of another torrent than before */
function followSelection() {
    const idle = list.selection.size === 0;
    byId("actions").classList.toggle("idle", idle);
    for (const id of Object.keys(ACTIONS)) {
        byId(id).setAttribute("aria-disabled", String(idle));
    }
    return details.follow(list.opened());
}

/** @param {AbortSignal} signal */
async function load(signal) {
    const stats = await call("session-stats", {}, signal);
    const { torrents } = await call("torrent-get", { fields: LIST_FIELDS }, signal);
    const totals = stats["cumulative-stats"];
    setText(byId("speed-down"), speed(stats.downloadSpeed));
    setText(byId("speed-up"), speed(stats.uploadSpeed));
    setText(byId("totals"), `${counted(torrents.length, "torrent")} · ${size(totals.downloadedBytes)} downloaded` +
        ` · ${size(totals.uploadedBytes)} uploaded`);
    byId("unreachable").hidden = true;
    setText(byId("unsaved"), `Changes would be lost in a restart, as ${stats.stateError}`);
    byId("unsaved").hidden = !stats.stateError;
    byId("welcome").hidden = torrents.length > 0;
    byId("torrents").hidden = torrents.length === 0;
    speeds.record(torrents);
    list.show(torrents);
    if (followSelection()) {
        refreshDetails();
    }
}

/** @param {unknown} error */
function showUnreachable(error) {
    setText(byId("unreachable"), `${explain(error)} What you see may be out of date. The page keeps trying.`);
    byId("unreachable").hidden = false;
}

function refresh() {
    refreshList();
    refreshDetails();
}

/**
 * @param {string} method applies to the selection
 * @param {import("./rpc.js").Fields} parameters
 */
function act(method, parameters = {}) {
    return call(method, { ...parameters, ids: idsOf(list.selected()) }).finally(refresh);
}

/** @param {Promise<unknown>} action */
function attempt(action) {
    byId("failure").hidden = true;
    action.catch((error) => {
        setText(byId("failure-text"), `That did not work: ${explain(error)}`);
        byId("failure").hidden = false;
        byId("failure").scrollIntoView({ block: "nearest" });
    });
}

/** @param {Event} event */
function isTyping(event) {
    const inField = event.target instanceof Element && event.target.matches("input:not([type=checkbox]), select");
    return inField || document.querySelector("dialog[open]") !== null;
}

/** @param {KeyboardEvent} event */
function press(event) {
    if (isTyping(event) || event.ctrlKey || event.metaKey || event.altKey) {
        return;
    }
    if (event.key in SHORTCUTS) {
        byId(SHORTCUTS[event.key]).click();
    } else if (event.key === "/") {
        byId("search").focus();
    } else if (event.key === "Escape") {
        list.close();
    } else {
        return;
    }
    event.preventDefault();
}

/**
 * Offers to add what was dropped or pasted, if it is files or a link.
 * @param {DataTransfer | null} transfer
 */
function receive(transfer) {
    const files = transfer ? Array.from(transfer.files) : [];
    const text = transfer ? transfer.getData("text/plain").trim() : "";
    if (files.length > 0 || LINK.test(text)) {
        attempt(adding.open(files, text));
    }
}

for (const [id, action] of Object.entries(ACTIONS)) {
    byId(id).addEventListener("click", () => list.selection.size > 0 && attempt(action()));
}
byId("open-add").addEventListener("click", () => attempt(adding.open()));
byId("add-first").addEventListener("click", () => attempt(adding.open()));
byId("open-settings").addEventListener("click", () => attempt(limiting.openForSession()));
byId("close-details").addEventListener("click", () => list.close());
byId("dismiss").addEventListener("click", () => byId("failure").hidden = true);
document.addEventListener("keydown", press);
document.addEventListener("paste", (event) => isTyping(event) || receive(event.clipboardData));
document.addEventListener("dragover", (event) => {
    event.preventDefault();
    document.body.classList.add("dragging");
});
document.addEventListener("dragleave", (event) => event.relatedTarget || document.body.classList.remove("dragging"));
document.addEventListener("drop", (event) => {
    event.preventDefault();
    document.body.classList.remove("dragging");
    receive(event.dataTransfer);
});

const refreshList = poll(load, showUnreachable, PAUSE_MS);
const refreshDetails = poll((signal) => details.refresh(signal), showUnreachable, PAUSE_MS);
