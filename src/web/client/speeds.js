// Every torrent's speeds over the last two minutes that the page has seen, and their chart.

import { TimeChart } from "../common/charts.js";
import { byId, setText } from "../common/dom.js";
import { timeOfDay } from "../common/format.js";

const SPAN_S = 120;

export class SpeedHistory {
    constructor() {
        /** @type {{time: number, rates: Map<string, number[]>}[]} idle torrents are left out */
        this.samples = [];
        this.chart = new TimeChart(byId("speed-chart"), "line");
    }

    /** @param {import("./rpc.js").Torrent[]} torrents */
    record(torrents) {
        const time = Math.floor(Date.now() / 1000);
        const rates = new Map(torrents.filter((torrent) => torrent.rateDownload || torrent.rateUpload)
            .map((torrent) => [torrent.hashString, [torrent.rateDownload, torrent.rateUpload]]));
        this.samples = this.samples.filter((sample) => sample.time > time - SPAN_S && sample.time < time);
        this.samples.push({ time, rates });
    }

    /** @param {string} hash */
    draw(hash) {
        const rates = this.samples.map((sample) => sample.rates.get(hash) || [0, 0]);
        const [unit, bytes] = Math.max(...rates.flat()) < 2 ** 20 ? ["KiB/s", 2 ** 10] : ["MiB/s", 2 ** 20];
        const values = (/** @type {number} */ way) => rates.map((pair) => Number((pair[way] / bytes).toFixed(2)));
        setText(byId("speed-unit"), unit);
        this.chart.show(this.samples.map((sample) => timeOfDay(sample.time)), [
            { label: "Down", tone: "blue", values: values(0) },
            { label: "Up", tone: "green", values: values(1) },
        ]);
    }
}
