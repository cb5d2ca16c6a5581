// Figures as people read them.

const SIZE_UNITS = ["B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"];
const TIME_UNITS = [
    { name: "d", seconds: 86400 },
    { name: "h", seconds: 3600 },
    { name: "min", seconds: 60 },
];

/** @param {number} value */
export function count(value) {
    return value.toLocaleString();
}

/** @param {number} bytes */
export function size(bytes) {
    const power = Math.floor(Math.log2(Math.max(bytes, 1)) / 10);
    return `${(bytes / 1024 ** power).toFixed(power ? 1 : 0)} ${SIZE_UNITS[power]}`;
}

/**
 * Rounds down, so that nearly all is not 100%.
 * @param {number} fraction
 */
export function percent(fraction) {
    return `${Math.floor(fraction * 100 + 1e-9)}%`;
}

/** @param {number} seconds */
export function duration(seconds) {
    const unit = TIME_UNITS.find((candidate) => seconds >= candidate.seconds);
    return unit ? `${Math.floor(seconds / unit.seconds)} ${unit.name}` : `${seconds} s`;
}

/**
 * @param {number | null} moment Unix seconds
 * @param {number} now by the same clock
 */
export function ago(moment, now) {
    if (moment === null) {
        return "never";
    }
    return now - moment < 5 ? "just now" : `${duration(now - moment)} ago`;
}

/**
 * @param {number} moment Unix seconds
 * @param {boolean} withDay
 */
export function clock(moment, withDay) {
    return new Date(moment * 1000).toLocaleString([], {
        weekday: withDay ? "short" : undefined,
        hour: "2-digit",
        minute: "2-digit",
        hourCycle: "h23",
    });
}

/** @param {number} bytesPerSecond */
export function speed(bytesPerSecond) {
    return `${size(bytesPerSecond)}/s`;
}

/**
 * @param {number} value
 * @param {string} noun in the singular
 */
export function counted(value, noun) {
    return `${count(value)} ${noun}${value === 1 ? "" : "s"}`;
}

/** @param {number} moment Unix seconds */
export function date(moment) {
    return new Date(moment * 1000).toLocaleString([], {
        year: "numeric", month: "short", day: "numeric", hour: "2-digit", minute: "2-digit", hourCycle: "h23",
    });
}

/** @param {number} moment Unix seconds */
export function timeOfDay(moment) {
    return new Date(moment * 1000).toLocaleTimeString([], { hourCycle: "h23" });
}
