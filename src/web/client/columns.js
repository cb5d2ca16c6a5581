// The columns of the list of torrents, and the orders it can have.

import { element } from "../common/dom.js";
import { count, duration, size } from "../common/format.js";
import { checkbox, meter, orDash, progressOf, rate, stateOf, troubleOf } from "./state.js";

/** @typedef {import("./rpc.js").Torrent} Torrent */

const NAMES = new Intl.Collator([], { numeric: true });

/**
 * By a column's title where there is one. Each puts first what one would look for.
 * @type {Record<string, {descending: boolean, compare: (a: Torrent, b: Torrent) => number}>}
 */
export const ORDERS = {
    Added: by((torrent) => torrent.addedDate, true),
    Name: { descending: false, compare: (a, b) => NAMES.compare(a.name, b.name) },
    Size: by((torrent) => torrent.sizeWhenDone, true),
    Progress: by(progressOf, false),
    State: by((torrent) => torrent.status, true),
    Down: by((torrent) => torrent.rateDownload, true),
    Up: by((torrent) => torrent.rateUpload, true),
    ETA: by((torrent) => torrent.eta < 0 ? Number.MAX_SAFE_INTEGER : torrent.eta, false),
    Peers: by((torrent) => torrent.peersConnected, true),
    Ratio: by((torrent) => torrent.uploadRatio, true),
};

/**
 * @param {(torrent: Torrent) => number} key
 * @param {boolean} descending
 */
function by(key, descending) {
    return { descending, compare: (/** @type {Torrent} */ a, /** @type {Torrent} */ b) => key(a) - key(b) };
}

/** @param {Torrent} torrent */
function amount(torrent) {
    if (torrent.metadataPercentComplete < 1) {
        return "Size not known yet";
    }
    const whole = size(torrent.sizeWhenDone);
    return torrent.leftUntilDone ? `${size(torrent.sizeWhenDone - torrent.leftUntilDone)} of ${whole}` : whole;
}

/**
 * @param {Torrent} torrent
 * @param {boolean} selected
 */
function nameCell(torrent, selected) {
    const trouble = troubleOf(torrent);
    const labels = torrent.labels.map((label) => element("span", { class: "chip" }, label));
    return element("div", { class: "named" },
        checkbox(selected, { tabindex: "-1", "aria-label": "Selected" }),
        element("div", {},
            element("b", { class: "line", title: torrent.name }, torrent.name),
            element("small", { class: "line muted", title: trouble }, trouble || amount(torrent), ...labels)));
}

/** @param {Torrent} torrent */
function stateCell(torrent) {
    const { name, tone } = stateOf(torrent);
    return element("span", { class: `dot ${tone}` }, name);
}

/**
 * @param {(torrent: Torrent) => boolean} isSelected
 * @returns {import("../common/table.js").Column<Torrent>[]}
 */
export function torrentColumns(isSelected) {
    return [
        { title: "Name", cell: (row) => [nameCell(row, isSelected(row))] },
        { title: "Progress", cell: (row) => [meter(progressOf(row), stateOf(row).tone)] },
        { title: "State", cell: (row) => [stateCell(row)] },
        { title: "Down", numeric: true, cell: (row) => [rate(row.rateDownload)] },
        { title: "Up", numeric: true, cell: (row) => [rate(row.rateUpload)] },
        { title: "ETA", numeric: true, cell: (row) => [orDash(row.eta > 0 && duration(row.eta))] },
        { title: "Peers", numeric: true, cell: (row) => [orDash(row.peersConnected > 0 && count(row.peersConnected))] },
        { title: "Ratio", numeric: true, cell: (row) => [orDash(row.uploadRatio >= 0 && row.uploadRatio.toFixed(2))] },
    ];
}
