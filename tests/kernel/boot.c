/* SPDX-License-Identifier: MIT */
/* The parsers of what the loader gives, on made-up input. */
#include <string.h>

#include "kernel/cmdline.h"
#include "tests/kernel/support.h"

static const char *word;
static unsigned long number;
static unsigned int small;
static bool flag;

static const struct kernel_param params[] = {
	{ "word", PARAM_charp, &word, NULL },	  { "colour", PARAM_charp, &word, "red|green" },
	{ "number", PARAM_ulong, &number, NULL }, { "small", PARAM_uint, &small, NULL },
	{ "flag", PARAM_bool, &flag, NULL },
};

/* Return: the wrong word, or "". */
static const char *parse(const char *text, bool path_first)
{
	static char line[100];
	const char *wrong;

	memcpy(line, text, strlen(text) + 1);
	wrong = cmdline_parse(line, path_first, params, ARRAY_SIZE(params)).word;
	return wrong ? wrong : "";
}

TEST(cmdline, sets_each_type_and_skips_the_kernels_path)
{
	ASSERT(!*parse("/a=b/my kernel \t word=a=b number=0xfF  small=12 flag=1\n", true));
	ASSERT_EQ(strcmp(word, "a=b"), 0);
	ASSERT_EQ(number, 255);
	ASSERT_EQ(small, 12);
	ASSERT(flag);
	ASSERT(!*parse("", true) && !*parse(" ", false));
}

TEST(cmdline, names_the_first_wrong_word)
{
	static const char *const wrong[] = {
		"word",
		"=1",
		"wor=1",
		"words=1",
		"colour=re",
		"colour=",
		"colour=red|green",
		"number=",
		"number=0x",
		"number=-1",
		"number=1a",
		"number=18446744073709551616",
		"small=4294967296",
		"flag=2",
	};

	for (size_t i = 0; i < ARRAY_SIZE(wrong); i++)
		ASSERT_EQ(strcmp(parse(wrong[i], false), wrong[i]), 0);
	ASSERT_EQ(strcmp(parse("one two colour=green", false), "one"), 0);
	ASSERT_EQ(strcmp(word, "green"), 0);
}

/* A machine's low memory, with the loader's structures in it. */
static struct {
	uint32_t info[30];
	uint32_t module[4];
	uint32_t map[4][6];
	char line[4];
} loaded;

#define LOADED_AT(member) ((uint32_t)offsetof(__typeof__(loaded), member))

enum {
	FLAGS,
	LINE = 4,
	MODULE_COUNT,
	MODULES,
	MAP_BYTES = 11,
	MAP
};
#define HAS_LINE_MODULES_AND_MAP 0x4c

static struct boot_info boot;

static bool read_loaded(uint64_t address, void *to, size_t bytes)
{
	if (address > sizeof(loaded) || bytes > sizeof(loaded) - address)
		return false;
	memcpy(to, (char *)&loaded + address, bytes);
	return true;
}

/* The map is out of order, overlaps itself, and lists a hole before the memory around it. */
static void load(void)
{
	loaded = (__typeof__(loaded)){
		.info = { [FLAGS] = HAS_LINE_MODULES_AND_MAP,
			  [LINE] = LOADED_AT(line),
			  [MODULE_COUNT] = 1,
			  [MODULES] = LOADED_AT(module),
			  [MAP_BYTES] = sizeof(loaded.map),
			  [MAP] = LOADED_AT(map) },
		.module = { 0x200000, 0x200001 },
		.map = { { 20, 0x400800, 0, 0x1000, 0, 2 },
			 { 20, 0, 1, 0x10000, 0, 1 },
			 { 20, 0x300000, 0, 0x500800, 0, 1 },
			 { 20, 0x100001, 0, 0x280000, 0, 1 } },
		.line = "a=b",
	};
}

static const char *parse_loaded(void)
{
	return multiboot_parse(&boot, MULTIBOOT_LOADER_MAGIC, 0, read_loaded);
}

TEST(multiboot, free_memory_is_whole_pages_without_holes_and_modules)
{
	static const struct range expected[] = {
		{ 0x101000, 0x200000 },
		{ 0x201000, 0x400000 },
		{ 0x402000, 0x800000 },
		{ 0x100000000, 0x100010000 },
	};

	load();
	ASSERT(!parse_loaded());
	ASSERT_EQ(boot.memory.count, ARRAY_SIZE(expected));
	ASSERT_EQ(memcmp(boot.memory.ranges, expected, sizeof(expected)), 0);
	ASSERT_EQ(strcmp(boot.command_line, "a=b"), 0);
}

static void expect_refusal(uint32_t *field, uint32_t value, const char *part)
{
	const char *error;

	load();
	*field = value;
	error = parse_loaded();
	ASSERT(error && strstr(error, part));
}

TEST(multiboot, damage_is_named)
{
	ASSERT(strstr(multiboot_parse(&boot, 0, 0, read_loaded), "not started by a multiboot"));
	expect_refusal(&loaded.info[FLAGS], 0, "no memory map");
	expect_refusal(&loaded.info[MAP], UINT32_MAX, "map is damaged");
	expect_refusal(&loaded.info[MAP_BYTES], 0, "no free memory");
	expect_refusal(&loaded.map[1][0], 0, "map is damaged");
	expect_refusal(&loaded.info[MODULE_COUNT], UINT32_MAX, "too many modules");
	expect_refusal(&loaded.module[1], 0, "modules is damaged");
	expect_refusal(&loaded.module[1], 0x900000, "does not fit");
	expect_refusal(&loaded.info[LINE], UINT32_MAX, "command line");
}
