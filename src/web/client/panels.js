// What each tab of the details asks for and shows.

import { byId, element, patchChildren, setText } from "../common/dom.js";
import { ago, count, counted, date, duration, percent, size, speed, timeOfDay } from "../common/format.js";
import { PagedTable } from "../common/table.js";
import { drawPieces, unpack } from "./pieces.js";
import { meter, orDash, progressOf, rate, stateOf } from "./state.js";

/** @typedef {import("./rpc.js").Fields} Fields */
/** @typedef {import("./rpc.js").Torrent & Fields} Detailed */
/** @typedef {import("../common/table.js").Column<Fields>[]} Columns */

/**
 * @typedef {object} Panel
 * @property {() => string[]} fields those that it needs next
 * @property {(torrent: Detailed) => string} show returns what to say in place of an empty panel
 * @property {() => void} reset forgets the torrent
 */

const GENERAL_FIELDS = [
    "pieces", "pieceCount", "pieceSize", "totalSize", "downloadedEver", "uploadedEver", "corruptEver", "peersKnown",
    "downloadDir", "doneDate", "isPrivate", "comment", "creator", "downloadLimit", "downloadLimited", "uploadLimit",
    "uploadLimited",
];

/** @type {Record<string, string>} */
const LEVEL_TONES = { error: "red", warning: "amber" };

/** @type {Columns} */
const TRACKER_COLUMNS = [
    { title: "Tracker", cell: (row) => [element("span", { class: "line", title: row.announce }, row.announce)] },
    { title: "Last answer", cell: (row) => [lastAnswer(row)] },
    { title: "Seeders", numeric: true, cell: (row) => [orDash(row.seederCount >= 0 && count(row.seederCount))] },
    { title: "Leechers", numeric: true, cell: (row) => [orDash(row.leecherCount >= 0 && count(row.leecherCount))] },
    { title: "Asked", numeric: true, cell: (row, now) => [ago(row.lastAnnounceTime || null, now)] },
    { title: "Next", numeric: true,
        cell: (row, now) => [orDash(row.nextAnnounceTime > now && `in ${duration(row.nextAnnounceTime - now)}`)] },
];

/** @type {Columns} */
const PEER_COLUMNS = [
    { title: "Address",
        cell: (row) => [`${row.address.includes(":") ? `[${row.address}]` : row.address}:${row.port}`] },
    { title: "Client", cell: (row) => [orDash(row.clientName)] },
    { title: "Has", cell: (row) => [meter(row.progress)] },
    { title: "Down", numeric: true, cell: (row) => [rate(row.rateToClient)] },
    { title: "Up", numeric: true, cell: (row) => [rate(row.rateToPeer)] },
    { title: "We are", cell: (row) => [side(row.clientIsInterested, row.clientIsChoked)] },
    { title: "They are", cell: (row) => [side(row.peerIsInterested, row.peerIsChoked)] },
];

/** @type {Columns} */
const LOG_COLUMNS = [
    { title: "Time", cell: (row) => [element("span", { class: "muted", title: date(row.time) }, timeOfDay(row.time))] },
    { title: "Level", cell: (row) => [element("span", { class: `dot ${LEVEL_TONES[row.level] || ""}` }, row.level)] },
    { title: "Source", cell: (row) => [row.source] },
    { title: "Message", cell: (row) => [row.message] },
];

/** @param {Fields} tracker */
function lastAnswer(tracker) {
    if (!tracker.hasAnnounced) {
        return element("span", { class: "dot" }, "None yet");
    }
    return tracker.lastAnnounceSucceeded
        ? element("span", { class: "dot green" }, `Gave ${counted(tracker.lastAnnouncePeerCount, "peer")}`)
        : element("span", { class: "dot red" }, tracker.lastAnnounceResult);
}

/**
 * @param {boolean} interested
 * @param {boolean} choked
 */
function side(interested, choked) {
    const tone = choked ? "amber" : "green";
    return element("span", { class: interested ? `dot ${tone}` : "dot muted" },
        `${interested ? "interested" : "not interested"}, ${choked ? "choked" : "unchoked"}`);
}

/** @param {Detailed} torrent */
function facts(torrent) {
    const narrow = {
        "State": `${stateOf(torrent).name}, ${percent(progressOf(torrent))}`,
        "Time left": torrent.eta > 0 ? duration(torrent.eta) : "–",
        "Size": size(torrent.sizeWhenDone) +
            (torrent.sizeWhenDone < torrent.totalSize ? ` of ${size(torrent.totalSize)}` : ""),
        "Downloaded": size(torrent.downloadedEver) +
            (torrent.corruptEver ? `, ${size(torrent.corruptEver)} corrupt` : ""),
        "Uploaded": size(torrent.uploadedEver),
        "Ratio": torrent.uploadRatio >= 0 ? torrent.uploadRatio.toFixed(2) : "–",
        "Peers": `${count(torrent.peersConnected)} of ${count(torrent.peersKnown)} known`,
        "Download limit": torrent.downloadLimited ? speed(torrent.downloadLimit * 1000) : "None",
        "Upload limit": torrent.uploadLimited ? speed(torrent.uploadLimit * 1000) : "None",
        "Privacy": torrent.isPrivate ? "Private" : "Public",
        "Added": date(torrent.addedDate),
        "Completed": torrent.doneDate > 0 ? date(torrent.doneDate) : "–",
    };
    const wide = {
        "Folder": torrent.downloadDir, "Info hash": torrent.hashString,
        "Comment": torrent.comment, "Made with": torrent.creator,
    };
    return Object.entries({ ...narrow, ...wide }).filter(([, value]) => value).map(([name, value]) =>
        element("div", { class: name in wide ? "wide" : "" }, element("dt", {}, name), element("dd", {}, value)));
}

/**
 * @param {import("./speeds.js").SpeedHistory} history
 * @returns {Panel}
 */
export function generalPanel(history) {
    return {
        fields: () => GENERAL_FIELDS,
        reset() {},
        show(torrent) {
            const pieces = unpack(torrent.pieces, torrent.pieceCount);
            const here = pieces.reduce((sum, piece) => sum + piece, 0);
            setText(byId("piece-count"), pieces.length
                ? `${count(here)} of ${count(pieces.length)}, ${size(torrent.pieceSize)} each` : "Not known yet");
            drawPieces(/** @type {HTMLCanvasElement} */ (byId("pieces")), pieces);
            history.draw(torrent.hashString);
            patchChildren(byId("facts"), facts(torrent));
            return "";
        },
    };
}

/**
 * @param {import("./files.js").FileChooser} chooser
 * @returns {Panel}
 */
export function filesPanel(chooser) {
    /** @type {import("./files.js").Entry[]} asked for once, as names are most of the bulk */
    let files = [];
    return {
        fields: () => files.length ? ["fileStats"] : ["files", "fileStats"],
        reset() {
            files = [];
            chooser.reset();
        },
        show(torrent) {
            files = torrent.files || files;
            chooser.show(files.map((file, index) => ({ ...file, ...torrent.fileStats[index] })));
            return files.length ? "" : "The files are not known until a peer has sent the metadata.";
        },
    };
}

/**
 * @param {string} id
 * @param {string} field holds the rows
 * @param {Columns} columns
 * @param {string} empty
 * @param {(rows: Fields[]) => Fields[]} arrange
 * @returns {Panel}
 */
function tablePanel(id, field, columns, empty, arrange = (rows) => rows) {
    /** @type {Fields[]} */
    let rows = [];
    const paged = new PagedTable(byId(id), columns, draw);
    function draw() {
        paged.showPageOf(rows, Math.floor(Date.now() / 1000));
    }
    return {
        fields: () => [field],
        reset() {
            paged.offset = 0;
        },
        show(torrent) {
            rows = arrange(torrent[field]);
            draw();
            return rows.length ? "" : empty;
        },
    };
}

export function tablePanels() {
    return {
        trackers: tablePanel("trackers", "trackerStats", TRACKER_COLUMNS, "This torrent names no tracker."),
        peers: tablePanel("peers", "peers", PEER_COLUMNS, "No peer is connected."),
        log: tablePanel("log", "log", LOG_COLUMNS, "Nothing has been logged.", (rows) => rows.reverse()),
    };
}
