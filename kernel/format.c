/* SPDX-License-Identifier: MIT */
#include "kernel/format.h"

#include <string.h>

#include "kernel/kernel.h"
#include "kernel/symbols.h"

#define MAX_DIGITS 20

struct conversion {
	text_writer *write;
	bool left, zeros, prefixed;
	size_t width, precision;
	int longs;
};

static void pad(const struct conversion *conversion, const char *filler, size_t length)
{
	for (; length < conversion->width; length++)
		conversion->write(filler, 1);
}

static void put_field(const struct conversion *conversion, const char *prefix, const char *text,
		      size_t length)
{
	size_t whole = strlen(prefix) + length;

	if (!conversion->left && !conversion->zeros)
		pad(conversion, " ", whole);
	conversion->write(prefix, strlen(prefix));
	if (!conversion->left && conversion->zeros)
		pad(conversion, "0", whole);
	conversion->write(text, length);
	if (conversion->left)
		pad(conversion, " ", whole);
}

static void put_number(const struct conversion *conversion, const char *prefix, uint64_t value,
		       unsigned int base)
{
	char digits[MAX_DIGITS];
	size_t first = sizeof(digits);

	do
		digits[--first] = "0123456789abcdef"[value % base];
	while (value /= base);
	put_field(conversion, prefix, &digits[first], sizeof(digits) - first);
}

static void put_signed(const struct conversion *conversion, int64_t value)
{
	put_number(conversion, value < 0 ? "-" : "", value < 0 ? -(uint64_t)value : (uint64_t)value,
		   10);
}

static void put_string(const struct conversion *conversion, const char *text)
{
	if (!text)
		text = "(null)";
	put_field(conversion, "", text, strnlen(text, conversion->precision));
}

static void put_symbol(const struct conversion *conversion, uintptr_t address)
{
	size_t offset;
	const char *name = symbol_lookup(address, &offset);

	if (name)
		put_string(conversion, name);
	put_number(conversion, name ? "+0x" : "0x", name ? offset : address, 16);
}

static size_t read_count(const char **format, va_list *arguments)
{
	size_t count = 0;

	if (**format == '*') {
		++*format;
		return (size_t)va_arg(*arguments, int);
	}
	for (; **format >= '0' && **format <= '9'; ++*format)
		count = count * 10 + (size_t)(**format - '0');
	return count;
}

/* Reads all that stands between the percent sign and the letter. */
static const char *read_options(struct conversion *conversion, const char *format,
				va_list *arguments)
{
	for (; *format && strchr("-0#", *format); format++) {
		conversion->left |= *format == '-';
		conversion->zeros |= *format == '0';
		conversion->prefixed |= *format == '#';
	}
	conversion->width = read_count(&format, arguments);
	if (conversion->width > SIZE_MAX / 2) {
		conversion->left = true;
		conversion->width = -conversion->width;
	}
	if (*format == '.') {
		format++;
		conversion->precision = read_count(&format, arguments);
	}
	for (; *format && strchr("lzt", *format); format++)
		conversion->longs++;
	return format;
}

static uint64_t next_unsigned(const struct conversion *conversion, va_list *arguments)
{
	if (conversion->longs > 1)
		return va_arg(*arguments, unsigned long long);
	if (conversion->longs)
		return va_arg(*arguments, unsigned long);
	return va_arg(*arguments, unsigned int);
}

static int64_t next_signed(const struct conversion *conversion, va_list *arguments)
{
	if (conversion->longs > 1)
		return va_arg(*arguments, long long);
	if (conversion->longs)
		return va_arg(*arguments, long);
	return va_arg(*arguments, int);
}

/* Return: what follows the conversion whose letter is at @format. */
static const char *convert(const struct conversion *conversion, const char *format,
			   va_list *arguments)
{
	switch (*format) {
	case 'd':
		put_signed(conversion, next_signed(conversion, arguments));
		break;
	case 'u':
		put_number(conversion, "", next_unsigned(conversion, arguments), 10);
		break;
	case 'x':
		put_number(conversion, conversion->prefixed ? "0x" : "",
			   next_unsigned(conversion, arguments), 16);
		break;
	case 'c':
		put_field(conversion, "", &(char){ (char)va_arg(*arguments, int) }, 1);
		break;
	case 's':
		put_string(conversion, va_arg(*arguments, const char *));
		break;
	case 'p':
		if (format[1] == 'S') {
			put_symbol(conversion, (uintptr_t)va_arg(*arguments, void *));
			return format + 2;
		}
		put_number(conversion, "0x", (uintptr_t)va_arg(*arguments, void *), 16);
		break;
	default:
		conversion->write("%", 1);
		return format + (*format == '%');
	}
	return format + 1;
}

void format_text(text_writer *write, const char *format, va_list arguments)
{
	const char *percent;
	va_list rest;

	va_copy(rest, arguments);
	while ((percent = strchr(format, '%'))) {
		struct conversion conversion = { .write = write, .precision = SIZE_MAX };

		write(format, (size_t)(percent - format));
		format = convert(&conversion, read_options(&conversion, percent + 1, &rest), &rest);
	}
	write(format, strlen(format));
	va_end(rest);
}
