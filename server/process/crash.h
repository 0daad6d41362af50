/* The last lines of the log after a fatal signal: the version, the command and a backtrace. */
#pragma once

/* Call before any thread starts. The process still dies by the signal, and so leaves its core. */
void crash_reports_start(void);
/*
 * Gives the calling thread a stack for the report, in case its own is what overflowed. Only a
 * thread that thread_start() did not make has to call it.
 */
void crash_prepare_thread(void);
