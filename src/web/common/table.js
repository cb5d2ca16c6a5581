// A table that shows one page of a longer list.

import { element, patch, setText } from "./dom.js";
import { count } from "./format.js";

/**
 * @template Row
 * @typedef {object} Column
 * @property {string} title
 * @property {boolean} [numeric]
 * @property {(row: Row, now: number) => import("./dom.js").Content[]} cell
 */

/** @template Row */
export class PagedTable {
    /**
     * @param {HTMLElement} parent
     * @param {Column<Row>[]} columns
     * @param {() => void} turned asks for the rows at the new `offset`
     */
    constructor(parent, columns, turned) {
        this.offset = 0;
        this.limit = 20;
        this.total = 0;
        this.columns = columns;
        this.turned = turned;
        /** @type {(row: Row) => Record<string, string>} */
        this.rowAttributes = () => ({});
        this.body = element("tbody", {});
        this.position = element("span", { class: "muted" });
        this.previous = element("button", { type: "button", class: "end" }, "Previous");
        this.next = element("button", { type: "button" }, "Next");
        this.pager = element("div", { class: "pager row" }, this.position, this.previous, this.next);
        this.previous.addEventListener("click", () => this.turnTo(this.offset - this.limit));
        this.next.addEventListener("click", () => this.turnTo(this.offset + this.limit));
        const titles = columns.map((column) =>
            element("th", { scope: "col", class: column.numeric ? "number" : "" }, column.title));
        const head = element("thead", {}, element("tr", {}, ...titles));
        this.table = element("table", {}, head, this.body);
        parent.append(this.table, this.pager);
    }

    /** @param {number} offset */
    turnTo(offset) {
        if (offset >= 0 && offset < this.total) {
            this.offset = offset;
            this.turned();
        }
    }

    /**
     * @param {Row[]} all the whole list, of which it shows the current page
     * @param {number} now Unix seconds
     */
    showPageOf(all, now = 0) {
        this.show(all.slice(this.offset, this.offset + this.limit), all.length, now);
    }

    /**
     * @param {Row[]} rows
     * @param {number} total
     * @param {number} now Unix seconds
     */
    show(rows, total, now) {
        this.total = total;
        if (this.offset >= total && this.offset > 0) {
            this.offset = Math.max(0, Math.ceil(total / this.limit) - 1) * this.limit;
            this.turned();
            return;
        }
        rows.forEach((row, index) => this.fill(this.body.rows[index] || this.body.insertRow(), row, now));
        while (this.body.rows.length > rows.length) {
            this.body.deleteRow(-1);
        }
        const end = this.offset + rows.length;
        setText(this.position, `${count(this.offset + 1)}–${count(end)} of ${count(total)}`);
        // A button that is really disabled would drop the keyboard's focus.
        this.previous.setAttribute("aria-disabled", String(this.offset === 0));
        this.next.setAttribute("aria-disabled", String(end >= total));
        this.pager.hidden = total <= this.limit;
    }

    /**
     * @param {HTMLTableRowElement} line
     * @param {Row} row
     * @param {number} now
     */
    fill(line, row, now) {
        const cells = this.columns.map((column) => element(
            "td", { class: column.numeric ? "number" : "", "data-title": column.title }, ...column.cell(row, now)));
        patch(line, element("tr", this.rowAttributes(row), ...cells));
    }
}
