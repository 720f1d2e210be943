// SPDX-License-Identifier: MIT
// Steps through the script: the controls, the listing, and a panel for each width.

const lineNodes = new Map();
let current = 0;

// ---- The listing ----

function drawListing() {
	const stepOfLine = new Map(DATA.steps.map((step, place) => [step.line, place]));
	const parting = new Set(DATA.steps.filter(step => step.parts).map(step => step.line));
	const line = (number, sign, text) => html("div", { class: "line" },
		html("span", { class: "number" }, number), html("span", { class: "sign" }, sign),
		html("span", { class: "text" }, text));
	let last = 0;

	for (const [number, text] of DATA.lines) {
		const node = line(String(number), parting.has(number) && "≠", text);

		if (stepOfLine.has(number)) {
			node.classList.add("step");
			node.addEventListener("click", () => goTo(stepOfLine.get(number)));
		}
		if (number > last + 1)
			byId("listing").append(line("⋮"));
		byId("listing").append(node);
		lineNodes.set(number, node);
		last = number;
	}
	byId("listing").style.setProperty("--digits", `${String(last).length + 1}ch`);
}

// scrollIntoView() would move the whole page too.
function centre(box, node) {
	const above = node.getBoundingClientRect().top - box.getBoundingClientRect().top;

	box.scrollTop += above - (box.clientHeight - node.offsetHeight) * 0.6;
}

function markLine(number) {
	const node = lineNodes.get(number);

	byId("listing").querySelector("[aria-current]")?.removeAttribute("aria-current");
	node?.setAttribute("aria-current", "step");
	if (node)
		centre(byId("listing"), node);
}

// ---- The panels ----

// A width that has no picture of this step shows its latest.
function framesAt(width, place) {
	const upTo = end => width.frames.slice(0, end).findLast(Boolean);

	return [unpack(width, upTo(place + 1)), unpack(width, upTo(place))];
}

// The kernel's explanation starts by repeating the call, which the page shows above it.
function story(width, step) {
	const frame = width.frames[current];
	const match = /^[^:(]*(?:\((chunk \w+)\))?: (.*)$/.exec(frame?.explanation ?? "");

	if (!frame && step.number >= width.lastCall)
		return "This kernel stopped before this step was done. Its last picture stays.";
	if (!frame)
		return "This kernel drew no picture at this step. Its last one stays.";
	if (frame.route === "stopped")
		return "The script stops here.";
	if (!match)
		return frame.explanation;
	const text = match[1] ? `${match[1]}: ${match[2]}` : match[2];

	return `${text[0].toUpperCase()}${text.slice(1)}.`;
}

function routeTag(route, step) {
	const look = { mapping: "mapped", "in place": "used", failed: "damaged", stopped: "damaged" };

	return route && html("span", { class: `tag route state ${look[route] ?? route}` },
		step.parts && "≠ ", `route: ${route}`);
}

function drawPanel(width, step, [frame, before], look) {
	const ended = !width.finished && (step.number >= width.lastCall || current === DATA.steps.length - 1);

	return html("article", { class: "heap", "aria-label": width.title },
		html("h3", {}, width.title, routeTag(width.frames[current]?.route, step)),
		html("div", { class: "story" }, html("p", {}, story(width, step)),
			frame?.damage && html("p", { class: "alarm" }, frame.damage),
			ended && html("p", { class: "alarm" }, width.messages)),
		frame && drawHeap(width, frame, before, look));
}

// Each step draws the panels anew, so the focus has to be handed on to the new ones.
function replacePanels(heaps, panels) {
	const stops = panel => [...panel.querySelectorAll("summary, [tabindex]")];
	const focused = [...heaps.children].map(panel => stops(panel).indexOf(document.activeElement));

	heaps.replaceChildren(...panels);
	panels.forEach((panel, side) => stops(panel)[focused[side]]?.focus({ preventScroll: true }));
}

function drawPanels(step) {
	const heaps = byId("heaps");
	const frames = DATA.widths.map(width => framesAt(width, current));
	const open = [...heaps.children].map(panel => panel.querySelector("details")?.open);
	const pixels = parseFloat(getComputedStyle(heaps).gridTemplateColumns) || heaps.clientWidth;
	const scale = { ...sharedScale(frames.map(([frame]) => frame)), pixels };

	replacePanels(heaps, DATA.widths.map((width, side) =>
		drawPanel(width, step, frames[side], { ...scale, tableOpen: Boolean(open[side]) })));
	for (const panel of heaps.children) {
		const moved = panel.querySelector(".moved");

		if (moved)
			centre(moved.parentNode, moved);
	}
}

// Pointing at a chunk finds it in its bin, and the other way round.
function point(event) {
	const { address } = event.target.closest("[data-address]")?.dataset ?? {};
	const panel = event.target.closest(".heap");

	for (const node of byId("heaps").querySelectorAll("[data-address]"))
		node.classList.toggle("pointed", node.dataset.address === address && panel.contains(node));
}

// ---- The controls ----

function nextParting() {
	const later = DATA.steps.findIndex((step, place) => step.parts && place > current);

	return later >= 0 ? later : DATA.steps.findIndex(step => step.parts);
}

function showStep() {
	const step = DATA.steps[current];

	if (!step)
		return;
	const position = `Call ${decimal(step.number)} of ${decimal(DATA.calls)}`;

	byId("slider").value = current;
	byId("slider").setAttribute("aria-valuetext", `${position}: ${step.text}`);
	byId("position").textContent = position;
	byId("call").textContent = step.text;
	byId("parting").hidden = !step.parts;
	byId("back").setAttribute("aria-disabled", current === 0);
	byId("next").setAttribute("aria-disabled", current === DATA.steps.length - 1);
	drawPanels(step);
	markLine(step.line);
}

function goTo(place) {
	if (!DATA.steps[place])
		return;
	const step = DATA.steps[place];

	current = place;
	showStep();
	byId("spoken").textContent =
		[`${step.text}.`, ...DATA.widths.map(width => `${width.title}: ${story(width, step)}`)].join(" ");
}

// Home and End keep scrolling the page unless the stepper has the focus or is in view.
function onKey(event) {
	const { top, bottom } = byId("stepper").getBoundingClientRect();
	const near = byId("stepper").contains(event.target) || (top < innerHeight / 2 && bottom > innerHeight / 2);
	const place = {
		ArrowLeft: current - 1,
		ArrowRight: current + 1,
		p: nextParting(),
		P: nextParting(),
		...(near && { Home: 0, End: DATA.steps.length - 1 }),
	}[event.key];

	if (place === undefined || event.target === byId("request") ||
	    event.altKey || event.ctrlKey || event.metaKey)
		return;
	event.preventDefault();
	goTo(place);
}

function describeScript() {
	const steps = DATA.steps.length;

	byId("script-name").textContent = DATA.name === "-" ? "Standard input" : DATA.name;
	byId("verdict").textContent = DATA.verdict;
	byId("sampled").hidden = steps >= DATA.calls;
	byId("sampled").textContent = `This script is sampled: the page shows ${decimal(steps)} of its ` +
		`${decimal(DATA.calls)} calls, and marks what changed since the one shown before. ` +
		"The totals count every call.";
	for (const width of DATA.widths.filter(one => !one.finished))
		byId("sampled").after(html("p", { class: "notice stopped" },
			`At ${width.title} the script stopped early: `,
			html("code", {}, width.messages.split("\n").find(line => !line.includes(": warning: ")))));
}

function startStepper() {
	describeScript();
	drawListing();
	drawLegend();
	byId("stepper").hidden = !DATA.steps.length;
	byId("slider").max = DATA.steps.length - 1;
	byId("next-parting").hidden = nextParting() < 0;
	byId("slider").addEventListener("input", event => goTo(event.target.valueAsNumber));
	byId("back").addEventListener("click", () => goTo(current - 1));
	byId("next").addEventListener("click", () => goTo(current + 1));
	byId("next-parting").addEventListener("click", () => goTo(nextParting()));
	byId("heaps").addEventListener("pointerover", point);
	document.addEventListener("keydown", onKey);
}
