// A torrent's files, with a box to tick for each.

import { element, setText } from "../common/dom.js";
import { count, counted, size } from "../common/format.js";
import { PagedTable } from "../common/table.js";
import { checkbox, meter } from "./state.js";

/**
 * @typedef {object} Entry
 * @property {string} name the path, from the torrent's own name on
 * @property {number} length
 * @property {boolean} wanted
 * @property {boolean} [pad]
 * @property {number} [bytesCompleted]
 */

/** @typedef {Entry & {index: number}} Row */

const PAGE_ROWS = 100;

/** @type {import("../common/table.js").Column<Row>[]} */
const COLUMNS = [
    { title: "File", cell: (file) => [element("label", { class: "named", title: file.name },
        checkbox(file.wanted, { value: String(file.index) }),
        element("span", { class: "line" }, file.name.slice(file.name.indexOf("/") + 1)))] },
    { title: "Size", numeric: true, cell: (file) => [size(file.length)] },
    { title: "Progress", cell: (file) => [meter(file.length ? (file.bytesCompleted || 0) / file.length : 1)] },
];

export class FileChooser {
    /**
     * @param {HTMLElement} parent
     * @param {boolean} withProgress
     * @param {(indexes: number[], wanted: boolean) => void} changed is never given an empty list
     */
    constructor(parent, withProgress, changed = () => {}) {
        this.changed = changed;
        /** @type {Row[]} without padding */
        this.files = [];
        this.search = element("input", { type: "search", placeholder: "Filter files", "aria-label": "Filter files" });
        this.summary = element("span", { class: "muted end" });
        const all = element("button", { type: "button" }, "All");
        const none = element("button", { type: "button" }, "None");
        parent.append(element("div", { class: "row file-bar" }, this.search, all, none, this.summary));
        this.paged = new PagedTable(parent, withProgress ? COLUMNS : COLUMNS.slice(0, -1), () => this.draw());
        this.paged.limit = PAGE_ROWS;

        all.addEventListener("click", () => this.choose(this.found(), true));
        none.addEventListener("click", () => this.choose(this.found(), false));
        this.search.addEventListener("keydown", (event) => event.key === "Enter" && event.preventDefault());
        this.search.addEventListener("input", () => {
            this.paged.offset = 0;
            this.draw();
        });
        this.paged.body.addEventListener("change", (event) => {
            const box = /** @type {HTMLInputElement} */ (event.target);
            this.choose(this.files.filter((file) => file.index === Number(box.value)), box.checked);
        });
    }

    reset() {
        this.search.value = "";
        this.paged.offset = 0;
        this.show([]);
    }

    /** @param {Entry[]} entries all of them, in the torrent's order */
    show(entries) {
        this.files = entries.map((entry, index) => ({ ...entry, index })).filter((file) => !file.pad);
        this.draw();
    }

    found() {
        const text = this.search.value.toLowerCase();
        return this.files.filter((file) => file.name.toLowerCase().includes(text));
    }

    /**
     * @param {Row[]} files
     * @param {boolean} wanted
     */
    choose(files, wanted) {
        for (const file of files) {
            file.wanted = wanted;
        }
        this.draw();
        // To the protocol an empty list means every file.
        if (files.length > 0) {
            this.changed(files.map((file) => file.index), wanted);
        }
    }

    draw() {
        const wanted = this.files.filter((file) => file.wanted);
        const bytes = wanted.reduce((sum, file) => sum + file.length, 0);
        setText(this.summary, `${count(wanted.length)} of ${counted(this.files.length, "file")}, ${size(bytes)}`);
        this.paged.showPageOf(this.found());
    }
}
