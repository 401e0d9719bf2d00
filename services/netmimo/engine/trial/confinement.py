"""Has Linux keep a forked process from changing anything outside itself.

It loses write access to what it inherited, and a seccomp filter refuses every system call but
those that compute or read. This guards against accidents, not against code that means harm.
"""

import ctypes
import errno
import os
import signal
import stat
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

# With no descriptor or shared map left to write to, these reach nothing outside the process.
_HARMLESS = """
    read readv pread64 preadv preadv2 write writev lseek close close_range dup dup2 dup3 fsync
    fdatasync fadvise64 stat lstat fstat newfstatat statx statfs fstatfs access faccessat faccessat2
    readlink readlinkat getdents getdents64 getcwd chdir fchdir umask pipe pipe2 eventfd2 socket
    socketpair poll ppoll select pselect6 epoll_create1 epoll_ctl epoll_wait epoll_pwait
    brk mmap munmap mremap mprotect madvise mincore mbind get_mempolicy membarrier
    futex rseq set_robust_list set_tid_address sched_yield sched_getaffinity getcpu exit exit_group
    rt_sigaction rt_sigprocmask rt_sigreturn sigaltstack restart_syscall alarm setitimer
    clock_gettime clock_getres gettimeofday time times nanosleep clock_nanosleep getrandom
    getpid getppid gettid getuid geteuid getgid getegid getrlimit getrusage sysinfo uname
"""
# A policy might take a refusal of these for a passing fault, and try again for ever.
_FATAL = "connect bind sendto sendmsg sendmmsg fork vfork execve execveat"
_ALLOW, _KILL, _FAIL = 0x7FFF0000, 0x80000000, 0x00050000  # seccomp's actions
_PRETEND = _FAIL | 0
_MASKED_EQUAL, _ALL_THREADS, _ALL_BITS, _CLONE_THREAD = 7, 4, 2**64 - 1, 0x10000
_PR_SET_PDEATHSIG, _PR_SET_DUMPABLE = 1, 4


class _Condition(ctypes.Structure):
    _fields_ = (
        ("argument", ctypes.c_uint),
        ("comparison", ctypes.c_int),
        ("mask", ctypes.c_uint64),
        ("value", ctypes.c_uint64),
    )


@cache
def _library() -> ctypes.CDLL | None:
    with suppress(OSError):
        return ctypes.CDLL("libseccomp.so.2") if sys.platform == "linux" else None
    return None


def can_confine() -> bool:
    return _library() is not None


def confine(kept: int) -> None:
    """Only the descriptor `kept` stays as it is. Raises OSError if the system will not do it."""
    _detach_descriptors(kept)
    libc = ctypes.CDLL(None, use_errno=True)
    for line in Path("/proc/self/maps").read_bytes().splitlines():
        span, access = line.split()[:2]
        if access[1::2] == b"ws":  # Writable and shared. Make it only readable.
            start, end = (int(address, 16) for address in span.split(b"-"))
            _require(libc.mprotect(ctypes.c_void_p(start), ctypes.c_size_t(end - start), 1))
    _require(libc.prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL)))
    _require(libc.prctl(_PR_SET_DUMPABLE, ctypes.c_ulong(0)))  # A core dump is a file too.
    sys.addaudithook(_refuse_streams)
    _filter_calls()


def _detach_descriptors(kept: int) -> None:
    """A readable file is opened anew, with a position of its own. The rest lead nowhere."""
    import fcntl

    nowhere = os.open(os.devnull, os.O_RDWR)
    for descriptor in set(map(int, os.listdir("/proc/self/fd"))) - {kept, nowhere}:
        stand_in, path = nowhere, f"/proc/self/fd/{descriptor}"
        with suppress(OSError):
            readable = not fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_WRONLY
            if descriptor > 2 and readable and os.path.isfile(path):
                stand_in = os.open(path, os.O_RDONLY)
                os.lseek(stand_in, os.lseek(descriptor, 0, os.SEEK_CUR), os.SEEK_SET)
        os.dup2(stand_in, descriptor)
        if stand_in not in (nowhere, descriptor):
            os.close(stand_in)
    sys.stdout = sys.stderr = os.fdopen(nowhere, "w")


def _refuse_streams(event: str, arguments: tuple[Any, ...]) -> None:
    """To read a named pipe or a device is to take its data away. The filter cannot see a path."""
    if event == "open" and not isinstance(path := arguments[0], int) and os.path.exists(path):
        mode = os.stat(path).st_mode
        if stat.S_ISFIFO(mode) or (stat.S_ISCHR(mode) and path != "/dev/urandom"):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), path)


def _filter_calls() -> None:
    import fcntl

    seccomp = _library()
    assert seccomp is not None
    seccomp.seccomp_init.restype = ctypes.c_void_p
    rules = ctypes.c_void_p(seccomp.seccomp_init(ctypes.c_uint32(_FAIL | errno.EACCES)))

    def add(action: int, names: str, argument: int = 0, mask: int = 0, value: int = 0) -> None:
        """For calls whose argument has this value under the mask."""
        condition = ctypes.byref(_Condition(argument, _MASKED_EQUAL, mask, value))
        for name in names.split():
            if (number := seccomp.seccomp_syscall_resolve_name(name.encode())) >= 0:
                verdict, conditions = ctypes.c_uint32(action), int(mask > 0)
                _require(
                    seccomp.seccomp_rule_add_array(rules, verdict, number, conditions, condition)
                )

    writing = os.O_WRONLY | os.O_RDWR | os.O_CREAT | os.O_TRUNC
    add(_ALLOW, _HARMLESS)
    add(_KILL, _FATAL)
    add(_ALLOW, "open", 1, writing, 0)
    add(_ALLOW, "openat", 2, writing, 0)
    add(_ALLOW, "prlimit64", 2, _ALL_BITS, 0)  # With no new limit.
    add(_ALLOW, "clone", 0, _CLONE_THREAD, _CLONE_THREAD)
    add(_KILL, "clone", 0, _CLONE_THREAD, 0)
    add(_FAIL | errno.ENOSYS, "clone3")  # Its flags are out of sight; libc then uses clone.
    for command in ("GETFD", "SETFD", "GETFL", "SETFL", "GETLK", "DUPFD", "DUPFD_CLOEXEC"):
        add(_ALLOW, "fcntl", 1, 0xFFFFFFFF, getattr(fcntl, f"F_{command}"))
    # Readers of SQLite and HDF5 ask for locks, which other processes would notice.
    add(_PRETEND, "fcntl", 1, 0xFFFFFFFF, fcntl.F_SETLK)
    add(_PRETEND, "flock")
    _require(seccomp.seccomp_attr_set(rules, _ALL_THREADS, 1))
    _require(seccomp.seccomp_load(rules))


def _require(status: int) -> None:
    if status:
        raise OSError("the system cannot confine its processes")
