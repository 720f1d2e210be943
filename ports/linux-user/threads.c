/* SPDX-License-Identifier: MIT */
/* Threads: their sleeping, their coming and going, and fork. */
#include <errno.h>
#include <linux/futex.h>
#include <pthread.h>
#include <sched.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "host.h"

/*
 * A detached thread may free a few of the C library's records after its destructors
 * have run. If that gave it a cache, nothing would ever take the cache back.
 */
#define FREES_BEFORE_JOINING 16

/* The lock on the list of streams; glibc exports these, but no longer declares them. */
void _IO_list_lock(void);
void _IO_list_unlock(void);

PER_THREAD void *thread_slot = &ptm_no_cache;
static PER_THREAD unsigned int early_frees;
static PER_THREAD bool locked_for_fork;

/* Set once a thread has left, and while it notes that it must: that may allocate. */
static PER_THREAD volatile bool must_not_join;
static pthread_key_t exit_key;

unsigned int ptm_port_cpu_count(void)
{
	cpu_set_t cpus;

	if (keeping_errno(sched_getaffinity(0, sizeof(cpus), &cpus)))
		return CPU_SETSIZE; /* the machine has more than the set can hold */
	return (unsigned int)CPU_COUNT(&cpus);
}

void ptm_port_wait(const int *word, int value)
{
	(void)keeping_errno(syscall(SYS_futex, word, FUTEX_WAIT_PRIVATE, value, NULL));
}

void ptm_port_wake(const int *word)
{
	(void)keeping_errno(syscall(SYS_futex, word, FUTEX_WAKE_PRIVATE, 1));
}

bool ptm_port_may_join(bool freeing)
{
	bool noted;

	if (must_not_join || (freeing && early_frees++ < FREES_BEFORE_JOINING))
		return false;
	must_not_join = true;
	noted = !pthread_setspecific(exit_key, &thread_slot);
	must_not_join = false;
	return noted;
}

/* Destructors that run after this one still work, without a cache. */
static void thread_exits(void *unused)
{
	(void)unused;
	must_not_join = true;
	ptm_cpu_leave(NULL);
}

/*
 * fork() is about to take the streams' lock, whose holder may be waiting for a
 * thread that allocates; so that lock comes first. A lone thread takes none, since
 * it may be forking in a signal handler that has interrupted a call.
 */
static void before_fork(void)
{
	locked_for_fork = !ptm_port_alone();
	if (!locked_for_fork)
		return;
	_IO_list_lock();
	ptm_fork_prepare(NULL);
}

static void after_fork_in_parent(void)
{
	if (!locked_for_fork)
		return;
	ptm_fork_parent(NULL);
	_IO_list_unlock();
}

/* fork() has reset the streams' lock. */
static void after_fork_in_child(void)
{
	if (locked_for_fork)
		ptm_fork_child(NULL);
}

/* Being the first fork handlers, ours lock last and unlock first; so others may allocate. */
void threads_start(void)
{
	if (pthread_key_create(&exit_key, thread_exits) ||
	    pthread_atfork(before_fork, after_fork_in_parent, after_fork_in_child))
		refuse_to_start("cannot register the handlers for thread exit and fork");
}
