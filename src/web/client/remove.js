// The dialog that asks before torrents are removed, and whether their files go too.

import { byId, element, inputById, patchChildren, setText } from "../common/dom.js";
import { count, counted } from "../common/format.js";
import { FormDialog } from "./dialog.js";
import { call, idsOf } from "./rpc.js";

const NAMES_MAX = 5;

export class RemoveDialog {
    /** @param {() => void} done */
    constructor(done) {
        /** @type {string[]} */
        this.ids = [];
        this.withData = inputById("remove-data");
        this.withData.addEventListener("change", () => this.describe());
        this.modal = new FormDialog("remove",
            () => call("torrent-remove", { ids: this.ids, "delete-local-data": this.withData.checked }), done);
    }

    /** @param {import("./rpc.js").Torrent[]} torrents */
    async open(torrents) {
        const names = torrents.slice(0, NAMES_MAX).map((torrent) => torrent.name);
        if (torrents.length > NAMES_MAX) {
            names.push(`and ${count(torrents.length - NAMES_MAX)} more`);
        }
        this.ids = idsOf(torrents);
        this.withData.checked = false;
        setText(byId("remove-title"), `Remove ${counted(torrents.length, "torrent")}?`);
        patchChildren(byId("remove-names"), names.map((name) => element("li", {}, name)));
        this.describe();
        this.modal.open();
    }

    describe() {
        const deletes = this.withData.checked;
        setText(byId("remove-effect"), deletes ? "The files are deleted for good." : "The files stay on the disk.");
        setText(byId("remove-confirm"), deletes ? "Remove and delete files" : "Remove");
        byId("remove-confirm").classList.toggle("red", deletes);
    }
}
