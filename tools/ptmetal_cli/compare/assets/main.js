// SPDX-License-Identifier: MIT
// The theme, the tables of figures, and the start.

function setTheme(dark) {
	document.documentElement.dataset.theme = dark ? "dark" : "light";
	byId("theme").textContent = dark ? "Light theme" : "Dark theme";
}

function startTheme() {
	const prefersDark = matchMedia("(prefers-color-scheme: dark)");

	setTheme(prefersDark.matches);
	prefersDark.addEventListener("change", () => setTheme(prefersDark.matches));
	byId("theme").addEventListener("click",
		() => setTheme(document.documentElement.dataset.theme !== "dark"));
}

function figureTable(figures) {
	const grouped = text => /^\d+$/.test(text) ? decimal(BigInt(text)) : text;

	return table(["", ...DATA.widths.map(width => width.title)],
		figures.map(([label, values]) => [label, ...values.map(grouped)]));
}

// Labels are chosen by the room that they have, so a new width means a new drawing.
function drawAtEachWidth() {
	let drawnAt;
	const draw = () => {
		if (drawnAt === innerWidth)
			return;
		drawnAt = innerWidth;
		showRequest();
		showStep();
	};

	addEventListener("resize", draw);
	draw();
}

byId("profile").textContent = DATA.widths[0].constants.profile;
byId("totals").append(figureTable(DATA.totals));
byId("facts").append(figureTable(DATA.facts));
startTheme();
startBins();
startStepper();
drawAtEachWidth();
