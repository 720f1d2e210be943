/* SPDX-License-Identifier: MIT */
/* Just enough ACPI to list the CPUs: root pointer, root table, APIC table. */
#include <string.h>

#include "arch/x86/firmware.h"

#define BIOS_DATA_SEGMENT_POINTER 0x40e
#define BIOS_DATA_BYTES 1024
#define BIOS_ROM_START 0xe0000
#define BIOS_ROM_END 0x100000
#define MAX_SCAN_BYTES (4U << 20)
#define MAX_TABLE_BYTES 65536
#define SCAN_BLOCK_BYTES 1024

#define APIC_TABLE_ENTRIES 44 /* their offset */
#define ENTRY_LOCAL_APIC 0
#define LOCAL_APIC_ENABLED 1

struct root_pointer {
	char signature[8];
	uint8_t checksum_and_vendor[7];
	uint8_t revision;
	uint32_t table32;
	/* Only from revision 2 on, and outside the first checksum. */
	uint32_t bytes;
	uint64_t table64;
} __attribute__((packed));

struct table_header {
	char signature[4];
	uint32_t bytes;
	uint8_t checksum_and_vendor[28];
};

struct apic_entry {
	uint8_t type;
	uint8_t bytes;
	uint8_t processor;
	uint8_t apic_id;
	uint32_t flags;
};

static bool read_root_pointer(physical_reader *read, uint64_t address, struct root_pointer *root)
{
	uint8_t sum = 0;

	if (!read(address, root, sizeof(*root)) ||
	    memcmp(root->signature, "RSD PTR ", sizeof(root->signature)) != 0)
		return false;
	for (size_t i = 0; i < offsetof(struct root_pointer, bytes); i++)
		sum = (uint8_t)(sum + ((const uint8_t *)root)[i]);
	return sum == 0;
}

/* A BIOS aligns the pointer to 16 bytes; UEFI firmware only to 4. */
static bool scan(physical_reader *read, uint64_t start, uint64_t bytes, struct root_pointer *root)
{
	char block[SCAN_BLOCK_BYTES];

	for (uint64_t done = 0; done < bytes && done < MAX_SCAN_BYTES; done += sizeof(block)) {
		if (!read(start + done, block, sizeof(block)))
			return false;
		for (size_t i = 0; i < sizeof(block); i += sizeof(uint32_t))
			if (block[i] == 'R' && block[i + 1] == 'S' &&
			    read_root_pointer(read, start + done + i, root))
				return true;
	}
	return false;
}

/* Multiboot does not pass the pointer on, so under UEFI it is looked for among the tables. */
static bool find_root_pointer(const struct boot_info *boot, physical_reader *read,
			      struct root_pointer *root)
{
	uint16_t segment;

	if (read(BIOS_DATA_SEGMENT_POINTER, &segment, sizeof(segment)) && segment &&
	    scan(read, (uint64_t)segment << 4, BIOS_DATA_BYTES, root))
		return true;
	if (scan(read, BIOS_ROM_START, BIOS_ROM_END - BIOS_ROM_START, root))
		return true;
	for (unsigned int i = 0; i < boot->acpi.count; i++) {
		const struct range *range = &boot->acpi.ranges[i];

		if (scan(read, range->start, range->end - range->start, root))
			return true;
	}
	return false;
}

/* Return: the table's length, or 0 if there is no such table at @address. */
static uint32_t table_bytes(physical_reader *read, uint64_t address, const char *signature)
{
	struct table_header header;

	if (!read(address, &header, sizeof(header)) || header.bytes > MAX_TABLE_BYTES ||
	    memcmp(header.signature, signature, sizeof(header.signature)) != 0)
		return 0;
	return header.bytes;
}

static uint64_t find_apic_table(physical_reader *read, const struct root_pointer *root)
{
	bool wide = root->revision >= 2 && root->table64;
	uint64_t table = wide ? root->table64 : root->table32;
	size_t step = wide ? sizeof(uint64_t) : sizeof(uint32_t);
	uint32_t bytes = table_bytes(read, table, wide ? "XSDT" : "RSDT");

	for (size_t offset = sizeof(struct table_header); offset + step <= bytes; offset += step) {
		uint64_t address = 0;

		if (read(table + offset, &address, step) && table_bytes(read, address, "APIC"))
			return address;
	}
	return 0;
}

unsigned int acpi_find_cpus(const struct boot_info *boot, physical_reader *read, uint8_t *apic_ids,
			    unsigned int limit)
{
	struct root_pointer root;
	struct apic_entry entry;
	unsigned int count = 0;
	uint64_t table;
	uint32_t bytes;

	if (!find_root_pointer(boot, read, &root))
		return 0;
	table = find_apic_table(read, &root);
	bytes = table_bytes(read, table, "APIC");
	for (size_t at = APIC_TABLE_ENTRIES; at + sizeof(entry) <= bytes; at += entry.bytes) {
		if (count == limit || !read(table + at, &entry, sizeof(entry)) || !entry.bytes)
			break;
		if (entry.type == ENTRY_LOCAL_APIC && (entry.flags & LOCAL_APIC_ENABLED) &&
		    !memchr(apic_ids, entry.apic_id, count))
			apic_ids[count++] = entry.apic_id;
	}
	return count;
}
