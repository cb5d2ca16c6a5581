// The list of torrents: its filter, order and selection.

import { byId, inputById, setText } from "../common/dom.js";
import { count } from "../common/format.js";
import { PagedTable } from "../common/table.js";
import { makeTabs } from "../common/tabs.js";
import { ORDERS, torrentColumns } from "./columns.js";
import { idsOf } from "./rpc.js";
import { stateOf, troubleOf } from "./state.js";

/** @typedef {import("./rpc.js").Torrent} Torrent */

const PAGE_ROWS = 50;

/**
 * @param {Torrent} torrent
 * @param {string | undefined} filter
 */
function passes(torrent, filter) {
    return filter === "all" || (filter === "trouble" ? troubleOf(torrent) !== "" : stateOf(torrent).group === filter);
}

export class TorrentList {
    /** @param {() => void} chosen is told when the user changes the selection or opens a torrent */
    constructor(chosen) {
        this.chosen = chosen;
        /** @type {Torrent[]} */
        this.all = [];
        /** @type {Torrent[]} those that pass the filter, in order */
        this.rows = [];
        /** @type {Set<string>} hashes, as are the cursor and the anchor of a range */
        this.selection = new Set();
        this.cursor = "";
        this.anchor = "";
        this.isOpen = false;
        this.filter = "all";
        this.reversed = false;
        this.search = inputById("search");
        this.sort = /** @type {HTMLSelectElement} */ (byId("sort"));
        this.sort.append(...Object.keys(ORDERS).map((name) => new Option(`Sort: ${name}`, name)));

        const isSelected = (/** @type {Torrent} */ torrent) => this.selection.has(torrent.hashString);
        this.paged = new PagedTable(byId("list"), torrentColumns(isSelected), () => this.draw());
        this.paged.limit = PAGE_ROWS;
        this.paged.rowAttributes = (torrent) => ({
            id: `row-${torrent.hashString}`,
            class: torrent.hashString === this.cursor ? "cursor" : "",
            "aria-selected": String(isSelected(torrent)),
        });
        this.grid = this.paged.table;
        this.grid.tabIndex = 0;
        this.grid.setAttribute("role", "grid");
        this.grid.setAttribute("aria-label", "Torrents");
        this.grid.setAttribute("aria-multiselectable", "true");
        this.listen();
    }

    listen() {
        makeTabs(byId("filters"), (tab) => {
            this.filter = tab.dataset.filter || "all";
            this.rearrange();
        });
        this.search.addEventListener("input", () => this.rearrange());
        this.sort.addEventListener("change", () => this.sortBy(this.sort.value, false));
        byId("reverse").addEventListener("click", () => this.sortBy(this.sort.value, !this.reversed));
        byId("select-all").addEventListener("change", () => this.selectAll(inputById("select-all").checked));
        this.grid.addEventListener("click", (event) => this.click(event));
        this.grid.addEventListener("keydown", (event) => this.press(event) && event.preventDefault());
        this.grid.addEventListener("mousedown", (event) => event.shiftKey && event.preventDefault());
    }

    /** Only torrents that pass the filter, so that no action reaches one out of sight. */
    selected() {
        return this.rows.filter((torrent) => this.selection.has(torrent.hashString));
    }

    /** The torrent whose details are wanted. */
    opened() {
        const selected = this.selected();
        return this.isOpen && selected.length === 1 ? selected[0] : undefined;
    }

    close() {
        this.isOpen = false;
        this.chosen();
        this.grid.focus({ preventScroll: true });
        this.reveal();
    }

    reveal() {
        const row = document.getElementById(`row-${this.cursor}`);
        if (row && row.offsetParent) {
            row.scrollIntoView({ block: "nearest" });
        } else if (row) {
            // On a phone the details take the list's place.
            scrollTo(0, 0);
        }
    }

    /** @param {Torrent[]} torrents */
    show(torrents) {
        this.all = torrents;
        const words = this.search.value.toLowerCase().split(/\s+/);
        const found = torrents.filter((torrent) => {
            const text = `${torrent.name} ${torrent.labels.join(" ")}`.toLowerCase();
            return words.every((word) => text.includes(word) || word === torrent.hashString);
        });
        for (const tab of byId("filters").querySelectorAll("button")) {
            setText(tab.children[0], count(found.filter((torrent) => passes(torrent, tab.dataset.filter)).length));
        }
        const { compare, descending } = ORDERS[this.sort.value];
        const sign = descending === this.reversed ? 1 : -1;
        this.rows = found.filter((torrent) => passes(torrent, this.filter))
            .sort((a, b) => sign * (compare(a, b) || a.id - b.id));
        for (const title of this.grid.querySelectorAll("th")) {
            title.removeAttribute("aria-sort");
            if (title.textContent === this.sort.value) {
                title.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
            }
        }
        this.draw();
    }

    draw() {
        this.selection = new Set(idsOf(this.selected()));
        this.paged.showPageOf(this.rows);
        const { size } = this.selection;
        const box = inputById("select-all");
        box.checked = size > 0 && size === this.rows.length;
        box.indeterminate = size > 0 && !box.checked;
        setText(byId("selected"), size ? `${count(size)} selected` : "Select all");
        byId("no-match").hidden = this.rows.length > 0;
        if (document.getElementById(`row-${this.cursor}`)) {
            this.grid.setAttribute("aria-activedescendant", `row-${this.cursor}`);
        } else {
            this.grid.removeAttribute("aria-activedescendant");
        }
    }

    rearrange() {
        this.paged.offset = 0;
        this.show(this.all);
        this.chosen();
    }

    /**
     * @param {string} order
     * @param {boolean} reversed
     */
    sortBy(order, reversed) {
        this.sort.value = order;
        this.reversed = reversed;
        byId("reverse").setAttribute("aria-pressed", String(reversed));
        this.rearrange();
    }

    /** @param {boolean} wanted */
    selectAll(wanted) {
        this.selection = new Set(wanted ? idsOf(this.rows) : []);
        this.isOpen = false;
        this.draw();
        this.chosen();
    }

    /**
     * @param {number} index
     * @param {"only" | "toggle" | "range"} how
     */
    select(index, how) {
        const hashes = idsOf(this.rows);
        const anchor = hashes.indexOf(this.anchor);
        this.cursor = hashes[index];
        if (how === "range" && anchor >= 0) {
            this.selection = new Set(hashes.slice(Math.min(anchor, index), Math.max(anchor, index) + 1));
        } else {
            this.anchor = this.cursor;
            if (how !== "toggle") {
                this.selection.clear();
            }
            if (!this.selection.delete(this.cursor)) {
                this.selection.add(this.cursor);
            }
        }
        this.paged.offset = index - index % PAGE_ROWS;
        this.draw();
        this.chosen();
        this.reveal();
    }

    /** @param {MouseEvent} event */
    click(event) {
        const target = /** @type {Element} */ (event.target);
        const row = target.closest("tr");
        if (target.matches("th")) {
            const order = target.textContent || "";
            this.sortBy(order, order === this.sort.value && !this.reversed);
        } else if (row && row.parentElement === this.paged.body) {
            const toggles = event.ctrlKey || event.metaKey || target.matches("input");
            const how = toggles ? "toggle" : "only";
            this.isOpen = !toggles && !event.shiftKey;
            this.grid.focus({ preventScroll: true });
            this.select(this.paged.offset + row.sectionRowIndex, event.shiftKey ? "range" : how);
        }
    }

    /**
     * @param {KeyboardEvent} event
     * @returns {boolean} whether the key meant something
     */
    press(event) {
        const last = this.rows.length - 1;
        const at = idsOf(this.rows).indexOf(this.cursor);
        /** @type {Record<string, number>} */
        const targets = {
            ArrowUp: at - 1, ArrowDown: at + 1, PageUp: at - 10, PageDown: at + 10, Home: 0, End: last,
            Enter: at, " ": at,
        };
        if (event.key === "a" && (event.ctrlKey || event.metaKey)) {
            this.selectAll(true);
            return true;
        }
        if (!(event.key in targets) || event.altKey || last < 0) {
            return false;
        }
        const how = event.key === " " ? "toggle" : "only";
        this.isOpen = this.isOpen || event.key === "Enter";
        this.select(Math.max(0, Math.min(targets[event.key], last)), event.shiftKey ? "range" : how);
        return true;
    }
}
