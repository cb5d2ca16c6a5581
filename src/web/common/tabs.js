// A row of tabs that the arrow keys, Home and End move through.

/**
 * @param {HTMLElement} list holds a button for each tab
 * @param {(tab: HTMLElement) => void} chosen
 */
export function makeTabs(list, chosen) {
    const tabs = Array.from(list.querySelectorAll("button"));

    /** @param {HTMLElement} selected */
    function select(selected) {
        for (const tab of tabs) {
            tab.setAttribute("aria-selected", String(tab === selected));
            tab.tabIndex = tab === selected ? 0 : -1;
        }
        selected.focus();
        chosen(selected);
    }

    tabs.forEach((tab, index) => {
        /** @type {Record<string, number>} */
        const targets = { ArrowLeft: index - 1, ArrowRight: index + 1, Home: 0, End: -1 };
        tab.addEventListener("click", () => select(tab));
        tab.addEventListener("keydown", (event) => {
            if (event.key in targets && !event.altKey) {
                event.preventDefault();
                select(tabs[(targets[event.key] + tabs.length) % tabs.length]);
            }
        });
    });
}
