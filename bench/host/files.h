/* SPDX-License-Identifier: MIT */
/* Memory and files that do not come from the allocator under test. */
#ifndef BENCH_FILES_H
#define BENCH_FILES_H

#include <err.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

static inline void *map_zeros(size_t bytes)
{
	void *start = mmap(NULL, bytes + 1, PROT_READ | PROT_WRITE,
			   MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);

	if (start == MAP_FAILED)
		err(1, "mmap");
	return start;
}

static inline const void *map_file(const char *path, size_t *bytes)
{
	int file = open(path, O_RDONLY | O_CLOEXEC);
	struct stat status;
	void *start;

	if (file < 0 || fstat(file, &status))
		err(1, "%s", path);
	*bytes = (size_t)status.st_size;
	if (!*bytes)
		errx(1, "%s: the file is empty", path);
	start = mmap(NULL, *bytes, PROT_READ, MAP_PRIVATE | MAP_POPULATE, file, 0);
	if (start == MAP_FAILED)
		err(1, "%s", path);
	close(file);
	return start;
}

#endif
