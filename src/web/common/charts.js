// Charts over time. Distributions carry Chart.js 2, 3 or 4; only this file knows which.

const { Chart } = /** @type {any} */ (window);
const IS_VERSION_2 = !Chart.version;
const COMPACT = new Intl.NumberFormat([], { notation: "compact", maximumSignificantDigits: 3 });

if (IS_VERSION_2) {
    // The content security policy would refuse its style element.
    Chart.platform.disableCSSInjection = true;
}

/**
 * @typedef {object} Layer
 * @property {string} label
 * @property {string} tone a colour of the style sheet, such as "green"
 * @property {number[]} values
 */

/** @param {string} name */
export function colour(name) {
    return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
}

/**
 * @param {number} labelsMax how many fit under the chart
 * @param {boolean} stacked
 */
function chartOptions(labelsMax, stacked) {
    const text = { color: colour("muted"), font: { size: 11 }, fontColor: colour("muted"), fontSize: 11 };
    const lines = { color: colour("line"), zeroLineColor: colour("line"), drawBorder: false, drawTicks: false };
    const range = { beginAtZero: true, suggestedMax: 4 };
    const xTicks = { ...text, maxRotation: 0, maxTicksLimit: labelsMax };
    const yTicks = { ...text, precision: 0, maxTicksLimit: 5, padding: 8, callback: COMPACT.format };
    const hidden = { display: false };
    const nearest = { mode: "index", intersect: false };
    const shared = { responsive: false, maintainAspectRatio: false, animation: false };
    if (IS_VERSION_2) {
        const xAxes = [{ stacked, gridLines: hidden, ticks: xTicks }];
        const yAxes = [{ stacked, gridLines: lines, ticks: { ...yTicks, ...range } }];
        return { ...shared, legend: hidden, tooltips: nearest, scales: { xAxes, yAxes } };
    }
    const x = { stacked, grid: { ...hidden, drawBorder: false }, border: hidden, ticks: xTicks };
    const y = { stacked, grid: lines, border: hidden, ticks: yTicks, ...range };
    return { ...shared, interaction: nearest, plugins: { legend: hidden }, scales: { x, y } };
}

/** @type {Record<"bar" | "line", (tone: string) => object>} */
const LOOKS = {
    bar: (tone) => ({ backgroundColor: tone, borderRadius: 2, categoryPercentage: 0.85 }),
    line: (tone) => ({
        borderColor: tone, backgroundColor: `${tone}22`, borderWidth: 2, fill: true, pointRadius: 0,
        cubicInterpolationMode: "monotone",
    }),
};

export class TimeChart {
    /**
     * @param {HTMLElement} frame gives the chart its size
     * @param {keyof LOOKS} type bars are stacked, lines are not
     */
    constructor(frame, type) {
        this.type = type;
        this.frame = frame;
        /** @type {string[]} */
        this.labels = [];
        /** @type {Layer[]} */
        this.layers = [];
        this.chart = new Chart(frame.appendChild(document.createElement("canvas")), {
            type,
            data: { labels: [], datasets: [] },
            options: chartOptions(1, type === "bar"),
        });
        new ResizeObserver(() => this.draw()).observe(frame);
        matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.draw());
    }

    /**
     * @param {string[]} labels one for each value
     * @param {Layer[]} layers from the bottom up
     */
    show(labels, layers) {
        this.labels = labels;
        this.layers = layers;
        this.frame.classList.toggle("blank", !layers.some((layer) => layer.values.some(Boolean)));
        this.draw();
    }

    draw() {
        const { clientWidth, clientHeight } = this.frame;
        if (clientWidth === 0) {
            return;
        }
        this.chart.options = chartOptions(Math.floor(clientWidth / 110) + 1, this.type === "bar");
        this.chart.data.labels = this.labels;
        this.chart.data.datasets = this.layers.map((layer) => ({
            label: layer.label,
            data: layer.values,
            ...LOOKS[this.type](colour(layer.tone)),
        }));
        this.chart.resize(clientWidth, clientHeight);
        this.chart.update();
    }
}
