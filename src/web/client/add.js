// The dialog that adds torrents, from files or from a link.

import { byId, inputById, setText } from "../common/dom.js";
import { counted } from "../common/format.js";
import { FormDialog } from "./dialog.js";
import { FileChooser } from "./files.js";
import { call, explain } from "./rpc.js";

/** @typedef {import("./rpc.js").Fields} Fields */
/** @typedef {{name: string, metainfo: string, files: import("./files.js").Entry[]}} Upload */

export const LINK = /^(magnet:\?|https?:\/\/)/i;
// Keeps a film that was dropped by mistake out of the browser's memory.
const FILE_MAX_BYTES = 64 * 2 ** 20;

/**
 * @param {File} file
 * @returns {Promise<Upload>}
 */
async function inspect(file) {
    if (file.size > FILE_MAX_BYTES) {
        throw new Error("it is too large to be a .torrent file");
    }
    const metainfo = await new Promise((resolve, reject) => {
        const reader = new FileReader();
        reader.onload = () => resolve(String(reader.result).split(",")[1] || "");
        reader.onerror = () => reject(new Error("it cannot be read"));
        reader.readAsDataURL(file);
    });
    const { name, files } = await call("torrent-inspect", { metainfo });
    return { name, metainfo, files };
}

/** @param {Fields} source */
async function add(source) {
    const answer = await call("torrent-add", {
        ...source,
        "download-dir": inputById("add-folder").value,
        labels: inputById("add-labels").value.split(",").map((label) => label.trim()).filter(Boolean),
        paused: !inputById("add-start").checked,
    });
    if (answer["torrent-duplicate"]) {
        throw new Error("it is in the list already");
    }
}

export class AddDialog {
    /** @param {() => void} done */
    constructor(done) {
        /** @type {Upload[]} */
        this.uploads = [];
        this.reading = Promise.resolve();
        this.modal = new FormDialog("add", () => this.reading.then(() => this.submit()), done);
        this.chooser = new FileChooser(byId("add-files"), false);
        this.link = inputById("add-link");
        this.link.addEventListener("input", () => this.offer([]));
        const picker = inputById("add-file");
        picker.addEventListener("change", () => {
            this.reading = this.read(Array.from(picker.files || []));
            picker.value = "";
        });
    }

    /**
     * @param {File[]} files
     * @param {string} link
     */
    async open(files = [], link = "") {
        if (!this.modal.dialog.open) {
            const session = await call("session-get");
            this.modal.form.reset();
            inputById("add-folder").value = session["download-dir"];
        }
        this.offer([]);
        this.link.value = link;
        this.modal.open();
        if (files.length > 0) {
            this.reading = this.read(files);
        }
    }

    /** @param {File[]} files */
    async read(files) {
        /** @type {Upload[]} */
        const uploads = [];
        /** @type {string[]} */
        const problems = [];
        this.link.value = "";
        for (const file of files) {
            await inspect(file).then((upload) => uploads.push(upload),
                (error) => problems.push(`Cannot add ${file.name}: ${explain(error)}`));
        }
        this.offer(uploads);
        this.modal.complain(problems.join("\n"));
    }

    /** @param {Upload[]} uploads */
    offer(uploads) {
        this.uploads = uploads;
        const names = uploads.map((upload) => upload.name);
        const texts = [
            ["Or choose .torrent files", "You can also drop them here"],
            [names[0], "Choose another file"],
            [counted(names.length, "torrent"), names.join(", ")],
        ][Math.min(names.length, 2)];
        setText(byId("add-summary"), texts[0]);
        setText(byId("add-hint"), texts[1]);
        this.chooser.reset();
        if (uploads.length === 1) {
            this.chooser.show(uploads[0].files.map((file) => ({ ...file, wanted: true })));
        }
        byId("add-files").hidden = uploads.length !== 1;
    }

    async submit() {
        if (this.uploads.length > 0) {
            await this.addUploads();
            return;
        }
        const link = this.link.value.trim();
        if (!LINK.test(link)) {
            throw new Error("Choose a .torrent file, or enter a link that starts with magnet:, http: or https:.");
        }
        await add({ filename: link }).catch((error) => {
            throw new Error(`Cannot add this link: ${explain(error)}`);
        });
    }

    async addUploads() {
        const unwanted = this.chooser.files.filter((file) => !file.wanted).map((file) => file.index);
        if (unwanted.length > 0 && unwanted.length === this.chooser.files.length) {
            throw new Error("Choose at least one file to download.");
        }
        const choice = unwanted.length > 0 ? { "files-unwanted": unwanted } : {};
        /** @type {Map<Upload, string>} */
        const problems = new Map();
        for (const upload of this.uploads) {
            await add({ metainfo: upload.metainfo, ...choice })
                .catch((error) => problems.set(upload, `Cannot add ${upload.name}: ${explain(error)}`));
        }
        if (problems.size > 0) {
            if (problems.size < this.uploads.length) {
                this.offer(Array.from(problems.keys()));
            }
            throw new Error(Array.from(problems.values()).join("\n"));
        }
    }
}
