/* The server as a system service: the background, the pidfile, syslog and the supervisor. */
#pragma once

/* Call before any thread starts. With daemonize, it returns only in the child. */
void service_begin(void);
/* Call once the ports are ours, so that a second server cannot overwrite the first one's. */
void service_write_pidfile(void);
/* Call when requests can be served, which is after any snapshot has loaded. */
void service_announce_ready(void);
void service_announce_stopping(void);
void service_end(void);
