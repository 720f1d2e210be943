// SPDX-License-Identifier: MIT
// Garbage of many sizes and lifetimes. Each line of output depends on the data staying intact.

function tree(depth) {
	return depth ? { left: tree(depth - 1), right: tree(depth - 1) } : {};
}

function nodes(node) {
	return node.left ? 1 + nodes(node.left) + nodes(node.right) : 1;
}

var longLived = tree(12), total = 0, i;
for (i = 0; i < 40; i++)
	total += nodes(tree(i % 10));
print("trees", total);

// Reference counts cannot free a cycle, so these wait for the collector.
for (total = i = 0; i < 10000; i++) {
	var ring = { name: "ring " + i };
	ring.next = { next: ring };
	total += ring.next.next.name.length;
}
print("cycles", total);

// A growing array is reallocated, and its text is one large block.
var records = [];
for (i = 0; i < 3000; i++)
	records.push({ id: i, text: "x".repeat(i % 300), root: Math.sqrt(i) });
records = JSON.parse(JSON.stringify(records));
print("json", records.reduce(function (sum, record) { return sum + record.text.length; }, 0),
      records.reduce(function (sum, record) { return sum + record.root; }, 0).toFixed(3));

// Each throw is a longjmp().
for (total = i = 0; i < 1000; i++) {
	try {
		JSON.parse("[" + i + (i % 3 ? "]" : ""));
	} catch (error) {
		total++;
	}
}
print("errors", total);

print("kept", nodes(longLived));
