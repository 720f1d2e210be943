// SPDX-License-Identifier: MIT
// What all parts of the page use. They share one scope, in the order that page.py gives.
"use strict";

const byId = id => document.getElementById(id);
const DATA = JSON.parse(byId("data").textContent);

// Strings become text nodes, never markup. Children that are null, false or "" are left out.
function fill(node, attributes, children) {
	for (const [name, value] of Object.entries(attributes))
		node.setAttribute(name, value);
	node.append(...children.flat(2).filter(Boolean));
	return node;
}

function html(tag, attributes = {}, ...children) {
	return fill(document.createElement(tag), attributes, children);
}

function svg(tag, attributes = {}, ...children) {
	return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

const hex = number => `0x${number.toString(16)}`;
const decimal = number => number.toLocaleString("en-US");
const counted = (number, noun) => `${decimal(number)} ${noun}${Number(number) === 1 ? "" : "s"}`;
const sum = numbers => numbers.reduce((total, number) => total + number, 0);

function amount(bytes) {
	const units = ["B", "KiB", "MiB", "GiB", "TiB"];
	const power = Math.min(Math.floor(Math.log2(bytes || 1) / 10), units.length - 1);

	return `${Number((bytes / 1024 ** power).toFixed(1))} ${units[power]}`;
}

function table(headings, rows) {
	return html("table", {},
		html("thead", {}, html("tr", {}, headings.map(text => html("th", { scope: "col" }, text)))),
		html("tbody", {}, rows.map(([label, ...cells]) => html("tr", {},
			html("th", { scope: "row" }, label), cells.map(text => html("td", {}, text))))));
}

// The kernels' rows arrive as arrays; these give their fields names.
for (const width of DATA.widths) {
	width.bins = width.bins.map(([kind, index, least, most]) => ({ kind, index, least, most }));
	width.pieces = width.pieces.map(([arena, address, size, state, flags, name, chunks, free]) =>
		({ arena, address, size, state, flags, name, chunks, free }));
	width.chains = width.chains.map(([kind, index, owner, length, links]) =>
		({ kind, index, owner, length, links }));
}

function binSizes({ least, most }) {
	if (most === null)
		return `${hex(least)} and up`;
	return least === most ? hex(least) : `${hex(least)}–${hex(most)}`;
}
