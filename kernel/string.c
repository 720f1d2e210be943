/* SPDX-License-Identifier: MIT */
/* The part of <string.h> that the kernel and its modules use. arch/x86 has the rest. */
#include <stdint.h>
#include <string.h>

void *memmove(void *to, const void *from, size_t bytes)
{
	unsigned char *target = to;
	const unsigned char *source = from;

	if ((uintptr_t)to - (uintptr_t)from >= bytes) {
		for (size_t i = 0; i < bytes; i++)
			target[i] = source[i];
	} else {
		while (bytes--)
			target[bytes] = source[bytes];
	}
	return to;
}

int memcmp(const void *left, const void *right, size_t bytes)
{
	const unsigned char *a = left, *b = right;

	for (size_t i = 0; i < bytes; i++)
		if (a[i] != b[i])
			return a[i] - b[i];
	return 0;
}

void *memchr(const void *memory, int value, size_t bytes)
{
	for (const unsigned char *at = memory; bytes--; at++)
		if (*at == (unsigned char)value)
			return (void *)at;
	return NULL;
}

size_t strnlen(const char *text, size_t limit)
{
	size_t length = 0;

	while (length < limit && text[length])
		length++;
	return length;
}

size_t strlen(const char *text)
{
	return strnlen(text, PTRDIFF_MAX);
}

int strncmp(const char *left, const char *right, size_t limit)
{
	size_t length = strnlen(left, limit);

	return memcmp(left, right, length < limit ? length + 1 : limit);
}

int strcmp(const char *left, const char *right)
{
	return strncmp(left, right, PTRDIFF_MAX);
}

char *strchr(const char *text, int character)
{
	for (; *text != (char)character; text++)
		if (!*text)
			return NULL;
	return (char *)text;
}

size_t strcspn(const char *text, const char *stops)
{
	size_t length = 0;

	while (!strchr(stops, text[length]))
		length++;
	return length;
}

char *strstr(const char *text, const char *part)
{
	size_t length = strlen(part);

	for (; strncmp(text, part, length) != 0; text++)
		if (!*text)
			return NULL;
	return (char *)text;
}
