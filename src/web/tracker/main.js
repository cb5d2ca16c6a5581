// The tracker's page: its totals and health, and the loop that refreshes every part.

import { byId, setText } from "../common/dom.js";
import { count, duration } from "../common/format.js";
import { poll } from "../common/poll.js";
import { makeTabs } from "../common/tabs.js";
import { showActivity } from "./activity.js";
import { getStats } from "./api.js";
import { ClusterView } from "./cluster.js";
import { Swarms } from "./swarms.js";

const REFRESH_MS = 3000;
/** @type {import("./api.js").Figure[]} */
const TOTALS = ["torrents", "seeders", "leechers", "completed"];
const CONDITIONS = {
    healthy: { label: "Live", tone: "green" },
    degraded: { label: "Not saving", tone: "amber" },
    cutOff: { label: "Degraded", tone: "amber" },
    unreachable: { label: "Offline", tone: "red" },
};

/** @param {keyof CONDITIONS} condition */
function showCondition(condition) {
    setText(byId("status"), CONDITIONS[condition].label);
    byId("status").className = `pill dot end ${CONDITIONS[condition].tone}`;
    byId("degraded").hidden = condition !== "degraded";
    byId("unreachable").hidden = condition !== "unreachable";
}

/** @param {import("./api.js").Stats} stats */
function showSummary(stats) {
    for (const figure of TOTALS) {
        setText(byId(`total-${figure}`), count(stats[figure]));
    }
    byId("welcome").hidden = stats.torrents > 0;
    setText(byId("problem"), stats.store.problem || "");
    setText(byId("about"), [
        `Version ${stats.version}`,
        `up ${duration(stats.time - stats.started)}`,
        `announces: ${count(stats.announces)}`,
        stats.store.ok ? "database healthy" : `unsaved changes: ${count(stats.store.backlog)}`,
    ].join(" · "));
}

let range = "1h";
const cluster = new ClusterView(() => refreshNow());
const swarms = new Swarms(() => refreshNow());

/** @param {AbortSignal} signal */
async function refresh(signal) {
    const stats = await getStats(range, signal);
    showSummary(stats);
    showActivity(stats.series[range]);
    await swarms.update(stats.time, signal);
    await cluster.update(stats, signal);
    const whileSaving = stats.cluster && stats.cluster.degraded ? "cutOff" : "healthy";
    showCondition(stats.store.ok ? whileSaving : "degraded");
}

/** @param {unknown} error */
function showFailure(error) {
    console.warn(error);
    showCondition("unreachable");
}

const refreshNow = poll(refresh, showFailure, REFRESH_MS);

setText(byId("announce-url"), new URL("announce", location.href).href);
makeTabs(byId("ranges"), (tab) => {
    range = tab.dataset.range || range;
    refreshNow();
});
