// The three charts of the tracker's history.

import { TimeChart } from "../common/charts.js";
import { byId, element, setText } from "../common/dom.js";
import { clock, count, duration } from "../common/format.js";

const DAY_SECONDS = 86400;

/**
 * @typedef {import("./api.js").Bucket} Bucket
 * @typedef {object} Subject
 * @property {string} title
 * @property {{key: import("./api.js").Figure, label: string, tone: string}[]} layers
 * @property {(buckets: Bucket[]) => string} summary
 */

/** @type {Subject[]} */
const SUBJECTS = [
    {
        title: "Active peers",
        layers: [
            { key: "seeders", label: "Seeders", tone: "green" },
            { key: "leechers", label: "Leechers", tone: "blue" },
        ],
        summary: (buckets) => `peak ${count(Math.max(...buckets.map((bucket) => bucket.peers)))}`,
    },
    {
        title: "Completed downloads",
        layers: [{ key: "completed", label: "Completed", tone: "violet" }],
        summary: (buckets) => `${count(buckets.reduce((sum, bucket) => sum + bucket.completed, 0))} in all`,
    },
    {
        title: "Torrents",
        layers: [{ key: "torrents", label: "Torrents", tone: "amber" }],
        summary: (buckets) => `peak ${count(Math.max(...buckets.map((bucket) => bucket.torrents)))}`,
    },
];

/** @param {Subject} subject */
function addChart(subject) {
    const summary = element("span", { class: "muted end" });
    const legend = subject.layers.length === 1 ? [] :
        subject.layers.map((layer) => element("span", { class: `muted dot ${layer.tone}` }, layer.label));
    const frame = element("div", { class: "chart", role: "img", "aria-label": `Bar chart: ${subject.title}` });
    const caption = element("figcaption", { class: "row" }, element("h3", {}, subject.title), ...legend, summary);
    byId("charts").append(element("figure", { class: "card padded" }, caption, frame));
    return { subject, summary, bars: new TimeChart(frame, "bar") };
}

const charts = SUBJECTS.map(addChart);

/** @param {import("./api.js").Series} series */
export function showActivity({ bucket_seconds: seconds, buckets }) {
    const labels = buckets.map((bucket) => clock(bucket.time, seconds * buckets.length > DAY_SECONDS));
    setText(byId("bar-width"), `each bar is ${duration(seconds)}`);
    for (const { subject, summary, bars } of charts) {
        setText(summary, subject.summary(buckets));
        bars.show(labels, subject.layers.map(({ key, label, tone }) =>
            ({ label, tone, values: buckets.map((bucket) => bucket[key]) })));
    }
}
