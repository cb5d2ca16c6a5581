// The cluster's nodes, as this one sees them.

import { byId, element, setText } from "../common/dom.js";
import { count, duration } from "../common/format.js";
import { PagedTable } from "../common/table.js";
import { Refusal, getCluster } from "./api.js";

/** @typedef {import("./api.js").Member & {own: boolean}} Row */

const ROLES = {
    master: { label: "Master", tone: "green" },
    follower: { label: "Follower", tone: "blue" },
    joining: { label: "Joining", tone: "amber" },
};
const SILENT = { label: "Silent", tone: "red" };

/** @param {Row} node */
function nodeName({ id, own }) {
    return [String(id), element("span", { class: "muted" }, own ? " (this one)" : "")];
}

/** @param {Row} node */
function roleLabel({ role, alive }) {
    const { label, tone } = alive ? ROLES[role] : SILENT;
    return [element("span", { class: `dot ${tone}` }, label)];
}

/** @param {Row} node */
function lastKeepalive({ last_keepalive_ms: age }) {
    return [age < 2000 ? "just now" : `${duration(Math.floor(age / 1000))} ago`];
}

/** @type {import("../common/table.js").Column<Row>[]} */
const COLUMNS = [
    { title: "Node", cell: nodeName },
    { title: "Address", cell: ({ address }) => [element("code", { title: address }, address)] },
    { title: "Role", cell: roleLabel },
    { title: "Last keepalive", numeric: true, cell: lastKeepalive },
    { title: "Lag (batches)", numeric: true, cell: ({ lag }) => [count(lag)] },
];

export class ClusterView {
    /** @param {() => Promise<void>} refresh */
    constructor(refresh) {
        this.table = new PagedTable(byId("node-table"), COLUMNS, refresh);
    }

    /**
     * @param {import("./api.js").Stats} stats
     * @param {AbortSignal} signal
     */
    async update(stats, signal) {
        byId("cut-off").hidden = !(stats.cluster && stats.cluster.degraded);
        const cluster = stats.cluster && await getCluster(signal).catch((error) => {
            if (error instanceof Refusal) {
                return undefined;
            }
            throw error;
        });
        byId("cluster").hidden = !cluster || cluster.nodes.length === 0;
        if (cluster) {
            setText(byId("backlog"), `Changes waiting for a majority: ${count(cluster.backlog)}`);
            this.table.showPageOf(cluster.nodes.map((node) => ({ ...node, own: node.id === cluster.id })));
        }
    }
}
