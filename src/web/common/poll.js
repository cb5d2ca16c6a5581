// Keeps a page up to date.

const TIMEOUT_MS = 10000;

/**
 * Runs `refresh` at once, and then `pauseMs` after each run while the page is visible. A run's
 * signal aborts if it takes too long or another run replaces it. A replaced run does not `fail`.
 * @param {(signal: AbortSignal) => Promise<void>} refresh
 * @param {(error: unknown) => void} fail
 * @param {number} pauseMs
 * @returns {() => Promise<void>} starts a run at once
 */
export function poll(refresh, fail, pauseMs) {
    let latest = new AbortController();
    let timer = 0;

    /**
     * @param {() => void} action takes the place of whatever was scheduled
     * @param {number} delayMs
     */
    function schedule(action, delayMs) {
        clearTimeout(timer);
        timer = setTimeout(action, delayMs);
    }

    async function run() {
        const own = new AbortController();
        latest.abort();
        latest = own;
        schedule(() => own.abort(), TIMEOUT_MS);
        await refresh(own.signal).catch((error) => own === latest && fail(error));
        if (own === latest) {
            schedule(runIfVisible, pauseMs);
        }
    }

    function runIfVisible() {
        if (!document.hidden) {
            run();
        }
    }

    document.addEventListener("visibilitychange", runIfVisible);
    run();
    return run;
}
