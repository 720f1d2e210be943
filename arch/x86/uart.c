/* SPDX-License-Identifier: MIT */
/* COM1, a 16550 at 115200 baud, polled. */
#include "arch/x86/devices.h"
#include "arch/x86/instructions.h"
#include "arch/x86/layout.h"

enum {
	UART_DATA = PORT_COM1,
	UART_INTERRUPTS = PORT_COM1 + 1,
	UART_LINE_CONTROL = PORT_COM1 + 3,
	UART_MODEM_CONTROL = PORT_COM1 + 4,
	UART_LINE_STATUS = PORT_COM1 + 5,
	UART_DIVISOR_LOW = UART_DATA,
	UART_DIVISOR_HIGH = UART_INTERRUPTS,
};

#define CONTROL_8N1 0x03
#define CONTROL_DIVISOR 0x80
#define MODEM_READY 0x03
#define STATUS_RECEIVED 0x01
#define STATUS_CAN_SEND 0x20
#define STATUS_NO_UART 0xff

/* The FIFOs stay as they are: switching them would drop input that has come already. */
void uart_init(void)
{
	outb(0, UART_INTERRUPTS);
	outb(CONTROL_DIVISOR, UART_LINE_CONTROL);
	outb(1, UART_DIVISOR_LOW);
	outb(0, UART_DIVISOR_HIGH);
	outb(CONTROL_8N1, UART_LINE_CONTROL);
	outb(MODEM_READY, UART_MODEM_CONTROL);
}

static void wait_until_sent(void)
{
	while (!(inb(UART_LINE_STATUS) & STATUS_CAN_SEND))
		cpu_relax();
}

/* It waits last, so that nothing is lost if the machine exits next. */
void uart_write(const char *text, size_t length)
{
	for (size_t i = 0; i < length; i++) {
		outb((uint8_t)text[i], UART_DATA);
		wait_until_sent();
	}
}

int uart_poll(void)
{
	uint8_t status = inb(UART_LINE_STATUS);

	if (status == STATUS_NO_UART || !(status & STATUS_RECEIVED))
		return -1;
	return inb(UART_DATA);
}
