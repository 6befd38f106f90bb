// Preloaded into rsec to make system calls fail, and to stop or kill it at a chosen one.
//
// FAULTS holds a rule on each line: CALL PATH FROM TO ACTION.
//   CALL    read, write, open, list, sync, rename, link, unlink, lock, chown; "step" for any call
//           that changes a folder or syncs; "nfs-lock" for an exclusive lock on a file that is not
//           open for writing; "noreplace" for renameat2; "smb" for a rename over a file that this
//           process has open, and "smb-busy" for one over any file. Those two delete the file and
//           then fail, as Linux does when an SMB server refuses.
//   PATH    text that the path must contain, or end with if "$" follows; "*" for any path
//   FROM TO for read and write, a range of bytes; else which of the matching calls, from 0
//   ACTION  an errno; KILL; or PAUSE, which prints "paused" and waits for standard input, once

#define _GNU_SOURCE
#include <dirent.h>
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { KILL = -1, PAUSE = -2, MAX_RULES = 256 };

static struct rule {
    char call[16], path[256];
    long from, to, seen;
    int action;
} rules[MAX_RULES];
static int rule_count;

#define REAL(name) ((__typeof__(&name))dlsym(RTLD_NEXT, #name))

// rsec makes this call without the C library, so only the kernel can refuse it.
static void refuse_renameat2(int error) {
    struct sock_filter filter[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, 0),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_renameat2, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | error),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    struct sock_fprog program = {4, filter};
    if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) ||
        prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program))
        abort();
}

__attribute__((constructor)) static void parse_rules(void) {
    const char *text = getenv("FAULTS");
    for (int used; text && rule_count < MAX_RULES; text += used, rule_count++) {
        struct rule *r = &rules[rule_count];
        if (sscanf(text, "%15s %255s %ld %ld %d%n", r->call, r->path, &r->from, &r->to, &r->action,
                   &used) != 5)
            break;
        if (!strcmp(r->call, "noreplace")) refuse_renameat2(r->action);
    }
}

static int matches(const char *pattern, const char *path) {
    size_t last = strlen(pattern) - 1, len = strlen(path);
    if (pattern[last] == '$') return len >= last && !strncmp(path + len - last, pattern, last);
    return !strcmp(pattern, "*") || strstr(path, pattern);
}

// Whether the call is to fail. A negative offset means that calls are counted.
static int fails(const char *call, const char *path, long offset, long len) {
    for (struct rule *r = rules; r < rules + rule_count; r++) {
        if (strcmp(r->call, call) || !matches(r->path, path)) continue;
        long start = offset < 0 ? r->seen++ : offset, end = start + (offset < 0 ? 1 : len);
        if (end <= r->from || start >= r->to) continue;
        if (r->action == KILL) raise(SIGKILL);
        if (r->action != PAUSE) return errno = r->action;
        char byte;
        r->call[0] = 0;
        syscall(SYS_write, 2, "paused\n", 7);
        syscall(SYS_read, 0, &byte, 1);
    }
    return 0;
}

static int fails_on(const char *call, int fd, long offset, long len) {
    char link[32], path[4096] = {0};
    snprintf(link, sizeof link, "/proc/self/fd/%d", fd);
    return readlink(link, path, sizeof path - 1) > 0 && fails(call, path, offset, len);
}

static int transfer_fails(const char *call, int fd, size_t len) {
    long offset = fd > 2 ? lseek(fd, 0, SEEK_CUR) : -1;
    return offset >= 0 && fails_on(call, fd, offset, len);
}

static int step_fails(const char *call, const char *path) {
    return fails("step", path, -1, 0) || fails(call, path, -1, 0);
}

ssize_t read(int fd, void *buffer, size_t len) {
    return transfer_fails("read", fd, len) ? -1 : REAL(read)(fd, buffer, len);
}

ssize_t pread64(int fd, void *buffer, size_t len, off64_t offset) {
    return fails_on("read", fd, offset, len) ? -1 : REAL(pread64)(fd, buffer, len, offset);
}

ssize_t write(int fd, const void *buffer, size_t len) {
    return transfer_fails("write", fd, len) ? -1 : REAL(write)(fd, buffer, len);
}

int open64(const char *path, int flags, ...) {
    va_list rest;
    va_start(rest, flags);
    int mode = flags & O_CREAT ? va_arg(rest, int) : 0;
    va_end(rest);
    return fails("open", path, -1, 0) ? -1 : REAL(open64)(path, flags, mode);
}

DIR *opendir(const char *path) {
    return fails("list", path, -1, 0) ? NULL : REAL(opendir)(path);
}

int fsync(int fd) {
    return fails_on("step", fd, -1, 0) || fails_on("sync", fd, -1, 0) ? -1 : REAL(fsync)(fd);
}

static int is_held_open(const struct stat *file) {
    struct stat held;
    for (int fd = 3; fd < 1024; fd++)
        if (!fstat(fd, &held) && held.st_dev == file->st_dev && held.st_ino == file->st_ino) return 1;
    return 0;
}

static int smb_refuses(const char *to) {
    struct stat target;
    if (lstat(to, &target)) return 0;
    int error = fails("smb-busy", to, -1, 0);
    if (!error && (error = fails("smb", to, -1, 0)) && !is_held_open(&target)) return 0;
    if (error) syscall(SYS_unlinkat, AT_FDCWD, to, 0);
    return errno = error;
}

int rename(const char *from, const char *to) {
    if (smb_refuses(to)) return -1;
    return step_fails("rename", to) ? -1 : REAL(rename)(from, to);
}

int linkat(int from_dir, const char *from, int to_dir, const char *to, int flags) {
    return step_fails("link", to) ? -1 : REAL(linkat)(from_dir, from, to_dir, to, flags);
}

int unlink(const char *path) {
    return step_fails("unlink", path) ? -1 : REAL(unlink)(path);
}

int fchown(int fd, uid_t owner, gid_t group) {
    return fails_on("chown", fd, -1, 0) ? -1 : REAL(fchown)(fd, owner, group);
}

int flock(int fd, int operation) {
    int is_read_only = (fcntl(fd, F_GETFL) & O_ACCMODE) == O_RDONLY;
    if (operation & LOCK_EX && is_read_only && fails_on("nfs-lock", fd, -1, 0)) return -1;
    return fails_on("lock", fd, -1, 0) ? -1 : REAL(flock)(fd, operation);
}
