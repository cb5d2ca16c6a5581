// The piece map: a grid of squares, each a piece or, if there are too many, a run of them.

import { colour } from "../common/charts.js";

const SIDE_MIN_PX = 6;
const SIDE_MAX_PX = 32;

/**
 * @param {string} bitfield base64, first piece in the highest bit
 * @param {number} pieceCount
 * @returns {Uint8Array} 1 for each piece that is here
 */
export function unpack(bitfield, pieceCount) {
    const bytes = atob(bitfield);
    return new Uint8Array(pieceCount).map((_, piece) => (bytes.charCodeAt(piece >> 3) >> (7 - piece % 8)) & 1);
}

/**
 * @param {HTMLCanvasElement} canvas
 * @param {Uint8Array} pieces
 */
export function drawPieces(canvas, pieces) {
    const { clientWidth: width, clientHeight: height } = canvas;
    canvas.width = width * devicePixelRatio;
    canvas.height = height * devicePixelRatio;
    const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
    pen.scale(devicePixelRatio, devicePixelRatio);

    const room = (/** @type {number} */ length) => Math.floor(width / length) * Math.floor(height / length);
    let side = SIDE_MAX_PX;
    while (side > SIDE_MIN_PX && room(side) < pieces.length) {
        side--;
    }
    const squares = Math.min(pieces.length, room(side));
    const across = Math.floor(width / side);
    const inner = side - (side > 10 ? 2 : 1);
    const [missing, here] = [colour("sunk"), colour(pieces.includes(0) ? "blue" : "green")];
    const start = (/** @type {number} */ square) => Math.floor(square * pieces.length / squares);
    for (let square = 0; square < squares; square++) {
        const run = pieces.subarray(start(square), start(square + 1));
        const share = run.reduce((sum, piece) => sum + piece, 0) / run.length;
        const [x, y] = [square % across * side, Math.floor(square / across) * side];
        pen.fillStyle = missing;
        pen.fillRect(x, y, inner, inner);
        pen.fillStyle = here;
        pen.fillRect(x, y + inner * (1 - share), inner, inner * share);
    }
}
