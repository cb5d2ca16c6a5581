// A torrent's state in words, and the cells that several tables share.

import { element } from "../common/dom.js";
import { percent, speed } from "../common/format.js";

/** @typedef {import("./rpc.js").Torrent} Torrent */

const STOPPED = 0;
const CHECKING = 2;
const DOWNLOADING = 4;
const LOCAL_ERROR = 3;
// By the protocol's status.
const STATES = [
    { name: "Paused", tone: "grey", group: "paused" },
    { name: "Queued to verify", tone: "grey", group: "downloading" },
    { name: "Verifying", tone: "violet", group: "downloading" },
    { name: "Queued", tone: "grey", group: "downloading" },
    { name: "Downloading", tone: "blue", group: "downloading" },
    { name: "Queued to seed", tone: "grey", group: "seeding" },
    { name: "Seeding", tone: "green", group: "seeding" },
];

/** @param {Torrent} torrent */
export function troubleOf(torrent) {
    return torrent.errorString || (torrent.status === DOWNLOADING && torrent.stuckString) || "";
}

/** @param {Torrent} torrent */
export function stateOf(torrent) {
    const state = STATES[torrent.status];
    if (torrent.error === LOCAL_ERROR) {
        return { ...state, name: "Error", tone: "red" };
    }
    if (torrent.status === STOPPED && torrent.isFinished) {
        return { ...state, name: "Finished" };
    }
    if (torrent.status === DOWNLOADING && torrent.metadataPercentComplete < 1) {
        return { ...state, name: "Getting metadata", tone: "violet" };
    }
    if (torrent.status === DOWNLOADING && torrent.stuckString) {
        return { ...state, name: "Stuck", tone: "amber" };
    }
    return state;
}

/** @param {Torrent} torrent */
export function progressOf(torrent) {
    if (torrent.status === CHECKING) {
        return torrent.recheckProgress;
    }
    if (torrent.metadataPercentComplete < 1) {
        return torrent.metadataPercentComplete;
    }
    return torrent.sizeWhenDone ? 1 - torrent.leftUntilDone / torrent.sizeWhenDone : 1;
}

/**
 * @param {number} fraction
 * @param {string} tone
 */
export function meter(fraction, tone = fraction < 1 ? "blue" : "green") {
    const bar = element("progress", { value: fraction.toFixed(3), "aria-hidden": "true" });
    return element("div", { class: `meter ${tone}` }, bar, element("span", {}, percent(fraction)));
}

/** @param {string | false} text a dash stands for none */
export function orDash(text) {
    return text || element("span", { class: "muted" }, "–");
}

/** @param {number} bytesPerSecond */
export function rate(bytesPerSecond) {
    return orDash(bytesPerSecond > 0 && speed(bytesPerSecond));
}

/**
 * @param {boolean} checked
 * @param {Record<string, string>} attributes
 */
export function checkbox(checked, attributes) {
    const box = element("input", { type: "checkbox", ...attributes });
    box.checked = checked;
    return box;
}
