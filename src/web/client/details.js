// The card about one torrent. It asks only for what the chosen tab shows.

import { byId, setText } from "../common/dom.js";
import { makeTabs } from "../common/tabs.js";
import { FileChooser } from "./files.js";
import { filesPanel, generalPanel, tablePanels } from "./panels.js";
import { call } from "./rpc.js";
import { stateOf, troubleOf } from "./state.js";

export class Details {
    /**
     * @param {import("./speeds.js").SpeedHistory} history
     * @param {() => void} refresh
     * @param {(method: string, parameters: import("./rpc.js").Fields) => void} act on the selection
     */
    constructor(history, refresh, act) {
        /** @type {import("./rpc.js").Torrent | undefined} */
        this.torrent = undefined;
        this.tab = "general";
        /** @type {import("./rpc.js").Fields | undefined} kept while the general tab shows, to redraw with the list */
        this.general = undefined;
        const chooser = new FileChooser(byId("files"), true,
            (indexes, wanted) => act("torrent-set", { [wanted ? "files-wanted" : "files-unwanted"]: indexes }));
        /** @type {Record<string, import("./panels.js").Panel>} */
        this.panels = { general: generalPanel(history), files: filesPanel(chooser), ...tablePanels() };
        makeTabs(byId("tabs"), (tab) => {
            this.tab = tab.getAttribute("aria-controls") || "general";
            refresh();
        });
    }

    hash() {
        return this.torrent ? this.torrent.hashString : "";
    }

    /**
     * @param {import("./rpc.js").Torrent | undefined} torrent
     * @returns {boolean} whether it is another than before
     */
    follow(torrent) {
        const before = this.hash();
        this.torrent = torrent;
        byId("details").hidden = !torrent;
        document.body.classList.toggle("detailed", Boolean(torrent));
        if (torrent) {
            setText(byId("details-name"), torrent.name);
            setText(byId("trouble"), troubleOf(torrent));
            byId("trouble").hidden = !troubleOf(torrent);
            byId("trouble").classList.toggle("red", stateOf(torrent).tone === "red");
        }
        if (this.hash() === before) {
            if (torrent && this.general) {
                this.panels.general.show({ ...torrent, ...this.general });
            }
            return false;
        }
        this.general = undefined;
        Object.values(this.panels).forEach((panel) => panel.reset());
        return true;
    }

    /** @param {AbortSignal} signal aborts when the torrent or the tab changes */
    async refresh(signal) {
        if (!this.torrent) {
            return;
        }
        const panel = this.panels[this.tab];
        const { torrents } = await call("torrent-get", { ids: [this.hash()], fields: panel.fields() }, signal);
        if (signal.aborted || torrents.length === 0) {
            return;
        }
        // A canvas has no size while it is hidden.
        for (const id of Object.keys(this.panels)) {
            byId(id).hidden = id !== this.tab;
        }
        this.general = this.tab === "general" ? torrents[0] : undefined;
        const instead = panel.show({ ...this.torrent, ...torrents[0] });
        byId(this.tab).hidden = instead !== "";
        byId("nothing").hidden = instead === "";
        setText(byId("nothing"), instead);
    }
}
