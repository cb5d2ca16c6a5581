// A modal form that stays open, with the reason, if what it asks for fails.

import { byId, setText } from "../common/dom.js";
import { explain } from "./rpc.js";

export class FormDialog {
    /**
     * @param {string} id
     * @param {() => Promise<unknown>} submit
     * @param {() => void} done
     */
    constructor(id, submit, done) {
        // Older releases of TypeScript do not know the methods of a dialog.
        this.dialog = /** @type {HTMLElement & {open: boolean, showModal(): void, close(): void}} */ (byId(id));
        this.form = this.dialog.getElementsByTagName("form")[0];
        this.alert = /** @type {HTMLElement} */ (this.form.querySelector("[role=alert]"));
        this.form.getElementsByClassName("cancel")[0].addEventListener("click", () => this.dialog.close());
        const button = this.form.getElementsByClassName("primary")[0];
        this.form.addEventListener("submit", (event) => {
            event.preventDefault();
            if (button.hasAttribute("aria-disabled")) {
                return;
            }
            button.setAttribute("aria-disabled", "true");
            this.complain("");
            submit().then(() => this.dialog.close(), (error) => this.complain(explain(error))).finally(() => {
                button.removeAttribute("aria-disabled");
                done();
            });
        });
    }

    open() {
        this.complain("");
        if (!this.dialog.open) {
            this.dialog.showModal();
        }
    }

    /** @param {string} text nothing, to take the complaint back */
    complain(text) {
        setText(this.alert, text);
        this.alert.hidden = text === "";
    }
}
