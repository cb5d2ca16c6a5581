// What the tables of torrents and of peers show.

import { element } from "../common/dom.js";
import { ago, count, percent, size } from "../common/format.js";

const STATES = {
    seeding: { label: "Seeding", tone: "green" },
    leeching: { label: "Leeching", tone: "blue" },
};

/** @param {import("./api.js").Torrent} torrent */
function torrentLink({ info_hash: hash, name }) {
    if (name === null) {
        return [element("a", { href: `#${hash}` }, element("code", {}, hash))];
    }
    return [element("a", { href: `#${hash}`, title: name }, name), element("code", { class: "line muted" }, hash)];
}

/** @param {import("./api.js").Peer} peer */
function peerName({ id, client }) {
    return [element("code", { class: "line", title: id }, id), element("span", { class: "line muted" }, client)];
}

/** @param {import("./api.js").Peer} peer */
function stateLabel({ state }) {
    return [element("span", { class: `dot ${STATES[state].tone}` }, STATES[state].label)];
}

/** @param {import("./api.js").Peer} peer */
function progressBar({ state, progress }) {
    const bar = element("progress", { value: String(progress), "aria-label": "Progress" });
    return [element("div", { class: `meter ${STATES[state].tone}` }, bar, element("span", {}, percent(progress)))];
}

/** @type {import("../common/table.js").Column<import("./api.js").Torrent>[]} */
export const TORRENT_COLUMNS = [
    { title: "Torrent", cell: torrentLink },
    { title: "Seeders", numeric: true, cell: (torrent) => [count(torrent.seeders)] },
    { title: "Leechers", numeric: true, cell: (torrent) => [count(torrent.leechers)] },
    { title: "Completed", numeric: true, cell: (torrent) => [count(torrent.completed)] },
    { title: "Last seen", numeric: true, cell: (torrent, now) => [ago(torrent.last_seen, now)] },
];

/** @type {import("../common/table.js").Column<import("./api.js").Peer>[]} */
export const PEER_COLUMNS = [
    { title: "Peer", cell: peerName },
    { title: "Address", cell: ({ address }) => [element("code", { title: address }, address)] },
    { title: "State", cell: stateLabel },
    { title: "Progress", cell: progressBar },
    { title: "Left", numeric: true, cell: (peer) => [size(peer.left)] },
    { title: "Uploaded", numeric: true, cell: (peer) => [size(peer.uploaded)] },
    { title: "Last seen", numeric: true, cell: (peer, now) => [ago(peer.last_seen, now)] },
];
