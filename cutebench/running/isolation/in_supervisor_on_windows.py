"""A job object, by which Windows ends all that a process has started when that process ends."""

import ctypes
import sys
from ctypes import c_int64, c_size_t, c_uint32, c_uint64, c_void_p

_EXTENDED_LIMITS, _KILL_ON_JOB_CLOSE = 9, 0x2000


class _BasicLimits(ctypes.Structure):
    _fields_ = (
        ("times", c_int64 * 2),
        ("flags", c_uint32),
        ("working_set", c_size_t * 2),
        ("processes", c_uint32),
        ("affinity", c_size_t),
        ("classes", c_uint32 * 2),
    )


class _ExtendedLimits(ctypes.Structure):
    _fields_ = (("basic", _BasicLimits), ("io", c_uint64 * 6), ("memory", c_size_t * 4))


def kill_descendants_on_exit() -> bool:
    """Returns whether it worked. The job's only handle stays open until this process ends."""
    done = False
    if sys.platform == "win32":
        system = ctypes.WinDLL("kernel32")
        system.CreateJobObjectW.restype = system.GetCurrentProcess.restype = c_void_p
        job = c_void_p(system.CreateJobObjectW(None, None))
        limits = _ExtendedLimits(_BasicLimits(flags=_KILL_ON_JOB_CLOSE))
        given = _EXTENDED_LIMITS, ctypes.byref(limits), ctypes.sizeof(limits)
        done = bool(job and system.SetInformationJobObject(job, *given))
        done = done and bool(
            system.AssignProcessToJobObject(job, c_void_p(system.GetCurrentProcess()))
        )
    return done
