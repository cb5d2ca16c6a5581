// The private part of the page: the torrents, one torrent's peers, or the request for the token.
// The address's fragment names the open torrent, so links and the Back button work.

import { byId, inputById, setText } from "../common/dom.js";
import { PagedTable } from "../common/table.js";
import { Refusal, getPeers, getToken, getTorrents, setToken } from "./api.js";
import { PEER_COLUMNS, TORRENT_COLUMNS } from "./columns.js";

const PANELS = ["locked", "torrents", "peers"];

/** @param {string} shown one of PANELS, or "" */
function showPanel(shown) {
    for (const id of PANELS) {
        byId(id).hidden = id !== shown;
    }
    byId("lock").hidden = shown === "locked" || !getToken();
}

/** @param {boolean} tokenHelps */
function showLocked(tokenHelps) {
    showPanel("locked");
    byId("unlock").hidden = !tokenHelps;
    byId("no-token").hidden = tokenHelps;
    byId("wrong-token").hidden = !tokenHelps || !getToken();
}

/**
 * @param {string} hash
 * @param {string} title
 * @param {string} absence why there are no peers to list, or ""
 */
function showPeerPanel(hash, title, absence) {
    showPanel("peers");
    setText(byId("peers-title"), title);
    setText(byId("peers-hash"), hash);
    setText(byId("no-peers"), absence);
    byId("no-peers").hidden = !absence;
    byId("peer-table").hidden = Boolean(absence);
}

export class Swarms {
    /** @param {() => Promise<void>} refresh */
    constructor(refresh) {
        this.torrents = new PagedTable(byId("torrent-table"), TORRENT_COLUMNS, refresh);
        this.peers = new PagedTable(byId("peer-table"), PEER_COLUMNS, refresh);

        async function refreshAndFocus() {
            await refresh();
            byId(byId("peers").hidden ? "torrents-title" : "peers-title").focus();
        }

        window.addEventListener("hashchange", () => {
            this.peers.offset = 0;
            refreshAndFocus();
        });
        byId("unlock").addEventListener("submit", (event) => {
            const field = inputById("token");
            event.preventDefault();
            setToken(field.value.trim());
            field.value = "";
            refreshAndFocus();
        });
        byId("lock").addEventListener("click", () => {
            setToken("");
            refresh();
        });
    }

    /**
     * @param {number} now by the tracker's clock
     * @param {AbortSignal} signal
     */
    async update(now, signal) {
        const hash = /^#[0-9a-f]{40}$/i.test(location.hash) ? location.hash.slice(1) : "";
        try {
            await (hash ? this.updatePeers(hash, now, signal) : this.updateTorrents(now, signal));
        } catch (error) {
            const status = error instanceof Refusal ? error.status : 0;
            if (status === 401 || status === 403) {
                showLocked(status === 401);
            } else if (status === 404 && hash) {
                showPeerPanel(hash, "Unknown torrent", "This tracker does not host it.");
            } else {
                throw error;
            }
        }
    }

    /**
     * @param {number} now
     * @param {AbortSignal} signal
     */
    async updateTorrents(now, signal) {
        const { torrents, total } = await getTorrents(this.torrents, signal);
        showPanel(total > 0 ? "torrents" : "");
        this.torrents.show(torrents, total, now);
    }

    /**
     * @param {string} hash
     * @param {number} now
     * @param {AbortSignal} signal
     */
    async updatePeers(hash, now, signal) {
        const { torrent, peers, total } = await getPeers(hash, this.peers, signal);
        showPeerPanel(hash, torrent.name || "Peers", total > 0 ? "" : "This torrent has no peers.");
        this.peers.show(peers, total, now);
    }
}
