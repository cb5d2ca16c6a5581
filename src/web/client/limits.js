// The dialog for limits: the daemon's own, or those of some torrents.

import { byId, element, setText } from "../common/dom.js";
import { counted } from "../common/format.js";
import { FormDialog } from "./dialog.js";
import { call, idsOf } from "./rpc.js";

/** @typedef {import("./rpc.js").Fields} Fields */

/**
 * A number, and the field that says whether it counts. An empty box turns it off.
 * @typedef {object} Limit
 * @property {string} title
 * @property {string} field
 * @property {string} toggle
 * @property {[unknown, unknown]} [states] the toggle's off and on, if not false and true
 * @property {string} [blank] what an empty box means, if not that there is no limit
 * @property {boolean} [fractional]
 */

/** @type {Limit[]} */
const SESSION_LIMITS = [
    { title: "Download speed, kB/s", field: "speed-limit-down", toggle: "speed-limit-down-enabled" },
    { title: "Upload speed, kB/s", field: "speed-limit-up", toggle: "speed-limit-up-enabled" },
    { title: "Downloads at once", field: "download-queue-size", toggle: "download-queue-enabled" },
    { title: "Stop seeding at ratio", field: "seedRatioLimit", toggle: "seedRatioLimited", fractional: true },
    { title: "Stop after idle minutes", field: "idle-seeding-limit", toggle: "idle-seeding-limit-enabled" },
];

/** @type {Pick<Limit, "states" | "blank">} */
const OWN_GOAL = { states: [0, 1], blank: "As in Settings" };

/** @type {Limit[]} */
const TORRENT_LIMITS = [
    { title: "Download speed, kB/s", field: "downloadLimit", toggle: "downloadLimited" },
    { title: "Upload speed, kB/s", field: "uploadLimit", toggle: "uploadLimited" },
    { title: "Stop seeding at ratio", field: "seedRatioLimit", toggle: "seedRatioMode", fractional: true, ...OWN_GOAL },
    { title: "Stop after idle minutes", field: "seedIdleLimit", toggle: "seedIdleMode", ...OWN_GOAL },
];

/**
 * @param {Limit} limit
 * @param {Fields[]} owners
 */
function boxFor(limit, owners) {
    const values = new Set(owners.map((owner) => Number(owner[limit.toggle]) === 1 ? String(owner[limit.field]) : ""));
    const box = element("input", {
        type: "number", name: limit.field, min: limit.fractional ? "0" : "1", step: limit.fractional ? "any" : "1",
        value: values.size === 1 ? Array.from(values)[0] : "",
        placeholder: values.size === 1 ? limit.blank || "No limit" : "Varies",
    });
    box.addEventListener("input", () => {
        box.dataset.edited = "true";
        box.placeholder = limit.blank || "No limit";
    });
    return box;
}

export class LimitsDialog {
    /** @param {() => void} done */
    constructor(done) {
        /** @type {{limit: Limit, box: HTMLInputElement}[]} */
        this.entries = [];
        /** @type {string[] | undefined} none for the daemon's own limits */
        this.ids = undefined;
        this.modal = new FormDialog("limits", () => this.submit(), done);
    }

    async openForSession() {
        this.open("Settings for all torrents", SESSION_LIMITS, [await call("session-get")], undefined);
    }

    /** @param {import("./rpc.js").Torrent[]} torrents */
    async openFor(torrents) {
        const ids = idsOf(torrents);
        const fields = TORRENT_LIMITS.flatMap((limit) => [limit.field, limit.toggle]);
        const answer = await call("torrent-get", { ids, fields });
        const subject = ids.length === 1 ? torrents[0].name : counted(ids.length, "torrent");
        this.open(`Limits for ${subject}`, TORRENT_LIMITS, answer.torrents, ids);
    }

    /**
     * @param {string} title
     * @param {Limit[]} limits
     * @param {Fields[]} owners
     * @param {string[] | undefined} ids
     */
    open(title, limits, owners, ids) {
        this.ids = ids;
        this.entries = limits.map((limit) => ({ limit, box: boxFor(limit, owners) }));
        setText(byId("limits-title"), title);
        setText(byId("limit-fields"), "");
        byId("limit-fields").append(...this.entries.map(({ limit, box }) => element("label", {}, limit.title, box)));
        this.modal.open();
    }

    submit() {
        /** @type {Fields} */
        const changes = { ids: this.ids };
        for (const { limit, box } of this.entries.filter((entry) => entry.box.dataset.edited)) {
            changes[limit.toggle] = (limit.states || [false, true])[box.value ? 1 : 0];
            changes[limit.field] = box.value ? box.valueAsNumber : undefined;
        }
        return call(this.ids ? "torrent-set" : "session-set", changes);
    }
}
