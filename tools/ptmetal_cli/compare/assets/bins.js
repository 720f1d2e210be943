// SPDX-License-Identifier: MIT
// The request box, and both widths' bins on one axis. It only looks up the kernels' tables.

const BIN_KINDS = ["tcache", "fast", "small", "large"];
const AXIS = { fromBit: 4, toBit: 20, gutter: 52, lane: 19, bar: 14, title: 22, scale: 30 };

// ---- Looking up. Requests are BigInts, since they reach 2 ** 63. ----

function parseRequest(text) {
	const match = /^(0x[0-9a-f]+|\d+)\s*(?:([kmg])(?:i?b)?)?$/.exec(text.trim().toLowerCase());

	return match && BigInt(match[1]) << BigInt(10 * ("kmg".indexOf(match[2]) + 1));
}

// A run is a stair that repeats every `step` bytes, or stands alone if that is 0.
function climb(runs, request) {
	const [first, size, usable, step] = runs.findLast(run => run[0] <= request).map(BigInt);
	const rise = step && (request - first) / step * step;

	return { size: size + rise, usable: usable + rise };
}

const binsOfKind = (width, kind) => width.bins.filter(bin => bin.kind === kind);

function binsFor(width, size) {
	return BIN_KINDS.map(kind => binsOfKind(width, kind))
		.filter(bins => bins.length && size <= (bins.at(-1).most ?? size))
		.map(bins => bins.findLast(bin => bin.least <= size))
		.filter(Boolean);
}

function lookUp(width, request) {
	if (request === null || request > BigInt(width.limit))
		return null;
	const chunk = climb(width.chunks, request);
	const mapping = chunk.size >= width.constants.mmap_threshold && climb(width.mappings, request);

	return { ...chunk, mapping, bins: binsFor(width, chunk.size) };
}

function answerCard(width, request) {
	const found = lookUp(width, request);
	const card = html("div", { class: "answer" }, html("h3", {}, width.title));

	if (request === null)
		return card;
	if (!found)
		return fill(card, {}, [html("p", {}, "It always fails: the largest request is ",
			html("b", {}, hex(BigInt(width.limit))), ".")]);
	return fill(card, {}, [
		html("p", {}, "Chunk ", html("b", { class: "chunk" }, hex(found.size)),
			` (${counted(found.size, "byte")}): `,
			html("span", { class: "usable" }, decimal(found.usable)),
			` usable, ${decimal(found.size - request)} more than you asked for.`),
		html("p", { class: "tags" }, "When freed:", found.bins.map((bin, place) => [
			place > 0 && html("span", { class: "faint" }, "else"),
			html("span", { class: `tag state ${bin.kind}` },
				`${bin.kind} ${bin.index}`, bin.most !== bin.least && ` · ${binSizes(bin)}`),
		])),
		found.mapping && html("p", {}, "If no free chunk or top fits, it gets a mapping of ",
			html("b", { class: "mapping" }, hex(found.mapping.size)), ", which goes to no bin."),
	]);
}

// ---- The axis ----

let axisPixels = 0;

function axisX(size) {
	const along = (Math.log2(Number(size)) - AXIS.fromBit) / (AXIS.toBit - AXIS.fromBit);

	return AXIS.gutter + Math.min(along, 1) * (axisPixels - AXIS.gutter);
}

function laneNote(bins, from, to, y) {
	const { least } = bins[0], { most } = bins.at(-1);
	const text = `${bins.length} bins, ${binSizes({ least, most })}`;
	const place = most === null ? { x: from - 6, "text-anchor": "end" } : { x: to + 6 };
	const room = most === null ? from - AXIS.gutter : axisPixels - to;

	return svg("text", { class: "note", y, ...place },
		room > text.length * 6.5 ? text : `${bins.length} bins`);
}

function drawLane(width, kind, y, found) {
	const bins = binsOfKind(width, kind);
	const end = bins.at(-1).most === null ? Infinity : bins.at(-1).most + width.constants.alignment;
	const edges = [...bins.map(bin => bin.least), end].map(axisX);
	const stripe = (bin, place, look) => svg("rect", {
		class: `state ${kind} ${look}`,
		x: edges[place], y, width: edges[place + 1] - edges[place], height: AXIS.bar,
	}, svg("title", {}, `${kind} bin ${bin.index}: ${binSizes(bin)}`));

	return [
		svg("text", { x: 0, y: y + 11 }, kind),
		bins.map((bin, place) => stripe(bin, place, place % 2 ? "odd" : "")),
		bins.map((bin, place) => found?.bins.includes(bin) && stripe(bin, place, "hit")),
		laneNote(bins, edges[0], edges.at(-1), y + 11),
	].flat();
}

// The line runs from the scale, at `from`, through the lanes.
function drawPointer(size, from, to) {
	const x = axisX(size), back = Math.sign(to - from) * 6;

	return svg("path", { class: "pointer", d: `M${x} ${to}V${from}l-3.5 ${back}h7L${x} ${from}` });
}

function drawScale(y, height) {
	const stride = axisPixels < 800 ? 4 : 1;
	const marks = [];

	for (let bit = AXIS.fromBit; bit <= AXIS.toBit; bit += stride) {
		const x = axisX(2 ** bit), anchor = bit === AXIS.toBit ? "end" : "middle";

		marks.push(svg("line", { class: "grid", x1: x, x2: x, y1: AXIS.title, y2: height - AXIS.title }),
			svg("text", { class: "note", x, y, "text-anchor": anchor }, amount(2 ** bit)));
	}
	return marks;
}

// One width stands above the scale, and the other below.
function drawAxis(request) {
	const [upper, lower] = DATA.widths;
	const kinds = BIN_KINDS.filter(kind => binsOfKind(upper, kind).length);
	const lanes = kinds.length * AXIS.lane;
	const middle = AXIS.title + lanes, below = middle + AXIS.scale;
	const height = below + lanes + AXIS.title - 4;
	const side = (width, top, titleY, from, to) => {
		const found = lookUp(width, request);

		return [
			svg("text", { class: "title", x: 0, y: titleY }, width.title),
			...kinds.map((kind, lane) => drawLane(width, kind, top + lane * AXIS.lane, found)),
			found && drawPointer(found.size, from, to),
		];
	};

	axisPixels = Math.max(byId("axis").clientWidth, 2 * AXIS.gutter);
	const drawing = svg("svg", { height },
		drawScale(middle + 16, height),
		side(upper, AXIS.title, 13, middle + 3, AXIS.title - 3),
		side(lower, below, height - 4, below - 8, below + lanes - 2));

	// The notes go last, so that no line crosses them.
	drawing.append(...drawing.querySelectorAll(".note"));
	byId("axis").replaceChildren(drawing);
}

// ---- The box ----

function showRequest() {
	const box = byId("request"), request = parseRequest(box.value);

	box.setAttribute("aria-invalid", request === null && box.value.trim() !== "");
	byId("request-help").textContent = request === null ?
		"Type a whole number of bytes, such as 600, 0x258 or 128K." :
		"Type any size: decimal or hex, with K, M or G.";
	byId("answers").replaceChildren(...DATA.widths.map(width => answerCard(width, request)));
	drawAxis(request);
}

function setRequest(bytes) {
	byId("request").value = bytes;
	showRequest();
}

function requestAtPointer(event) {
	const { left, width } = byId("axis").getBoundingClientRect();
	const along = Math.max(event.clientX - left - AXIS.gutter, 0) / (width - AXIS.gutter);
	const size = 2 ** (AXIS.fromBit + along * (AXIS.toBit - AXIS.fromBit));

	return Math.round(size) - DATA.widths[0].constants.word;
}

function startBins() {
	const limits = DATA.widths.map(width => width.constants.tcache_max_request);
	const examples = [0, 24, ...limits.flatMap(limit => [limit, limit + 1]),
		DATA.widths[0].constants.mmap_threshold];

	for (const bytes of examples.sort((one, other) => one - other)) {
		const button = html("button", { type: "button" }, String(bytes));

		button.addEventListener("click", () => setRequest(bytes));
		byId("examples").append(button);
	}
	byId("request").addEventListener("input", showRequest);
	byId("axis").addEventListener("click", event => setRequest(requestAtPointer(event)));
}
