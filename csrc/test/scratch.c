#include "scratch.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

static char scratch[] = "/dev/shm/ringq-test-XXXXXX";

static int remove_entry(const char *path, const struct stat *file, int type, struct FTW *place)
{
    (void)file, (void)type, (void)place;
    return remove(path);
}

static void remove_scratch(void)
{
    CHECK_EQ(nftw(scratch, remove_entry, 4, FTW_DEPTH | FTW_PHYS), 0);
}

void enter_scratch(void)
{
    char *unique = scratch + sizeof scratch - sizeof "XXXXXX";
    if (strcmp(unique, "XXXXXX") == 0) {
        CHECK_EQ(atexit(remove_scratch), 0);
    } else { /* the test has run for another kind */
        remove_scratch();
        memset(unique, 'X', strlen(unique));
    }
    CHECK(mkdtemp(scratch) != NULL);
    CHECK_EQ(chdir(scratch), 0);
}

ringq *create_file(ringq_kind kind, size_t capacity, size_t item_size)
{
    ringq *q = NULL;
    const char *why = "unset";
    CHECK_EQ(ringq_create_file(&q, PATH, kind, capacity, item_size, &why), RINGQ_OK);
    CHECK(q != NULL && why == NULL);
    return q;
}

ringq *open_file(void)
{
    ringq *q = NULL;
    const char *why = "unset";
    CHECK_EQ(ringq_open_file(&q, PATH, RINGQ_ANY_SIZE, &why), RINGQ_OK);
    CHECK(q != NULL && why == NULL);
    return q;
}

void discard_file(ringq *q)
{
    ringq_release_file(q);
    CHECK_EQ(unlink(PATH), 0);
}

size_t count_entries(const char *directory)
{
    DIR *entries = opendir(directory);
    CHECK(entries != NULL);
    size_t count = 0;
    while (readdir(entries) != NULL) {
        count++;
    }
    closedir(entries);
    return count - 2;
}

/* A system that refuses this refuses mounts too. A PID namespace works without it. */
static void write_setting(const char *path, const char *text)
{
    int fd = open(path, O_WRONLY);
    CHECK((fd >= 0 && write(fd, text, strlen(text)) > 0) || errno == EPERM || errno == EACCES);
    close(fd);
}

static void map_to_root(const char *path, unsigned id)
{
    char text[32];
    snprintf(text, sizeof text, "0 %u 1", id);
    write_setting(path, text);
}

static pid_t fork_into(int namespaces)
{
    return (pid_t)syscall(SYS_clone, (long)(namespaces | SIGCHLD), 0L, 0L, 0L, 0L);
}

void say_did_not_run(const char *test)
{
    fprintf(stderr, "DID NOT RUN %s: the system refuses its namespace (%s)\n", test,
            strerror(errno));
}

pid_t start_isolated(int namespaces, const char *test)
{
    uid_t user = geteuid();
    gid_t group = getegid();
    pid_t child = fork_into(namespaces);
    if (child < 0) {
        child = fork_into(namespaces | CLONE_NEWUSER);
        if (child == 0) {
            write_setting("/proc/self/setgroups", "deny");
            map_to_root("/proc/self/uid_map", user);
            map_to_root("/proc/self/gid_map", group);
        }
    }
    if (child < 0) {
        say_did_not_run(test);
        exit(EXIT_SUCCESS);
    }
    if (child == 0) {
        CHECK_EQ(prctl(PR_SET_PDEATHSIG, SIGKILL), 0);
    }
    return child;
}
