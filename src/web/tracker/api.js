// The tracker's JSON routes, which docs/tracker.md describes. Times are Unix seconds.

/**
 * @typedef {"seeders" | "leechers" | "torrents" | "completed"} Figure
 * @typedef {Record<Figure | "time" | "peers", number>} Bucket
 * @typedef {{bucket_seconds: number, buckets: Bucket[]}} Series
 * @typedef {{ok: boolean, problem: string | null, backlog: number}} Store
 * @typedef {Record<Figure | "time" | "started" | "announces", number> &
 *     {version: string, store: Store, series: Record<string, Series>, cluster?: {degraded: boolean}}} Stats
 */

/**
 * @typedef {object} Torrent
 * @property {string} info_hash
 * @property {string | null} name
 * @property {number} seeders
 * @property {number} leechers
 * @property {number} completed
 * @property {number | null} last_seen
 */

/**
 * @typedef {object} Peer
 * @property {string} id
 * @property {string} client
 * @property {string} address
 * @property {"seeding" | "leeching"} state
 * @property {number} progress
 * @property {number} uploaded
 * @property {number} left
 * @property {number} last_seen
 */

/**
 * @typedef {object} Member
 * @property {number} id
 * @property {string} address
 * @property {"master" | "follower" | "joining"} role
 * @property {boolean} alive
 * @property {number} last_keepalive_ms
 * @property {number} lag
 */

const TOKEN_KEY = "tracker-token";

/** The tracker answered, but not with what was asked for. */
export class Refusal extends Error {
    /** @param {number} status */
    constructor(status) {
        super(`the tracker answered with status ${status}`);
        this.status = status;
    }
}

/**
 * The token lasts as long as the browser's tab, or as the page where storage is forbidden.
 * @returns {Pick<Storage, "getItem" | "setItem">}
 */
function openStorage() {
    try {
        return sessionStorage;
    } catch (error) {
        const items = new Map();
        return { getItem: (key) => items.get(key), setItem: (key, value) => items.set(key, value) };
    }
}

const storage = openStorage();

export function getToken() {
    return storage.getItem(TOKEN_KEY) || "";
}

/** @param {string} token */
export function setToken(token) {
    storage.setItem(TOKEN_KEY, token);
}

/**
 * @param {string} target
 * @param {AbortSignal} signal
 */
async function get(target, signal) {
    // A header takes bytes, one to a character.
    const bytes = String.fromCharCode(...new TextEncoder().encode(getToken()));
    const reply = await fetch(target, { signal, headers: bytes ? { Authorization: `Bearer ${bytes}` } : {} });
    if (!reply.ok) {
        throw new Refusal(reply.status);
    }
    return reply.json();
}

/**
 * @param {string} range
 * @param {AbortSignal} signal
 * @returns {Promise<Stats>}
 */
export function getStats(range, signal) {
    return get(`stats?range=${range}`, signal);
}

/**
 * @param {AbortSignal} signal
 * @returns {Promise<{id: number, backlog: number, nodes: Member[]}>}
 */
export function getCluster(signal) {
    return get("cluster", signal);
}

/**
 * @param {{offset: number, limit: number}} page
 * @param {AbortSignal} signal
 * @returns {Promise<{total: number, torrents: Torrent[]}>}
 */
export function getTorrents({ offset, limit }, signal) {
    return get(`torrents?offset=${offset}&limit=${limit}`, signal);
}

/**
 * @param {string} hash
 * @param {{offset: number, limit: number}} page
 * @param {AbortSignal} signal
 * @returns {Promise<{total: number, torrent: Torrent, peers: Peer[]}>}
 */
export function getPeers(hash, { offset, limit }, signal) {
    return get(`peers?info_hash=${hash}&offset=${offset}&limit=${limit}`, signal);
}
