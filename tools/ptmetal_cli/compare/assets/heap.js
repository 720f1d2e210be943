// SPDX-License-Identifier: MIT
// One width's heap at one step: its chunks to scale, and its bins as lists.

const LIST_LETTERS = { tcache: "T", depot: "D", fast: "F", unsorted: "U", small: "S", large: "L" };
const SINGLY_LINKED = ["tcache", "depot", "fast"];
const MAP = { leastRowBytes: 512, rows: 12, letterPixels: 6.1, sliverPixels: 5 };

const isListed = state => Object.hasOwn(LIST_LETTERS, state);
const pieceKey = piece => [piece.address, piece.size, piece.state, piece.name, piece.free].join();
const chainKey = chain => [chain.kind, chain.index, chain.owner].join();

function stateClass(state) {
	return `state ${state === "in use" ? "used" : state}${isListed(state) ? " freed" : ""}`;
}

function unpack(width, frame) {
	return frame && {
		...frame,
		pieces: frame.pieces.map(place => width.pieces[place]),
		chains: frame.chains.map(place => width.chains[place]),
	};
}

// A damaged size could be anything, so it is drawn as a token of fixed size.
const drawnSize = piece => piece.state === "damaged" ? MAP.leastRowBytes / 4 : piece.size;
const bytesOf = pieces => sum(pieces.map(drawnSize));
const belowTop = pieces => pieces.filter(piece => piece.arena !== null && piece.state !== "top");

// Both heaps are drawn to one scale.
function sharedScale(frames) {
	const present = frames.filter(Boolean);
	const most = Math.max(1, ...present.map(frame => bytesOf(belowTop(frame.pieces))));
	const rowBytes = Math.max(MAP.leastRowBytes, 2 ** Math.ceil(Math.log2(most / MAP.rows)));

	return {
		rowBytes,
		gutter: (hex(Math.max(most, 0x1000)).length + 2) * MAP.letterPixels,
		wholeBytes: Math.max(1, ...present.map(frame => bytesOf(frame.pieces))),
	};
}

// ---- The chunks ----

function pieceWords(piece) {
	if (piece.state === "group")
		return `${counted(piece.chunks, "chunk")}, ${amount(piece.free)} of them free`;
	return piece.state;
}

function pieceTitle(piece) {
	const name = piece.name && `${piece.name}: `;

	return `${name}${hex(piece.size)} bytes at ${piece.address}, ${pieceWords(piece)}`;
}

// Each line is the longest wording that fits.
function cellLabels(piece, pixels) {
	const room = Math.floor((pixels - 5) / MAP.letterPixels);
	const fitting = (...texts) => texts.find(text => text && text.length <= room) ?? "";
	const size = piece.state === "damaged" ? "" : hex(piece.size);
	const letter = LIST_LETTERS[piece.state];

	if (piece.state === "group")
		return [fitting(counted(piece.chunks, "chunk"), `×${piece.chunks}`), fitting(size)];
	if (!letter && piece.state !== "in use")
		return [fitting(piece.state, piece.state === "damaged" && "!"), fitting(size)];
	return [
		fitting(piece.name, room > 2 && piece.name && `${piece.name.slice(0, room - 1)}…`),
		letter ? fitting(`${size} ${piece.state}`, `${size} ${letter}`, letter) : fitting(size),
	];
}

function drawCell(piece, from, bytes, labelled, view) {
	const pixels = bytes / view.rowBytes * (view.pixels - view.gutter);
	const [name, detail] = labelled ? cellLabels(piece, pixels) :
		["", pixels > 3 * MAP.letterPixels ? "…" : ""];
	const percent = part => `${100 * part / view.rowBytes}%`;
	const cell = html("div", {
		class: `cell ${stateClass(piece.state)}`,
		style: `left: ${percent(from)}; width: ${percent(bytes)}`,
		title: pieceTitle(piece),
		"data-address": piece.address,
	}, piece.free > 0 && html("span", {
		class: "share state freed", style: `height: ${100 * piece.free / piece.size}%`,
	}), html("b", {}, name), html("span", {}, detail));

	cell.classList.toggle("changed", view.isNew(piece));
	cell.classList.toggle("sliver", pixels < MAP.sliverPixels);
	return cell;
}

// Top is mostly far larger than the rest, so it runs out at the end of a row.
function shownBytes(piece, offset, rowBytes) {
	const left = rowBytes - offset % rowBytes;

	if (piece.state !== "top")
		return drawnSize(piece);
	return Math.min(piece.size, left < rowBytes / 4 ? left + rowBytes : left);
}

function cutAtRows(from, to, rowBytes) {
	const parts = [];

	for (let at = from; at < to; at += parts.at(-1).bytes)
		parts.push({ at, bytes: Math.min(to - at, rowBytes - at % rowBytes) });
	return parts;
}

function drawArena(pieces, view) {
	const rows = [];
	let offset = 0;

	for (const piece of pieces) {
		const bytes = shownBytes(piece, offset, view.rowBytes);
		const parts = cutAtRows(offset, offset + bytes, view.rowBytes);
		const widest = Math.max(...parts.map(part => part.bytes));
		const labelled = parts.find(part => part.bytes >= Math.min(widest, view.rowBytes / 4));

		for (const part of parts) {
			const cell = drawCell(piece, part.at % view.rowBytes, part.bytes, part === labelled, view);

			cell.classList.toggle("open", bytes < drawnSize(piece) && part === parts.at(-1));
			(rows[Math.floor(part.at / view.rowBytes)] ??= []).push(cell);
		}
		offset += bytes;
	}
	return rows.map((cells, row) => html("div", { class: "row" },
		html("span", { class: "offset" }, `+${hex(row * view.rowBytes)}`),
		html("div", { class: "cells" }, cells)));
}

function drawMappings(mappings, view) {
	const tag = piece => html("span", {
		class: `tag state mapped ${view.isNew(piece) ? "changed" : ""}`, title: pieceTitle(piece),
	}, piece.state === "group" ? `${decimal(piece.chunks)} more` : piece.name, ` ${hex(piece.size)}`);

	return [html("h4", {}, "Mappings"), html("div", { class: "tags" }, mappings.map(tag))];
}

function drawChunks(pieces, view) {
	const owners = [...new Set(pieces.map(piece => piece.arena))].filter(arena => arena !== null);
	const mappings = pieces.filter(piece => piece.arena === null);
	const grouped = belowTop(pieces).some(piece => piece.state === "group");

	return html("div", { style: `--gutter: ${view.gutter}px` },
		owners.sort((one, other) => one - other).map(arena => [
			html("h4", {}, arena ? `Arena ${arena} ` : "Chunks ", html("span", {},
				`${amount(view.rowBytes)} a row`,
				grouped && "; grouped, with the free share hatched")),
			html("div", { "aria-hidden": true },
				drawArena(pieces.filter(piece => piece.arena === arena), view)),
		]),
		mappings.length > 0 && drawMappings(mappings, view));
}

function drawWhole(pieces, view) {
	const parts = [
		["used", "chunks", belowTop(pieces)],
		["top", "top", pieces.filter(piece => piece.state === "top")],
		["mapped", "mapped", pieces.filter(piece => piece.arena === null)],
	].map(([look, label, some]) => ({ look, label, bytes: bytesOf(some) })).filter(part => part.bytes);

	return html("div", {},
		html("h4", {}, "All memory ", html("span", {},
			parts.map(part => `${part.label} ${amount(part.bytes)}`).join(", ") || "none yet")),
		html("div", { class: "whole" }, parts.map(part => html("div", {
			class: `state ${part.look}`, style: `width: ${100 * part.bytes / view.wholeBytes}%`,
		}))));
}

// The same chunks for a keyboard or a screen reader; it is filled only when it is open.
function chunkTable(pieces, view) {
	const details = html("details", {}, html("summary", {}, "Chunks as a table"));
	const row = piece => [
		piece.address + (view.isNew(piece) ? " *" : ""),
		hex(piece.size + piece.flags), pieceWords(piece), piece.name,
	];
	const fill = () => details.append(html("div", { tabindex: 0 },
		table(["chunk (* changed)", "size word", "state", "name"], pieces.map(row))));

	// The toggle event comes in a later task: a table that waited for it would flicker at each step.
	details.open = view.tableOpen;
	if (details.open)
		fill();
	else
		details.addEventListener("toggle", fill, { once: true });
	return details;
}

// ---- The bins ----

function chainLabel(width, chain) {
	const kind = chain.kind === "depot" ? "tcache" : chain.kind;
	const bin = width.bins.find(one => one.kind === kind && one.index === chain.index);
	const owner = { tcache: "cache", depot: "slot" }[chain.kind] ?? "arena";

	return html("div", {},
		html("b", {}, chain.kind, chain.kind !== "unsorted" && ` ${chain.index}`),
		html("small", {}, bin && binSizes(bin), chain.owner > 0 && ` ${owner} ${chain.owner}`));
}

function drawLinks(chain, old, names) {
	const single = SINGLY_LINKED.includes(chain.kind);
	const hidden = chain.length - chain.links.length;
	const link = node => html("span", { class: "link" }, html("i", {}, single ? "→" : "⇄"), node);
	const held = (old?.links ?? []).map(String);
	// Past the end of what was shown before, a chunk may only have moved up into view.
	const knownUpTo = old && old.length > held.length ?
		chain.links.findLastIndex(one => held.includes(String(one))) : Infinity;
	const node = ([address, size], place) => html("span", {
		class: `node state ${chain.kind}` +
			(place < knownUpTo && !held.includes(String([address, size])) ? " changed" : ""),
		title: `${hex(size)} bytes at ${address}`,
		"data-address": address,
	}, html("b", {}, names.get(address) || address), !single && html("small", {}, hex(size)));

	if (!chain.length)
		return html("div", { class: "links faint" }, "now empty");
	return html("div", { class: "links" }, chain.links.map(node).map(link),
		link(html("span", { class: "faint" },
			hidden ? `${decimal(hidden)} more` : single ? "null" : "bin")));
}

function drawChains(width, frame, before) {
	const names = new Map(frame.pieces.map(piece => [piece.address, piece.name]));
	const olds = new Map((before?.chains ?? []).map(chain => [chainKey(chain), chain]));
	const keys = new Set(frame.chains.map(chainKey));
	const emptied = [...olds.values()].filter(old => !keys.has(chainKey(old)))
		.map(old => ({ ...old, length: 0, links: [] }));
	const rank = chain => Object.keys(LIST_LETTERS).indexOf(chain.kind);
	const chains = [...frame.chains, ...emptied].sort((one, other) =>
		rank(one) - rank(other) || one.owner - other.owner || one.index - other.index);
	const item = chain => {
		const old = olds.get(chainKey(chain));

		return html("li", { class: old === chain ? "chain" : "chain moved" },
			chainLabel(width, chain), drawLinks(chain, old, names));
	};

	return [
		html("h4", {}, "Bins ", html("span", {}, frame.chains.length ? "head first" : "all empty")),
		html("ul", { class: "chains" }, chains.map(item)),
	];
}

// ---- All of it ----

function drawHeap(width, frame, before, look) {
	const known = new Set((before?.pieces ?? []).map(pieceKey));
	// When the groups are cut anew, a piece that was not there before is no sign of a change.
	const comparable = !before || before.grain === frame.grain;
	const view = { ...look, isNew: piece => comparable && !known.has(pieceKey(piece)) };

	return [
		frame.damage ? html("h4", {}, html("span", {}, "The picture ends at the damage.")) :
			drawWhole(frame.pieces, view),
		drawChunks(frame.pieces, view),
		html("div", {}, drawChains(width, frame, before),
			frame.pieces.length > 0 && chunkTable(frame.pieces, view)),
	];
}

function drawLegend() {
	const pieces = DATA.widths.flatMap(width => width.pieces);
	const lists = Object.keys(LIST_LETTERS).filter(kind => pieces.some(piece => piece.state === kind));
	const entry = (look, letter, text) =>
		html("span", {}, html("span", { class: `swatch ${look}` }, letter), text);

	byId("legend").append(
		...["in use", ...lists, "top"].map(state => entry(stateClass(state), LIST_LETTERS[state], state)),
		entry("state top changed", "", "changed by this step"));
}
