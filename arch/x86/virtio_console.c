/* SPDX-License-Identifier: MIT */
/*
 * Output through a virtio console, by the legacy PCI interface of the Virtio specification.
 * An emulated UART costs its host a system call for each byte; this takes one for a line.
 */
#include <string.h>

#include "arch/x86/devices.h"
#include "arch/x86/instructions.h"
#include "arch/x86/layout.h"

#define PCI_ADDRESS_PORT 0xcf8
#define PCI_DATA_PORT 0xcfc
#define PCI_ENABLE 0x80000000U
#define PCI_SLOT_SHIFT 11
#define PCI_SLOTS 32
#define PCI_PORTS_AND_DMA 0x05
#define PCI_PORT_MASK 0xfffc

enum {
	PCI_IDENTITY = 0x00,
	PCI_COMMAND = 0x04,
	PCI_FIRST_BASE = 0x10,
};

enum {
	VIRTIO_QUEUE_PAGE = 8,
	VIRTIO_QUEUE_SIZE = 12,
	VIRTIO_QUEUE_SELECT = 14,
	VIRTIO_QUEUE_NOTIFY = 16,
	VIRTIO_STATUS = 18,
};

#define CONSOLE_IDENTITY 0x10031af4 /* device, then vendor */
#define STATUS_RESET 0
#define STATUS_HAS_DRIVER 0x03
#define STATUS_READY 0x07
#define TRANSMIT_QUEUE 1
#define QUEUE_SIZE 128 /* the device chooses it; this is QEMU's */
#define NO_INTERRUPTS 1

/* One buffer is under way at a time, so the ring's zeros always name the right descriptor. */
static volatile struct {
	_Alignas(PAGE_SIZE) struct {
		uint64_t address;
		uint32_t bytes;
		uint16_t flags;
		uint16_t next;
	} descriptors[QUEUE_SIZE];
	struct {
		uint16_t flags;
		uint16_t count;
		uint16_t ring[QUEUE_SIZE];
	} offered;
	_Alignas(PAGE_SIZE) struct {
		uint16_t flags;
		uint16_t count;
		uint32_t ring[QUEUE_SIZE][2];
	} used;
} queue;

/* The device needs physical addresses, and those of the kernel's image equal its virtual ones. */
static char buffer[512];
static uint16_t first_port;

static void pci_select(unsigned int slot, unsigned int field)
{
	outl(PCI_ENABLE | slot << PCI_SLOT_SHIFT | field, PCI_ADDRESS_PORT);
}

/* Return: the first port of the console on bus 0, or 0. */
static uint16_t enable_device(void)
{
	for (unsigned int slot = 0; slot < PCI_SLOTS; slot++) {
		pci_select(slot, PCI_IDENTITY);
		if (inl(PCI_DATA_PORT) != CONSOLE_IDENTITY)
			continue;
		pci_select(slot, PCI_COMMAND);
		outw(PCI_PORTS_AND_DMA, PCI_DATA_PORT);
		pci_select(slot, PCI_FIRST_BASE);
		return inl(PCI_DATA_PORT) & PCI_PORT_MASK;
	}
	return 0;
}

bool virtio_console_init(void)
{
	uint16_t port = enable_device();

	if (!port)
		return false;
	outb(STATUS_RESET, port + VIRTIO_STATUS);
	outb(STATUS_HAS_DRIVER, port + VIRTIO_STATUS);
	outw(TRANSMIT_QUEUE, port + VIRTIO_QUEUE_SELECT);
	if (inw(port + VIRTIO_QUEUE_SIZE) != QUEUE_SIZE)
		return false;
	queue.descriptors[0].address = (uintptr_t)buffer;
	queue.offered.flags = NO_INTERRUPTS;
	outl((uint32_t)((uintptr_t)&queue >> PAGE_SHIFT), port + VIRTIO_QUEUE_PAGE);
	outb(STATUS_READY, port + VIRTIO_STATUS);
	first_port = port;
	return true;
}

/* It waits last, so that nothing is lost if the machine exits next. */
static void transmit(const char *text, size_t length)
{
	memcpy(buffer, text, length);
	queue.descriptors[0].bytes = (uint32_t)length;
	__atomic_add_fetch(&queue.offered.count, 1, __ATOMIC_RELEASE);
	outw(TRANSMIT_QUEUE, first_port + VIRTIO_QUEUE_NOTIFY);
	while (__atomic_load_n(&queue.used.count, __ATOMIC_ACQUIRE) != queue.offered.count)
		cpu_relax();
}

bool virtio_console_write(const char *text, size_t length)
{
	if (!first_port)
		return false;
	for (size_t part; length; text += part, length -= part) {
		part = length < sizeof(buffer) ? length : sizeof(buffer);
		transmit(text, part);
	}
	return true;
}
