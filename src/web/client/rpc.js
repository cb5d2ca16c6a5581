// Transmission's RPC, and the shapes of its answers.

/**
 * @typedef {object} Torrent what the list knows of each torrent
 * @property {number} id
 * @property {string} hashString
 * @property {string} name
 * @property {number} status
 * @property {number} error
 * @property {string} errorString
 * @property {string} stuckString
 * @property {boolean} isFinished
 * @property {number} sizeWhenDone
 * @property {number} leftUntilDone
 * @property {number} metadataPercentComplete
 * @property {number} recheckProgress
 * @property {number} rateDownload
 * @property {number} rateUpload
 * @property {number} eta negative if there is none
 * @property {number} uploadRatio negative if there is none
 * @property {number} peersConnected
 * @property {number} addedDate
 * @property {string[]} labels
 */

/** @typedef {Record<string, any>} Fields arguments or answers, by the protocol's names */

export const LIST_FIELDS = [
    "id", "hashString", "name", "status", "error", "errorString", "stuckString", "isFinished", "sizeWhenDone",
    "leftUntilDone", "metadataPercentComplete", "recheckProgress", "rateDownload", "rateUpload", "eta",
    "uploadRatio", "peersConnected", "addedDate", "labels",
];

// fetch() refuses a relative URL on a page whose own address holds a password.
const ENDPOINT = new URL("transmission/rpc", location.origin + location.pathname).href;
const SESSION_HEADER = "X-Transmission-Session-Id";
/** @type {Record<number, string>} */
const REFUSALS = {
    401: "The password was refused. Reload the page to enter it again.",
    413: "That is too large for the daemon to accept.",
};

let sessionId = "";

/**
 * @param {string} body
 * @param {AbortSignal} [signal]
 */
function post(body, signal) {
    const headers = { [SESSION_HEADER]: sessionId, "Content-Type": "application/json" };
    return fetch(ENDPOINT, { method: "POST", headers, body, signal }).then((response) => {
        sessionId = response.headers.get(SESSION_HEADER) || sessionId;
        return response;
    }, () => {
        throw new Error("The daemon cannot be reached.");
    });
}

/**
 * Throws an error whose message is fit to show.
 * @param {string} method
 * @param {Fields} parameters
 * @param {AbortSignal} [signal]
 * @returns {Promise<Fields>}
 */
export async function call(method, parameters = {}, signal = undefined) {
    const body = JSON.stringify({ method, arguments: parameters });
    const first = await post(body, signal);
    const response = first.status === 409 ? await post(body, signal) : first;
    if (!response.ok) {
        throw new Error(REFUSALS[response.status] || `The daemon answered with HTTP status ${response.status}.`);
    }
    const answer = await response.json();
    if (answer.result !== "success") {
        throw new Error(answer.result);
    }
    return answer.arguments;
}

/**
 * Names torrents by hash, since another run at this address may number them anew.
 * @param {Torrent[]} torrents
 */
export function idsOf(torrents) {
    return torrents.map((torrent) => torrent.hashString);
}

/** @param {unknown} error */
export function explain(error) {
    return error instanceof Error ? error.message : String(error);
}
